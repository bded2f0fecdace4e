import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.loads.farms import RAD, REGISTER, farm, statuses, steady

BEARINGS = """
[[loads.bearings]]
name = "planet"
kind = "roller"
rating_kn = 1500
speed_ratio = 3
load_kn_per_knm = 0.4
life_factor = 0.5

[[loads.bearings]]
name = "fast"
model = "M1"
kind = "ball"
rating_kn = 300
speed_ratio = 100
load_kn_per_knm = 0.02
"""
JANUARY = "2021-01-01", "2021-02-01"


def planet_years(power_kw, rpm=15):
    """ISO 281's L10h, in years."""
    return 0.5 * 1e6 / (60 * 3 * rpm) * (1500 / (0.4 * power_kw / (rpm * RAD))) ** (10 / 3) / 8766


def life(project, turbine="A", bearing="planet", method="bounded"):
    project.build("gearbox_ranking")
    assert not project.errors
    return project.table("bearing_life").row(
        by_predicate=pl.all_horizontal(
            pl.col("turbine") == turbine, pl.col("bearing") == bearing, pl.col("method") == method
        ),
        named=True,
    )


def test_steady_load_gives_the_standards_life_whatever_the_bins(project):
    farm(project, steady("A", *JANUARY), settings="[loads]\nedges_knm = [0, 100]\n" + BEARINGS)
    weibull = stats.weibull_min(1.5)
    for method in ("simplified", "distributed", "bounded"):
        found, years = life(project, method=method), planet_years(1000)
        assert found["l10_years"] == pytest.approx(years)
        assert found["l50_years"] == pytest.approx(years * weibull.median() / weibull.ppf(0.1))
        assert found["life_consumed"] == pytest.approx(31 / 365.25 / years)
        assert found["years_left"] == pytest.approx(years - 31 / 365.25)
    ball_hours = 1e6 / (60 * 1500) * (300 / (0.02 * 1000 / (15 * RAD))) ** 3
    assert life(project, bearing="fast")["l10_years"] == pytest.approx(ball_hours / 8766)


def test_miners_rule_counts_revolutions_and_idle_time_does_no_damage(project):
    days = [f"2021-01-0{day}" for day in range(1, 5)]
    loads = steady("A", *days[:2], 2000.0), steady("A", *days[1:3], 500.0, 10.0), steady("A", *days[2:], -4.0, 0.0)
    farm(project, *loads, settings=BEARINGS)
    assert life(project)["l10_years"] == pytest.approx(3 / (1 / planet_years(2000) + 1 / planet_years(500, 10)))


@pytest.mark.parametrize(
    ("setting", "damaging"),
    [
        pytest.param("endurance_limit_knm = 900", [2000, 1000], id="by default every torque counts"),
        pytest.param("endurance_limit_knm = 900\ndamage_below_endurance = false", [2000], id="only that above"),
        pytest.param("endurance_limit_knm = 5000\ndamage_below_endurance = false", [], id="none is above"),
    ],
)
def test_torque_below_the_endurance_limit_does_damage_unless_the_settings_say_not(project, setting, damaging):
    """A day at 2,000 kW, which is 1,273 kNm, and a day at half of that."""
    days = [f"2021-01-0{day}" for day in range(1, 4)]
    farm(project, steady("A", *days[:2], 2000.0), steady("A", *days[1:]), settings=f"[loads]\n{setting}\n{BEARINGS}")
    project.build("gearbox_ranking", "torque_comparisons")
    assert not project.errors
    consumed = project.table("bearing_life").filter(bearing="planet", method="bounded")["life_consumed"].sum()
    assert consumed == pytest.approx(sum(1 / 365.25 / planet_years(power) for power in damaging))


def test_gaps_and_the_time_before_scada_are_scaled_for_and_shown(project):
    farm(project, steady("A", "2021-01-11", "2021-01-16"), steady("A", "2021-04-06", "2021-04-11"), settings=BEARINGS)
    found = life(project)
    assert found["coverage"] == pytest.approx(10 / 100)
    assert found["life_consumed"] == pytest.approx(100 / 365.25 / planet_years(1000))
    assert any("under half" in (reason or "") for _, reason in statuses(project, "gearbox_loads"))


def test_years_left_follow_the_recent_rate(project):
    scada = steady("A", *JANUARY, 2000.0), steady("A", "2021-02-01", "2021-03-01")
    farm(project, *scada, settings="[loads]\nrecent_months = 1\n" + BEARINGS)
    consumed = (31 / planet_years(2000) + 28 / planet_years(1000)) / 365.25
    assert life(project)["years_left"] == pytest.approx((1 - consumed) * planet_years(1000))


