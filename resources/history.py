"""Cheaper access to Dagster's history, which stores just what it would without this.

For each query Dagster logs in to Postgres again, or makes a new SQLAlchemy engine, opens SQLite, compiles the
statement and waits for the disk. A farm's run makes some six hundred queries.

Dagster has no public means to keep a connection, so this stands in for methods of its storages. It does so only in
the series of Dagster that it was tested with, and only if the history then answers as before. Otherwise Dagster is
left as it is, which costs nothing but time.
"""

import logging
import os
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import dagster as dg
import sqlalchemy as sql

from resources.event_rows import EventRows

Transaction = AbstractContextManager[sql.Connection]
TESTED_SERIES = "1.13."
# Short, so that a connection that idled through a long step is replaced, and not found dead.
_POSTGRES_CONNECTION_SECONDS = 5
_SQLITE_PATIENCE_SECONDS = 30
_SQLITE_TRANSACTIONS = {
    "SqliteEventLogStorage": ("index_connection", "run_connection"),
    "SqliteRunStorage": ("connect",),
    "SqliteScheduleStorage": ("connect",),
}
_NEWEST_COLUMNS = {
    "asset_keys": "last_materialization_timestamp",
    "asset_event_tags": "event_timestamp",
    "asset_check_executions": "partition",
}
_reusing: weakref.WeakSet[dg.DagsterInstance] = weakref.WeakSet()


class Queue(dg.QueuedRunCoordinator):
    """Dagster's queue of runs. Named in `dagster.yaml`, it has the daemon and the UI reuse their connections too."""

    def register_instance(self, instance: dg.DagsterInstance) -> None:
        super().register_instance(instance)
        reuse_connections(instance)


def reuse_connections(instance: dg.DagsterInstance) -> None:
    """Keep this process's connections to an instance open. Any storage but SQLite and Postgres is left alone."""
    if instance in _reusing or not dg.__version__.startswith(TESTED_SERIES):
        return
    _reusing.add(instance)
    replaced: list[tuple[Any, str]] = []
    try:
        events: Any = instance.event_log_storage
        if type(events).__name__ == "PostgresEventLogStorage":
            with events.index_connection() as connection:
                pooled = not isinstance(connection.engine.pool, sql.NullPool)  # as in the UI, with its own limits
            if not pooled:
                instance.optimize_for_webserver(0, pool_recycle=_POSTGRES_CONNECTION_SECONDS, max_overflow=-1)
        for storage in (events, instance.run_storage, instance.schedule_storage):
            for name in _SQLITE_TRANSACTIONS.get(type(storage).__name__, ()):
                setattr(storage, name, _LastOpened(getattr(storage, name)))
                replaced.append((storage, name))
        if type(events).__name__ == "SqliteEventLogStorage" and _is_migrated(events):
            events.store_event = EventRows(events)
            events.has_table = cache(events.has_table)
            replaced += [(events, "store_event"), (events, "has_table")]
        if replaced:  # one question to each database, by the public means
            instance.get_runs(limit=1)
            instance.get_dynamic_partitions("farms")
            instance.all_instigator_state()
    except Exception as error:
        for storage, name in replaced:
            delattr(storage, name)
        logging.getLogger("windrel").debug("Dagster's history is used as it is, since %r", error)


@contextmanager
def asking_once(instance: dg.DagsterInstance) -> Iterator[None]:
    """For one run: each step asks for the versions of the tables that it reads, which are by then made for good."""
    if instance not in _reusing:
        yield
        return
    events: Any = instance.event_log_storage
    usual_records = events.get_asset_records
    usual_tags = events.get_latest_tags_by_partition
    records: dict[dg.AssetKey, Any] = {}
    tags: dict[str, Any] = {}

    def get_asset_records(asset_keys: Sequence[dg.AssetKey] | None = None) -> Any:
        if asset_keys is None:
            return usual_records(None)
        if unknown := [key for key in asset_keys if key not in records]:
            records.update({record.asset_entry.asset_key: record for record in usual_records(unknown)})
        return [records[key] for key in asset_keys if key in records]

    def get_latest_tags_by_partition(*arguments: Any, **named: Any) -> Any:
        if (question := repr((arguments, named))) not in tags:
            tags[question] = usual_tags(*arguments, **named)
        return tags[question]

    events.get_asset_records = get_asset_records
    events.get_latest_tags_by_partition = get_latest_tags_by_partition
    try:
        yield
    finally:
        del events.get_asset_records, events.get_latest_tags_by_partition


def _is_migrated(events: Any) -> bool:
    """Whether the history has every table and column of this Dagster. A team's own instance may be older."""
    with events.index_connection() as connection:
        inspector = sql.inspect(connection)
        return all(
            inspector.has_table(table) and column in {found["name"] for found in inspector.get_columns(table)}
            for table, column in _NEWEST_COLUMNS.items()
        )


class _LastOpened:
    """Stands in for one of Dagster's ways to begin a transaction, and keeps the database last asked for open."""

    def __init__(self, begin: Callable[..., Transaction]) -> None:
        self._begin = begin
        self._lock = threading.Lock()
        self._open: tuple[tuple[Any, ...], sql.Engine, Callable[[], None]] | None = None

    def _engine(self, run: tuple[Any, ...]) -> sql.Engine:
        if self._open and self._open[0] == run:
            return self._open[1]
        with self._begin(*run) as first:  # Dagster makes the tables of a new database
            url = first.engine.url
        engine = sql.create_engine(url, max_overflow=-1, connect_args={"timeout": _SQLITE_PATIENCE_SECONDS})
        # In SQLite's write-ahead mode a power cut can then cost the last events, but never the database.
        sql.event.listen(engine, "connect", lambda driver, _: driver.execute("pragma synchronous = normal"))
        sql.event.listen(engine, "after_cursor_execute", lambda own, cursor, *_: own.info["cursors"].append(cursor))
        if self._open:
            self._open[2]()
        self._open = run, engine, weakref.finalize(self, engine.dispose)
        return engine

    @contextmanager
    def __call__(self, *run: Any, **named: Any) -> Iterator[sql.Connection]:
        with self._lock:
            engine = self._engine(run := (*run, *named.values()))
        with engine.begin() as connection:
            driver: Any = connection.connection.driver_connection
            changes = driver.total_changes
            cursors = connection.info.setdefault("cursors", [])
            try:
                yield connection
            finally:
                while cursors:  # one left half read would keep later queries in the past
                    cursors.pop().close()
            written = driver.total_changes != changes
        if run and written:  # the UI follows a run by watching this file, which the write-ahead log spares
            os.utime(str(engine.url.database))
