"""Ctrl+C and SIGTERM end the whole command."""

import os
import signal
import subprocess
import time
from contextlib import suppress

import dagster as dg
import psutil
import pytest

from resources.lake import Lake
from tests.pipeline.fleets import FOLDERS, reports
from tests.pipeline.servers import eventually
from tests.projects import WINDREL


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("number", "status", "jobs"), [(signal.SIGINT, 130, 1), (signal.SIGINT, 130, 2), (signal.SIGTERM, 143, 1)]
)
def test_a_signal_ends_the_run_with_its_workers_and_leaves_the_last_report(built, number, status, jobs):
    for farm in FOLDERS:
        built.put(f"reports/{farm}/orders.csv", reports("Gearbox replaced"))
    before = built.stamps(), (built.path / "report/index.html").read_bytes()
    lake = Lake(built.path / "lake")
    command = [WINDREL, "run", built.path, "--jobs", str(jobs)]
    # With the farms locked no run can finish first, and one that ignored the signal would never end.
    with lake.locked(FOLDERS[0]), lake.locked(FOLDERS[1]):
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
        try:
            marks = built.path / ".windrel/runs"
            eventually(lambda: any(not path.suffix for path in marks.glob("*")), "the run", pause=0.1)
            time.sleep(1)
            children = psutil.Process(process.pid).children(recursive=True)
            assert len(children) == (jobs if jobs > 1 else 0)
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)  # as a terminal does, and `kill`
            said = process.communicate(timeout=30)[1]
            eventually(lambda: not any(map(is_alive, children)), "its processes to end", seconds=30, pause=0.1)
        finally:
            process.kill()
    assert (process.returncode, said) == (
        status,
        "Stopped. Every table is whole, and the next run goes on from here.\n",
    )
    assert (built.stamps(), (built.path / "report/index.html").read_bytes()) == before
    with dg.DagsterInstance.from_config(str(built.path / ".windrel/dagster")) as instance:
        assert [(run.job_name, run.status.value) for run in instance.get_runs()] == [("farm", "CANCELED")]
