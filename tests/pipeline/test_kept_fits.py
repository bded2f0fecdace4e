"""A new report refits its own part of the turbine, and the lake is then that of a run from nothing."""

import shutil

import pytest

from tests.pipeline.fleets import assert_same_lake, from_nothing
from tests.projects import Folder
from windrel.counts import analysis as counts
from windrel.recurrent import analysis as recurrent

pytestmark = pytest.mark.xdist_group("sample_fleet")
PITCH_REPORT = "turbine,start,text,downtime_h,cost\nT03,2024-06-11 09:00,Replaced defective pitch motor,6,2400\n"


@pytest.fixture
def fitted(monkeypatch):
    """The parts for which an NHPP was made, and the labels of the count models that were."""
    made = {"nhpp": set(), "counts": set()}
    of_part = recurrent._of_part
    compared = counts._Run._compared
    monkeypatch.setattr(recurrent, "_of_part", lambda *given: made["nhpp"].add(given[1].name) or of_part(*given))
    monkeypatch.setattr(counts._Run, "_compared", lambda *given: made["counts"].add(given[-1]) or compared(*given))
    return made


@pytest.fixture
def fleet(sample_fleet, tmp_path):
    return Folder(shutil.copytree(sample_fleet.path, tmp_path / "copy"))


def test_a_pitch_report_does_not_refit_the_converter_and_the_lake_is_as_from_nothing(fleet, fitted, tmp_path):
    fleet.put("reports/ash-moor/one_more.csv", PITCH_REPORT)
    fleet.build()
    assert {name.split("/")[0] for name in fitted["nhpp"]} == {"all", "MDA_pitch"}
    assert any("MDA_pitch" in label for label in fitted["counts"])
    assert not any("MSE" in label for label in fitted["counts"])
    fresh = from_nothing(fleet, tmp_path / "fresh")
    assert any("MSE" in label for label in fitted["counts"])
    assert_same_lake(fleet, fresh)


@pytest.mark.parametrize("change", ["setting", "register", "damage", "force"])
def test_any_other_change_refits_everything(fleet, fitted, change):
    fleet.put("reports/ash-moor/one_more.csv", PITCH_REPORT)
    if change == "setting":
        fleet.settings((fleet.path / "windrel.toml").read_text().replace("subsamples = 3", "subsamples = 2"))
    elif change == "register":
        register = fleet.path / "inputs/turbines/odd.csv"
        register.write_text(register.read_text(encoding="utf-8").replace("2020-01-01", "2019-01-01"), encoding="utf-8")
    elif change == "damage":
        for path in (fleet.path / ".windrel/fits/fleet/nhpp").iterdir():
            path.write_bytes(path.read_bytes()[:-9])
    fleet.build("nhpp_models", force=change == "force")
    assert {"all", "MDA_pitch", "MSE"} <= fitted["nhpp"]
