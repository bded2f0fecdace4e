"""Connections that stay open must not hide one process's history from another."""

import sqlite3
from contextlib import closing

import dagster as dg
import pytest
import sqlalchemy as sql

from resources import history
from resources.event_rows import EventRows
from resources.history import reuse_connections
from tests.pipeline.servers import eventually


def test_a_watcher_sees_events_while_the_run_goes_on_and_the_history_is_as_dagster_writes_it(tmp_path):
    (tmp_path / "dagster.yaml").write_text("telemetry: {enabled: false}")
    ours, plain = (dg.DagsterInstance.from_config(str(tmp_path)) for _ in range(2))
    reuse_connections(ours)

    @dg.asset
    def watched(context):
        seen = []
        plain.watch_event_logs(context.run.run_id, None, lambda event, cursor: seen.append(event.user_message))
        for message in ("first", "second"):
            context.log.info(message)
            eventually(lambda message=message: message in seen, "the watcher", seconds=30, pause=0.05)

    with ours, plain:
        runs = [dg.materialize([watched], instance=instance).run_id for instance in (ours, plain, ours)]
        for reader in (ours, plain):
            kinds = [[event.dagster_event_type for event in reader.all_logs(run)] for run in runs]
            assert kinds[0] == kinds[1] == kinds[2]
            assert [run.run_id for run in reader.get_runs() if run.is_success] == runs[::-1]
            assert len(reader.fetch_materializations(watched.key, limit=9).records) == 3

        plain.add_dynamic_partitions("farms", ["a", "b", "c"])
        with ours.event_log_storage.index_connection() as connection:
            half_read = connection.execute(sql.text("select * from dynamic_partitions"))
            assert half_read.fetchone()
        plain.add_dynamic_partitions("farms", ["d"])
        assert ours.get_dynamic_partitions("farms") == ["a", "b", "c", "d"]


@pytest.mark.parametrize("difference", ["another series", "other internals"])
def test_a_dagster_that_differs_is_left_as_it_is(tmp_path, monkeypatch, difference):
    if difference == "another series":
        monkeypatch.setattr(history, "TESTED_SERIES", "0.0.")
    else:
        monkeypatch.setattr(history._LastOpened, "_engine", lambda self, run: self.no_such_attribute)
    (tmp_path / "dagster.yaml").write_text("telemetry: {enabled: false}")
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance:
        reuse_connections(instance)
        assert "connect" not in vars(instance.run_storage)
        assert dg.materialize([dg.asset(lambda: 1, name="one")], instance=instance).success
        assert len(instance.get_runs()) == 1


def test_events_stored_the_quick_way_are_the_rows_that_dagster_itself_stores(tmp_path):
    farms = dg.StaticPartitionsDefinition(["north", "south"])
    checks = [dg.AssetCheckSpec(name, asset="made", partitions_def=farms) for name in ("holds", "fails")]

    @dg.asset(partitions_def=farms, check_specs=checks)
    def made():
        yield dg.MaterializeResult(metadata={"rows": 3}, data_version=dg.DataVersion("1"), tags={"a": "b"})
        yield dg.AssetCheckResult(check_name="holds", passed=True)
        yield dg.AssetCheckResult(check_name="fails", passed=False)

    @dg.asset(deps=[made], check_specs=[dg.AssetCheckSpec("whole", asset="fleet")])
    def fleet():
        yield dg.MaterializeResult()
        yield dg.AssetCheckResult(passed=True)

    with dg.DagsterInstance.ephemeral() as scratch:
        runs = [dg.materialize([made], instance=scratch, partition_key=farm) for farm in ("north", "south", "north")]
        runs.append(dg.materialize([made, fleet], instance=scratch, selection=[fleet]))
        events = [event for run in runs for event in scratch.all_logs(run.run_id)]
    stored = {}
    for way in ("quick", "usual"):
        (home := tmp_path / way).mkdir()
        (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
        with dg.DagsterInstance.from_config(str(home)) as instance:
            if way == "quick":
                reuse_connections(instance)
                assert isinstance(instance.event_log_storage.store_event, EventRows)
            for event in events:
                instance.event_log_storage.store_event(event)
        stored[way] = {path.name: contents(path) for path in (home / "history/runs").glob("*.db")}
    assert len(stored["usual"]) == 5
    assert len(stored["usual"]["index.db"]["asset_check_executions"]) == 7
    assert stored["quick"] == stored["usual"]


def contents(path):
    """Every table and row of a database, but for the times at which SQLite stamped them."""
    with closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        found = {"mode": database.execute("pragma journal_mode").fetchone()[0]}
        for name, kind in database.execute("select name, type from sqlite_master").fetchall():
            rows = database.execute(f"select * from {name}").fetchall() if kind == "table" else []
            stamps = {"create_timestamp", "migration_completed"}
            found[name] = [{key: value for key, value in dict(row).items() if key not in stamps} for row in rows]
        return found
