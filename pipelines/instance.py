"""The Dagster instance of a project, whose history the command line and the UI share."""

import json
import os
import shutil
import sqlite3
import time
from pathlib import Path

import dagster as dg
from filelock import FileLock

from assets.framework.graph import FARMS
from resources.files import write_atomically
from resources.history import reuse_connections
from resources.project import Project

# Each run is one process, and polars and numba use several cores within it.
CONFIG = {
    "telemetry": {"enabled": False},
    "nux": {"enabled": False},
    "run_coordinator": {"module": "resources.history", "class": "Queue", "config": {"dequeue_interval_seconds": 2}},
    "concurrency": {"runs": {"max_concurrent_runs": 2}, "pools": {"default_limit": 2}},
}

# Finding the farms with something new can take a large fleet longer than Dagster's usual minute.
PATIENCE = dict.fromkeys(("DAGSTER_SCHEDULE_GRPC_TIMEOUT_SECONDS", "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS"), "1800")


def dagster_home(folder: Path) -> Path:
    """`WINDREL_DAGSTER_HOME` if it is set, else a folder within the project, which is made ready."""
    if own := os.environ.get("WINDREL_DAGSTER_HOME"):
        return Path(own).absolute()
    home = folder.absolute() / ".windrel" / "dagster"
    write_atomically(home / "dagster.yaml", json.dumps(CONFIG, indent=1).encode())
    return home


def open_instance(project: Project) -> dg.DagsterInstance:
    """The project's instance, with a partition for each farm of the register."""
    home = dagster_home(project.folder)
    with FileLock(home / "setup.lock"):  # two first runs must not both create its databases
        if not (ready := home / "ready").exists() and not os.environ.get("WINDREL_DAGSTER_HOME"):
            for half_made in ("history", "schedules"):
                shutil.rmtree(home / half_made, ignore_errors=True)
        instance = dg.DagsterInstance.from_config(str(home))
        reuse_connections(instance)
        fail_killed_runs(instance, project)
        ready.touch()
        sync_partitions(instance, project)
    return instance


def keep_warm(folder: Path) -> list[sqlite3.Connection]:
    """Idle connections, for a history opened without `open_instance`. They spare SQLite work after each query."""
    paths = (dagster_home(folder) / "history" / name for name in ("runs.db", "runs/index.db"))
    connections = [sqlite3.connect(path) for path in paths if path.exists()]
    for connection in connections:
        connection.execute("select count(*) from sqlite_master").fetchall()
    return connections


def has_killed_runs(project: Project) -> bool:
    """Whether a run has left its mark and no living process holds it."""
    return next(project.killed_runs(), None) is not None


def fail_killed_runs(instance: dg.DagsterInstance, project: Project) -> None:
    """Dagster leaves a killed run as started for ever, where it would hold a place in the queue."""
    started = instance.get_run_records(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED]))
    for record in started:  # killed before it could leave its mark
        run = record.dagster_run
        unmarked = not (project.cache / "runs" / run.run_id).exists()
        if unmarked and time.time() - record.update_timestamp.timestamp() > 600:
            last = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
            if not last or time.time() - last[0].timestamp > 600:
                instance.report_run_failed(run, "Its process was killed.")
    for run_id in project.killed_runs():
        if (killed := instance.get_run_by_id(run_id)) and not killed.is_finished:
            instance.report_run_failed(killed, "Its process was killed. Every table is whole, and a rerun goes on.")
            instance.event_log_storage.free_concurrency_slots_for_run(run_id)


def sync_partitions(instance: dg.DagsterInstance, project: Project) -> None:
    """Make the partitions the register's farms."""
    name, slugs = str(FARMS.name), list(project.inputs.register.slugs.values())
    known = instance.get_dynamic_partitions(name)
    instance.add_dynamic_partitions(name, [slug for slug in slugs if slug not in known])
    if not project.inputs.register_faults():
        for slug in set(known) - set(slugs):
            instance.delete_dynamic_partition(name, slug)
