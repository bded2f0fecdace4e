"""The Dagster instance of a project, whose history the command line and the UI share.

Others may use the instance too, so only runs with the project's tag, and its own partitions, are ever touched.
"""

import json
import shutil
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import FileLock

from pipelines.home import check_folder_name, own_home, partitions_name, shared_home
from resources.files import ON_WINDOWS, write_atomically
from resources.history import reuse_connections
from resources.marks import PROJECT_TAG, project_id
from resources.project import Project
from windrel.errors import WindrelError

# Each run is one process, and polars and numba use several cores within it.
CONFIG: dict[str, Any] = {
    "telemetry": {"enabled": False},
    "nux": {"enabled": False},
    "run_coordinator": {"module": "resources.history", "class": "Queue", "config": {"dequeue_interval_seconds": 2}},
    "concurrency": {"runs": {"max_concurrent_runs": 2}, "pools": {"default_limit": 2}},
}
# To keep what a run prints, Dagster takes over the terminal and starts two more processes for each run. Its log of
# events needs neither.
_UNCAPTURED = {
    "compute_logs": {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}
}
if ON_WINDOWS:
    CONFIG.update(_UNCAPTURED)

# Finding the farms with something new can take a large fleet longer than Dagster's usual minute.
PATIENCE = dict.fromkeys(("DAGSTER_SCHEDULE_GRPC_TIMEOUT_SECONDS", "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS"), "1800")
_SILENT_SECONDS = 600
_MOST_PRUNED_AT_ONCE = 200


def dagster_home(folder: Path) -> Path:
    """`WINDREL_DAGSTER_HOME` if it is set, else a folder within the project, which is made ready."""
    if shared := shared_home():
        return shared
    check_folder_name(folder)
    write_atomically(own_home(folder) / "dagster.yaml", json.dumps(CONFIG, indent=1).encode())
    return own_home(folder)


def open_instance(project: Project) -> dg.DagsterInstance:
    """The project's instance, with a partition for each farm of the register, if there is one yet."""
    home = dagster_home(project.folder)
    with FileLock(home / "setup.lock"):  # two first runs must not both create its databases
        if not (ready := home / "ready").exists() and not shared_home():
            for half_made in ("history", "schedules"):
                shutil.rmtree(home / half_made, ignore_errors=True)
        instance = dg.DagsterInstance.local_temp(str(home), overrides=_UNCAPTURED)
        reuse_connections(instance)
        fail_killed_runs(instance, project)
        ready.touch()
        prune_history(instance, project)
        with suppress(WindrelError):  # a source may be about to bring the register
            sync_partitions(instance, project, partitions_name(project.folder, home))
    return instance


def own_runs(folder: Path, tags: dict[str, str] | None = None, **conditions: Any) -> dg.RunsFilter:
    """A filter that passes only this project's runs."""
    return dg.RunsFilter(tags={PROJECT_TAG: project_id(folder), **(tags or {})}, **conditions)


def has_killed_runs(project: Project) -> bool:
    """Whether a run has left its mark and no living process holds it."""
    return next(project.killed_runs(), None) is not None


def fail_killed_runs(instance: dg.DagsterInstance, project: Project) -> None:
    """Dagster leaves a killed run as started for ever, where it would hold a place in the queue."""
    started = instance.get_run_records(own_runs(project.folder, statuses=[dg.DagsterRunStatus.STARTED]))
    for record in started:  # killed before it could leave its mark
        run = record.dagster_run
        unmarked = not (project.cache / "runs" / run.run_id).exists()
        if unmarked and time.time() - record.update_timestamp.timestamp() > _SILENT_SECONDS:
            last = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
            if not last or time.time() - last[0].timestamp > _SILENT_SECONDS:
                instance.report_run_failed(run, "Its process was killed.")
    for run_id in project.killed_runs():
        if killed := instance.get_run_by_id(run_id):
            if killed.status == dg.DagsterRunStatus.CANCELING:  # a failure would be tried again
                instance.report_run_canceled(killed)
            elif not killed.is_finished:
                instance.report_run_failed(killed, "Its process was killed. Every table is whole, and a rerun goes on.")
            instance.event_log_storage.free_concurrency_slots_for_run(run_id)


def prune_history(instance: dg.DagsterInstance, project: Project) -> None:
    """Remove old runs, if the settings ask for it. Each job's last success for a farm stays, for the UI's lineage."""
    if (days := project.settings.project.keep_history_days) is None:
        return
    oldest_kept = project.now - timedelta(days=days)
    # In an instance of the project's own, the runs of earlier releases have no tag.
    is_own = Path(instance.root_directory).resolve() == own_home(project.folder).resolve()
    kept = set()
    old = []
    for record in instance.get_run_records(None if is_own else own_runs(project.folder)):  # the newest first
        run = record.dagster_run
        subject = run.job_name, run.tags.get("dagster/partition")
        if run.is_success and subject not in kept:
            kept.add(subject)
        elif run.is_finished and record.update_timestamp < oldest_kept:
            old.append(run.run_id)
    for run_id in old[-_MOST_PRUNED_AT_ONCE:]:
        instance.delete_run(run_id)
        if is_own:  # Dagster empties a run's files, and leaves them
            shutil.rmtree(own_home(project.folder) / "storage" / run_id, ignore_errors=True)
            for path in (own_home(project.folder) / "history" / "runs").glob(f"{run_id}.db*"):
                with suppress(OSError):
                    path.unlink()


def sync_partitions(instance: dg.DagsterInstance, project: Project, name: str) -> None:
    """Make the partitions of this `name` the register's farms."""
    slugs = list(project.inputs.register.slugs.values())
    known = instance.get_dynamic_partitions(name)
    instance.add_dynamic_partitions(name, [slug for slug in slugs if slug not in known])
    if not project.inputs.register_faults():
        for slug in set(known) - set(slugs):
            instance.delete_dynamic_partition(name, slug)
