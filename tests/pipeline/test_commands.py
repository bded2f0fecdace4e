"""The commands, as a user types them."""

import json
import re
import subprocess
import tomllib

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

from tests.pipeline.fleets import fill, scada
from tests.projects import WINDREL, Folder
from windrel.settings import Settings
from windrel.simulate import simulate_project


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_simulated_project_runs_then_has_nothing_to_do_and_opens_in_bi_tools(project, tmp_path):
    sizes = ["--farms", "2", "--turbines", "3", "--years", "1", "--scada-farms", "1", "--seed", "3"]
    assert project.command("simulate", *sizes).returncode == 0
    truth, inputs = json.loads((project.path / "truth.json").read_text()), files(project.path / "inputs")
    (project.path / "truth.json").write_text("The pipeline never reads this.")
    for name in ("assets", "resources"):  # a user's own folders must not hide windrel's packages
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    first = subprocess.run([WINDREL, "demo", project.path], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (first.returncode, first.stderr) == (0, "")
    assert "simulated" in first.stdout
    assert project.table("failures").height == truth["failures"]
    assert files(project.path / "inputs") == inputs
    stamps = project.stamps()
    assert "2 of 2 farms: nothing new\nfleet: nothing new" in project.command("run").stdout
    assert project.stamps() == stamps
    for folder in (path for path in (project.path / "lake").iterdir() if not path.name.startswith(".")):
        in_duckdb = duckdb.sql(f"select count(*) from '{folder}/**/*.parquet'").fetchall()[0][0]
        assert len(pd.read_parquet(folder)) == len(pl.read_parquet(folder)) == len(pq.read_table(folder)) == in_duckdb


def test_one_farm_can_be_rerun_by_its_name(built):
    for farm in ("north", "sud-west"):
        built.put(f"scada/{farm}/2021-03.csv", scada("2021-03"))
    assert built.command("run", "--farm", "Süd/West", "--from", "2021-03", "--to", "2021-03").returncode == 0
    assert dict(built.table("scada_10min")["farm"].value_counts().rows()) == {"North": 3 * 288, "Süd/West": 4 * 288}
    assert built.table("farms").filter(farm="North")["status"][0] == "stale"


def test_the_same_seed_simulates_the_same_files(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate_project(tmp_path / name, farms=1, turbines=2, years=1, scada_farms=1, seed=seed)
    assert files(tmp_path / "a") == files(tmp_path / "b") != files(tmp_path / "c")


def test_check_explains_each_file_and_writes_nothing(project):
    fill(project).put(
        "reports/north/more.csv", "Anlage;Datum;Text\nT1;24.01.2021;Öl\nT9;25.01.2021;x\n".encode("cp1252")
    )
    before, done = files(project.path), project.command("check")
    assert (done.returncode, files(project.path)) == (0, before)
    for fact in (
        "text in cp1252, separated by semicolon",
        "dates day-first",
        "time zone UTC",
        "turbine = 'Anlage'",
        "from 2021-01-24",
        "2 rows read = 1 kept + 0 duplicate + 1 rejected",
        "row 3: Turbine 'T9' is not in the register",
        "failure rates: can run for North, Süd/West",
        "service events and downtime: cannot run",
    ):
        assert fact in done.stdout
    project.put("reports/north/more.csv", "turbine,start,text\nT1,03/04/2021,[red]x\n")
    assert project.command("check").returncode == 1


def test_init_writes_settings_that_are_valid_once_uncommented_and_overwrites_nothing(project):
    assert project.command("init").returncode == 0
    text = (project.path / "windrel.toml").read_text()
    sections = [block for block in text.split("\n\n") if re.search(r"^# \[\w+\]$", block, re.MULTILINE)]
    uncommented = re.sub(r"^# ", "", "\n".join(sections), flags=re.MULTILINE)
    assert Settings.model_validate(tomllib.loads(uncommented)).model_dump() == Settings().model_dump()
    project.settings("# mine")
    project.command("init")
    assert (project.path / "windrel.toml").read_text() == "# mine"


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["run", "--farm", "Nrth"], "Did you mean 'North'?"),
        (["run", "--from", "2021-13"], "YYYY-MM"),
        (["run", "--from", "2021-03", "--to", "2021-01"], "after it ends"),
        (["simulate"], "never overwritten"),
        (["demo"], "never overwritten"),
    ],
)
def test_a_wrong_call_exits_with_2_and_advice(project, arguments, advice):
    done = fill(project).command(*arguments)
    assert (done.returncode, advice in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_a_project_without_a_register_is_told_what_to_add(tmp_path):
    done = Folder(tmp_path).command("run")
    assert (done.returncode, "no register" in done.stderr) == (2, True)
