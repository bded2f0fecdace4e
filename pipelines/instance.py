"""The Dagster instance of a project, whose history the command line and the UI share."""

import json
import os
from pathlib import Path

import dagster as dg
from filelock import FileLock

from assets.framework.graph import FARMS
from resources.files import write_atomically
from resources.project import Project

# Each run is one process, and polars and numba use several cores within it.
CONFIG = {
    "telemetry": {"enabled": False},
    "nux": {"enabled": False},
    "concurrency": {"runs": {"max_concurrent_runs": 2}, "pools": {"default_limit": 2}},
}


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
        instance = dg.DagsterInstance.from_config(str(home))
        sync_partitions(instance, project)
    return instance


def sync_partitions(instance: dg.DagsterInstance, project: Project) -> None:
    """Make the partitions the register's farms."""
    name, slugs = str(FARMS.name), list(project.inputs.register.slugs.values())
    known = instance.get_dynamic_partitions(name)
    instance.add_dynamic_partitions(name, [slug for slug in slugs if slug not in known])
    if not project.inputs.register_faults():
        for slug in set(known) - set(slugs):
            instance.delete_dynamic_partition(name, slug)
