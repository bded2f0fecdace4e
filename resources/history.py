"""Cheaper access to Dagster's history, which stores just what it would without this.

For each query Dagster logs in to Postgres again, or makes a new SQLAlchemy engine, opens SQLite, compiles the
statement and waits for the disk. A farm's run makes some six hundred queries.
"""

import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import dagster as dg
import sqlalchemy as sql

Transaction = AbstractContextManager[sql.Connection]
# Short, so that a connection that idled through a long step is replaced, and not found dead.
_POSTGRES_CONNECTION_SECONDS = 5
_SQLITE_PATIENCE_SECONDS = 30
_reusing: weakref.WeakSet[dg.DagsterInstance] = weakref.WeakSet()


def reuse_connections(instance: dg.DagsterInstance) -> None:
    """Keep this process's connections to an instance open. Any storage but SQLite and Postgres is left alone."""
    if instance in _reusing:
        return
    _reusing.add(instance)
    events: Any = instance.event_log_storage
    runs: Any = instance.run_storage
    if type(events).__name__ == "PostgresEventLogStorage":
        instance.optimize_for_webserver(0, pool_recycle=_POSTGRES_CONNECTION_SECONDS, max_overflow=20)
    if type(runs).__name__ == "SqliteRunStorage":
        runs.connect = _LastOpened(runs.connect)
    if type(events).__name__ == "SqliteEventLogStorage":
        events.index_connection = _LastOpened(events.index_connection)
        events.run_connection = _LastOpened(events.run_connection)


class _LastOpened:
    """Stands in for one of Dagster's ways to begin a transaction, and keeps the database last asked for open."""

    def __init__(self, begin: Callable[..., Transaction]) -> None:
        self._begin, self._lock = begin, threading.RLock()
        self._open: tuple[tuple[Any, ...], sql.Engine, Callable[[], None]] | None = None
        self._cursors: list[Any] = []

    def _engine(self, run: tuple[Any, ...]) -> sql.Engine:
        if self._open and self._open[0] == run:
            return self._open[1]
        with self._begin(*run) as first:  # Dagster makes the tables of a new database
            engine = sql.create_engine(first.engine.url, connect_args={"timeout": _SQLITE_PATIENCE_SECONDS})
        # In SQLite's write-ahead mode a power cut can then cost the last events, but never the database.
        sql.event.listen(engine, "connect", lambda connection, _: connection.execute("pragma synchronous = normal"))
        cursors = self._cursors
        sql.event.listen(engine, "after_cursor_execute", lambda _, cursor, *rest: cursors.append(cursor))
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
                try:
                    yield connection
                finally:
                    while self._cursors:  # one left half read would keep later queries in the past
                        self._cursors.pop().close()
                written = driver.total_changes != changes
            if run and written:  # the UI follows a run by watching this file, which the write-ahead log spares
                os.utime(str(engine.url.database))
