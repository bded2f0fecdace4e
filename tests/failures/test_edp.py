import shutil
from collections import Counter

import openpyxl
import pytest

from tests.projects import ROOT

FILES = (
    "Historical-Failure-Logbook-2016.xlsx",
    "opendata-wind-failures-2017.xlsx",
    "wind-farm-1-failures-training.csv",
)
SUBSYSTEMS = {"GEARBOX": "MDK", "GENERATOR": "MKA", "GENERATOR_BEARING": "MKA", "HYDRAULIC_GROUP": "MDX"}
SUBSYSTEMS["TRANSFORMER"] = "MST"


@pytest.fixture
def entries(project, shared):
    """The logbook's distinct entries, read without windrel; its files are put in the project."""
    paths = [project.put(f"reports/EDP/{name}", shared / "data/edp" / name) for name in FILES]
    rows = {tuple(line.split(";")) for line in paths[2].read_text(encoding="utf-8-sig").splitlines()[1:]}
    for path in paths[:2]:
        rows |= set(openpyxl.load_workbook(path).active.iter_rows(min_row=2, values_only=True))
    assert len(rows) == 28
    return rows


def assert_rates(project, failed, days):
    project.build("failure_rates", "analysis_status")
    expected = {"all": len(failed), **Counter(SUBSYSTEMS[component] for _, component, _, _ in failed)}
    rates = project.table("failure_rates").filter(breakdown="fleet")
    assert project.table("reports").height == 28
    assert dict(rates["subsystem", "failures"].rows()) == expected
    for subsystem, per_turbine, per_mw in rates["subsystem", "rate_per_turbine_year", "rate_per_mw_year"].rows():
        assert per_turbine == pytest.approx(expected[subsystem] / (5 * days / 365.25))
        assert per_mw == pytest.approx(per_turbine / 2)


def test_the_logbook_runs_to_rates_with_only_a_register(project, entries):
    turbines = sorted({entry[0] for entry in entries})
    project.put("turbines/t.csv", "farm,turbine,rated_power_kw\n" + "".join(f"EDP,{t},2000\n" for t in turbines))
    march_2016_to_october_2017 = 306 + 304
    assert_rates(project, [entry for entry in entries if "replaced" in entry[3]], march_2016_to_october_2017)
    assert project.table("analysis_status")["reason"].str.contains('leaves out.*definition = "all"').any()


def test_the_example_counts_every_entry(project, entries):
    project.put("turbines/turbines.csv", ROOT / "examples/edp/inputs/turbines/turbines.csv")
    shutil.copy(ROOT / "examples/edp/windrel.toml", project.path)
    assert_rates(project, entries, 731)
