"""Store Dagster's events in SQLite with prepared statements. The rows are those that Dagster itself would write.

Dagster builds each statement anew, serialises an event up to three times and commits up to three times, which is
half of what a farm's run costs it. Only the kinds of event that come in numbers are stored here.
"""

import os
import sqlite3
import threading
from collections.abc import Callable
from datetime import datetime
from typing import Any

import dagster as dg

_PATIENCE_SECONDS = 30
_OF_RUN = {"STEP_START", "STEP_OUTPUT", "STEP_SUCCESS"}
_OF_ASSET = {"ASSET_MATERIALIZATION_PLANNED", "ASSET_MATERIALIZATION"}
_OF_CHECK = {"ASSET_CHECK_EVALUATION_PLANNED", "ASSET_CHECK_EVALUATION"}
_LAST_CHECK = "asset_key = :asset_key and check_name = :check_name and run_id = :run_id and partition is :partition"


class EventRows:
    """Stands in for a `SqliteEventLogStorage`'s `store_event`."""

    def __init__(self, storage: Any) -> None:
        self._storage = storage
        self._usual: Callable[[dg.EventLogEntry], None] = storage.store_event
        self._lock = threading.Lock()
        self._index = _connect(storage.path_for_shard("index"))
        self._blank: sqlite3.Connection | None = None
        self._run: tuple[str, sqlite3.Connection] | None = None

    def __call__(self, event: dg.EventLogEntry) -> None:
        kind = event.dagster_event_type.value if event.dagster_event_type else None
        if kind not in _OF_RUN | _OF_ASSET | _OF_CHECK or not event.run_id:
            self._usual(event)
            return
        row = self._storage._event_to_row(event)
        path = self._storage.path_for_shard(event.run_id)
        with self._lock:
            with self._of_run(event.run_id, path) as run:
                _insert(run, "event_logs", row)
            if kind not in _OF_RUN:
                with self._index:
                    number = _insert(self._index, "event_logs", row)
                    (self._index_asset if kind in _OF_ASSET else self._index_check)(event, row, number)
        os.utime(path)  # the UI follows a run by watching this file, which the write-ahead log spares

    def _of_run(self, run_id: str, path: str) -> sqlite3.Connection:
        """Each run has a database. Dagster takes long to make one, so its first is copied for the later ones."""
        if self._run and self._run[0] == run_id:
            return self._run[1]
        if self._run:
            self._run[1].close()
        database = _connect(path)
        is_new = not database.execute("select count(*) from sqlite_master").fetchone()[0]
        if is_new and self._blank:
            self._blank.backup(database)
            database.execute("pragma journal_mode = wal")
            self._storage._initialized_dbs.add(run_id)
        elif is_new:
            with self._storage.run_connection(run_id):
                self._blank = _connect(":memory:")
            database.backup(self._blank)
            self._blank.execute("delete from event_logs")  # in case that another process was quick
            self._blank.commit()
        else:
            with self._storage.run_connection(run_id):  # it waits for whoever is still making the tables
                pass
        self._run = run_id, database
        return database

    def _index_asset(self, event: dg.EventLogEntry, row: dict[str, Any], number: int) -> None:
        key = {"asset_key": row["asset_key"]}
        for name, value in self._storage._tags_for_asset_event(event).items():
            tag = {"event_id": number, "key": name, "value": value, "event_timestamp": row["timestamp"]}
            _insert(self._index, "asset_event_tags", key | tag)
        latest = key | self._storage._get_asset_entry_values(event, number, True)
        if not _update(self._index, "asset_keys", latest, "asset_key = :asset_key"):
            _insert(self._index, "asset_keys", latest)

    def _index_check(self, event: dg.EventLogEntry, row: dict[str, Any], number: int) -> None:
        check: Any = event.get_dagster_event().event_specific_data
        execution = {
            "asset_key": check.asset_key.to_string(),
            "check_name": check.check_name,
            "run_id": event.run_id,
            "evaluation_event": row["event"],
            "evaluation_event_timestamp": row["timestamp"],
            "evaluation_event_storage_id": number,
        }
        if row["dagster_event_type"] == "ASSET_CHECK_EVALUATION_PLANNED":
            for partition in check.partitions_subset.get_partition_keys() if check.partitions_subset else [None]:
                planned = {"partition": partition, "execution_status": "PLANNED"}
                _insert(self._index, "asset_check_executions", execution | planned)
            return
        target = check.target_materialization_data
        execution |= {
            "partition": check.partition,
            "execution_status": "SUCCEEDED" if check.passed else "FAILED",
            "materialization_event_storage_id": target.storage_id if target else None,
        }
        if not _update(self._index, "asset_check_executions", execution, _LAST_CHECK):
            _insert(self._index, "asset_check_executions", execution)


def _connect(path: str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=_PATIENCE_SECONDS, check_same_thread=False)
    connection.execute("pragma synchronous = normal")
    return connection


def _insert(database: sqlite3.Connection, table: str, row: dict[str, Any]) -> int:
    names = ", ".join(f'"{name}"' for name in row)
    places = ", ".join(f":{name}" for name in row)
    return database.execute(f"insert into {table} ({names}) values ({places})", _as_stored(row)).lastrowid or 0


def _update(database: sqlite3.Connection, table: str, row: dict[str, Any], where: str) -> int:
    changes = ", ".join(f'"{name}" = :{name}' for name in row)
    return database.execute(f"update {table} set {changes} where {where}", _as_stored(row)).rowcount


def _as_stored(row: dict[str, Any]) -> dict[str, Any]:
    """With times as SQLAlchemy writes them."""
    return {name: f"{one:%Y-%m-%d %H:%M:%S.%f}" if isinstance(one, datetime) else one for name, one in row.items()}
