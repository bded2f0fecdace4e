"""Workers side by side give what one process gives, and their faults are told."""

import subprocess
import time

import dagster as dg
import psutil

from assets import all_stages
from assets.framework.fingerprints import is_current
from pipelines import jobs
from pipelines.crew import KILLED
from pipelines.launching import Launcher
from pipelines.pending import farm_is_current
from resources.lake import Lake
from resources.project import Project
from tests.pipeline.fleets import FOLDERS, assert_same_lake, fill, from_nothing, reports
from tests.pipeline.servers import eventually
from tests.projects import WINDREL


def history(folder):
    return dg.DagsterInstance.from_config(str(folder.path / ".windrel/dagster"))


def test_a_crew_makes_the_lake_and_the_report_of_one_process_and_every_asset_is_in_the_history(
    project, built_once, monkeypatch
):
    monkeypatch.setenv("POLARS_MAX_THREADS", "3")  # which must make no difference
    assert fill(project).command("run", "--jobs", "2").returncode == 0
    assert_same_lake(project, built_once)
    assert (project.path / "report/index.html").read_bytes() == (built_once.path / "report/index.html").read_bytes()
    with history(project) as instance:
        for stage in all_stages():
            for key in stage.keys:
                made = [r.asset_materialization for r in instance.fetch_materializations(dg.AssetKey(key), 9).records]
                assert {one.partition for one in made} == (set(FOLDERS) if stage.per_farm else {None})
                assert all(one.metadata["work"].value.startswith("computed") for one in made)


def test_a_killed_worker_fails_its_farm_alone_and_the_next_command_finishes(built, tmp_path):
    for farm in FOLDERS:
        built.put(f"reports/{farm}/orders.csv", reports("Gearbox replaced"))
    lake = Lake(built.path / "lake")
    with lake.locked(FOLDERS[0]):
        process = subprocess.Popen([WINDREL, "run", built.path, "--jobs", "2"], stderr=subprocess.PIPE, text=True)
        try:
            eventually(lambda: farm_is_current(Project(built.path), "Süd/West"), "the other farm")
            time.sleep(1)
            for worker in psutil.Process(process.pid).children():  # the idle one too, which costs nothing
                worker.kill()
            said = process.communicate(timeout=200)[1]
        finally:
            process.kill()
    assert process.returncode == 1
    assert f"North failed, and keeps its last good tables:\n{KILLED}" in said
    assert dict(built.table("farms")["farm", "status"].rows()) == {"North": "stale", "Süd/West": "current"}
    built.build()
    assert_same_lake(built, from_nothing(built, tmp_path / "fresh"))


def test_work_that_a_stopped_command_left_out_of_the_history_is_entered_by_the_next(built):
    (built.path / ".windrel/unrecorded").mkdir()
    (built.path / ".windrel/unrecorded/north").touch()
    before = built.stamps()
    assert built.command("run").returncode == 0
    with history(built) as instance:
        assert [(run.job_name, run.tags.get("dagster/partition")) for run in instance.get_runs()] == [("farm", "north")]
    assert built.stamps() == before
    assert not list((built.path / ".windrel/unrecorded").iterdir())


def test_the_fleet_that_the_ui_launches_gets_a_crew_for_the_chosen_assets_alone(built, monkeypatch):
    monkeypatch.setattr(jobs, "_TURBINES_FOR_A_CREW", 1)
    monkeypatch.setattr(jobs, "usual_workers", lambda: 2)
    monkeypatch.setattr("assets.framework.graph.do_work", lambda *_: 1 / 0)  # this process must do no step
    chosen = {"failure_rates", "cost_forecast"}
    keys = [dg.AssetKey(key) for stage in all_stages() if stage.name in chosen for key in stage.keys]
    before = built.stamps()
    launcher = Launcher(built.path)
    config = {"resources": {"project": {"config": {"force": True}}}}
    assert launcher._job("fleet").execute_in_process(config, launcher._instance, asset_selection=keys).success
    rewritten = {name.split("/")[0] for name, stamp in built.stamps().items() if before[name] != stamp}
    assert rewritten == {key.to_user_string() for key in keys}
    assert not [child for child in psutil.Process().children() if "pipelines.worker" in " ".join(child.cmdline())]


def test_after_a_worker_of_the_fleet_is_killed_its_stale_table_is_not_passed_off_as_current(built):
    built.put("reports/north/orders.csv", reports("Gearbox replaced"))
    with Lake(built.path / "lake").locked("fleet", "failure_rates"):
        process = subprocess.Popen([WINDREL, "run", built.path, "--jobs", "2"], stderr=subprocess.PIPE, text=True)
        try:
            eventually(lambda: farm_is_current(Project(built.path), "North"), "the farm")
            others = [s for s in all_stages() if not (s.per_farm or s.after_audit or s.name == "failure_rates")]
            eventually(lambda: all(is_current(s, Project(built.path), None) for s in others), "the other models")
            for worker in psutil.Process(process.pid).children():
                worker.kill()
            said = process.communicate(timeout=200)[1]
        finally:
            process.kill()
    assert process.returncode == 1
    assert KILLED in said
    assert built.table("analysis_status").filter(analysis="failure_rates")["status", "reason"].rows() == [
        ("failed", KILLED)
    ]