@pytest.mark.parametrize(
    ("reports", "days_of_wear"),
    [
        pytest.param(["01-22,Gearbox replaced,"], 10, id="a new gearbox starts from zero"),
        pytest.param(["01-22,Gearbox oil pump replaced,"], 31, id="a new oil pump does not"),
        pytest.param(["03-01,Gearbox replaced,"], 0, id="one fitted after the SCADA has no wear"),
        pytest.param(["01-12,Gearbox replaced,", "01-22,Gearbox replaced,"], 10, id="the last one counts"),
        pytest.param(["01-22,Replace gearbox,CAN"], 31, id="a cancelled order replaces nothing"),
        pytest.param(["01-22,Gearbox to be replaced,"], 31, id="nor does a recommendation"),
        pytest.param(["01-22,Gearbox and generator replaced,"], 10, id="named before another part"),
        pytest.param(["01-22,Generator and gearbox replaced,"], 10, id="named after another part"),
        pytest.param(["01-22,Main bearing and gearbox replaced,"], 10, id="named after one of its own subsystem"),
        pytest.param(["01-22,Planned: generator and gearbox replaced,"], 10, id="replaced ahead of failing"),
        pytest.param(["01-22,Generator and gearbox oil pump replaced,"], 31, id="its pump named second"),
        pytest.param(["01-22,Yaw motor and gearbox replaced,"], 31, id="the yaw drive's gearbox"),
    ],
)
def test_wear_counts_from_the_last_gearbox_that_was_fitted(project, reports, days_of_wear):
    """The turbine runs at a steady 1,000 kW through January, so its wear can be told in days."""
    farm(project, steady("A", *JANUARY), settings=BEARINGS)
    project.put("reports/F/a.csv", "turbine,start,text,order_status\n" + "".join(f"A,2021-{r}\n" for r in reports))
    assert life(project)["life_consumed"] * 365.25 * planet_years(1000) == pytest.approx(days_of_wear)


def test_a_new_gearbox_ranks_last_and_says_what_it_counts_from(project):
    farm(project, *(steady(name, *JANUARY) for name in "AB"), settings=BEARINGS)
    project.put("reports/F/a.csv", "turbine,start,text\nA,2021-01-22,Gearbox failed and was replaced\n")
    assert life(project)["counted_from_basis"] == "replacement"
    assert project.table("gearbox_ranking")["turbine"].to_list() == ["B", "A"]


def test_without_bearings_damage_is_relative_to_the_median_turbine(project):
    farm(project, *(steady(n, *JANUARY, power) for n, power in zip("ABC", (1000.0, 1200.0, 500.0), strict=True)))
    ((status, reason),) = statuses(project, "bearing_life")
    assert status == "skipped"
    assert "[[loads.bearings]]" in reason
    ranking = project.table("gearbox_ranking")
    assert ranking["turbine"].to_list() == ["B", "A", "C"]
    np.testing.assert_allclose(ranking["relative_damage"], np.array([1.2, 1, 0.5]) ** (10 / 3))
    assert any("B at F" in text for text in project.table("findings")["finding"])


def test_invented_bearings_are_labelled_and_a_mistyped_model_is_reported(project):
    own = BEARINGS.replace('"planet"', '"planet"\nmodel = "M1"') + '[loads.models."M11"]\nefficiency = 0.9'
    settings, register = "[loads]\nillustrative_bearings = true\n" + own, REGISTER.replace("B,2000,M1", "B,2000,X")
    farm(project, steady("A", *JANUARY), steady("B", *JANUARY), settings=settings, register=register)
    assert any("Did you mean 'M1'" in (reason or "") for _, reason in statuses(project, "gearbox_ranking"))
    assert any("invented" in (reason or "") for _, reason in statuses(project, "bearing_life"))
    for turbine, bearing, illustrative in project.table("bearing_life")["turbine", "bearing", "illustrative"].rows():
        assert illustrative == bearing.startswith("illustrative") == (turbine == "B")


def test_methods_are_compared_as_in_the_papers_table(project):
    farm(project, steady("A", *JANUARY, power_std_kw=200.0)).build("torque_comparisons")
    pairs = project.table("torque_comparisons")
    found = pairs.filter(case="distributed", reference="simplified").row(0, named=True)
    torque = stats.norm(1000 / (15 * RAD), 200 / (15 * RAD))
    mean_bin = project.table("torque_histograms").filter(pl.col("hours") > 0, method="simplified")
    assert found["d_res"] == pytest.approx(1 - np.diff(torque.cdf(mean_bin["lower_knm", "upper_knm"].row(0)))[0])
    assert found["mean_difference_pct"] == pytest.approx(0, abs=0.01)
    more = torque.expect(lambda t: abs(t) ** (10 / 3)) / torque.mean() ** (10 / 3) - 1
    assert found["damage_difference_pct"] == pytest.approx(100 * more, abs=0.05)
    assert pairs.filter(varied="rho", reference="regions")["case"].to_list() == ["0", "0.5", "0.85"]


def test_of_two_gearboxes_that_were_fitted_months_apart_the_last_gearbox_counts(project):
    """Reports within 60 days are of one replacement, so these two lie further apart."""
    farm(project, steady("A", *JANUARY), settings=BEARINGS)
    project.put("turbines/register.csv", REGISTER.replace("2021-01-01", "2020-01-01"))
    project.put("reports/F/a.csv", "turbine,start,text\nA,2020-08-10,Gearbox replaced\nA,2021-01-22,Gearbox replaced\n")
    assert life(project)["life_consumed"] * 365.25 * planet_years(1000) == pytest.approx(10)
    assert project.table("component_lives").filter(turbine="A", component="gearbox").height == 3
