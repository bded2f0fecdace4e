import json

import pytest

from tests.projects import Folder
from windrel.simulate import simulate_project

VISITS = """turbine,start,text,downtime_h,cost
T1,2020-01-01,"Converter tripped, fuse replaced",2,100
T1,2020-01-03,"Converter tripped again, fan replaced",4,
T1,2020-01-05,"Converter fault, contactor replaced",6,300
T1,2020-01-20,"Converter fault, contactor replaced",,
T2,2020-01-02,"Converter fault, contactor replaced",,
T2,2020-02-01,Main bearing replaced,,
T2,2020-02-02,Gearbox replaced,,
T2,2020-03-01,Replaced a part,,
T2,2020-03-02,Replaced a part,,
"""


def failures(project, reports):
    project.put("turbines/t.csv", "farm,turbine,rated_power_kw\nA,T1,2000\nA,T2,2000\n")
    project.put("reports/A/r.csv", reports)
    project.build("failures")
    return project.table("failures")


def test_visits_for_one_failure_merge_and_other_failures_do_not(project):
    found = failures(project, VISITS)
    assert found["visits"].to_list() == [3, 1, 1, 1, 1, 1, 1]
    assert found["downtime_h", "cost"].head(2).rows() == [(12, 400), (None, None)]
    assert found["time"][0].day == 1


@pytest.mark.parametrize(("days", "count"), [(0, 9), (1, 9), (15, 6)])
def test_the_window_is_a_setting(project, days, count):
    project.settings(f"[failures]\nmerge_days = {days}")
    assert failures(project, VISITS).height == count


def test_a_report_of_two_failures_counts_twice_and_costs_once(project):
    found = failures(project, "turbine,start,text,cost\nT1,2020-01-01,Yaw motor replaced. Anemometer replaced.,500\n")
    assert found["subsystem", "cost"].rows() == [("CKJ", 250), ("MDL", 250)]


def test_a_simulated_fleet_has_the_failures_of_its_truth(tmp_path):
    simulate_project(tmp_path / "fleet", farms=3, turbines=6, years=2, scada_farms=0, seed=3)
    project = Folder(tmp_path / "fleet")
    project.build("failures")
    truth = json.loads((project.path / "truth.json").read_text())["subsystems"]
    expected = {name: facts["failures"] for name, facts in truth.items() if facts["failures"]}
    assert dict(project.table("failures")["subsystem"].value_counts().rows()) == expected
