from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from tests.loads.farms import RAD, REGISTER, farm, statuses, steady
from tests.loads.twins import ratio_masses
from windrel.errors import SettingsError
from windrel.settings import parse_settings

DAY = "2021-01-01", "2021-01-02"


def histogram(project, method, turbine="A"):
    project.build("torque_histograms")
    assert not project.errors
    return project.table("torque_histograms").filter(method=method, turbine=turbine).sort("bin")


def edges_of(rows):
    return rows["lower_knm"].drop_nulls().to_numpy()


def test_every_hour_read_is_operating_idle_or_invalid(project):
    rows = (
        steady("A", *DAY)
        .head(9)
        .with_columns(
            power_mean_kw=pl.Series([900.0, 900, 40, -5, -5, 30, 30, None, 500]),
            rotor_mean_rpm=pl.Series([15.0, 15, 6, 0, None, 0, -2, 15, None]),
            power_std_kw=pl.Series([90.0, None, 60, 0, 0, 0, 0, 0, 0]),
            rotor_std_rpm=pl.Series([1.0, 1, 4.5, 0, 0, 0, 0, 0, 0]),
        )
    )
    farm(project, rows)
    for method in ("simplified", "distributed", "bounded"):
        totals = histogram(project, method).select("hours", "revolutions").sum().row(0)
        assert totals == pytest.approx((3 / 6, 10 * (15 + 15 + 6)))
    hours = project.table("torque_hours").select(
        f"{k}_hours" for k in ("read", "operating", "idle", "invalid", "fallback")
    )
    assert 6 * np.array(hours.row(0)) == pytest.approx([9, 3, 4, 2, 1])


def test_generator_speed_needs_a_gear_ratio_and_efficiency_raises_torque(project):
    rows = steady("A", *DAY, rpm=1500.0, power_std_kw=100.0, rotor_std_rpm=80.0)
    farm(project, rows.rename(lambda name: name.replace("rotor", "generator")))
    ((status, reason),) = statuses(project, "torque_histograms")
    assert status == "skipped"
    assert "gear_ratio" in reason
    project.settings("[loads]\nefficiency = 0.8\nrho = 0.4\n[loads.models.m1]\ngear_ratio = 100")
    found = histogram(project, "distributed")
    np.testing.assert_allclose(found["hours"] / 24, ratio_masses(1250, 125, 15, 0.8, 0.4, edges_of(found)), atol=1e-6)


def test_scada_without_any_speed_says_so(project):
    farm(project, steady("A", *DAY).drop("rotor_mean_rpm", "rotor_std_rpm"))
    assert statuses(project, "torque_histograms")[0][1].startswith("SCADA has no rotor speed")
    assert statuses(project, "bearing_life")[0][0] == "skipped"
    assert project.table("torque_histograms").is_empty()


def test_the_users_regions_give_each_row_its_rho(project):
    rows = steady("A", *DAY, power_std_kw=90.0, rotor_std_rpm=0.8).head(2)
    settings = '[loads]\nrho = "regions"\n[[loads.regions]]\nrho = 0.9\npower_from_kw = 150\npower_to_kw = 800'
    farm(project, rows.with_columns(power_mean_kw=pl.Series([600.0, 800])), settings=settings)
    found = histogram(project, "distributed")
    expected = sum(ratio_masses(power, 90, 15, 0.8, rho, edges_of(found)) for power, rho in ((600, 0.9), (800, 0)))
    np.testing.assert_allclose(6 * found["hours"], expected, atol=1e-6)


def test_the_ramp_is_found_from_the_speed_power_histogram(project):
    power = np.random.default_rng(0).uniform(1, 2000, 1440)
    speed = np.interp(power, [200, 1000], [10, 15])
    days = "2021-01-01", "2021-01-11"
    farm(project, steady("A", *days, pl.Series(power), pl.Series(speed)), steady("B", *days, pl.Series(power)))
    project.build("torque_histograms")
    ramp, fixed_speed = project.table("torque_hours").select("ramp_from_kw", "ramp_to_kw").rows()
    assert ramp == pytest.approx((200, 1000), abs=120)
    assert fixed_speed == (None, None)
    cells = project.table("speed_power_histograms").filter(pl.col("power_upper_kw") <= 500, turbine="A")
    assert 6 * cells["hours"].sum() == pytest.approx((power < 500).sum())


def samples(step, count):
    rng = np.random.default_rng(0)
    time = np.datetime64("2021-01-01", "us") + np.arange(count) * np.timedelta64(step, "s")
    return pl.DataFrame(
        {
            "turbine": "A",
            "time": time,
            "power_kw": rng.uniform(300, 1900, count),
            "rotor_rpm": rng.uniform(12, 16, count),
        }
    )


@pytest.mark.parametrize("recorded_too", [False, True])
def test_fast_samples_are_binned_as_they_are(project, recorded_too):
    fast = samples(1, 1800 if recorded_too else 1801)
    farm(project, fast, *[steady("A", *DAY).head(3)] * recorded_too)
    found, speed = histogram(project, "measured"), fast["rotor_rpm"].to_numpy()
    torque, edges = fast["power_kw"].to_numpy() / speed / RAD, edges_of(found)
    np.testing.assert_allclose(found["hours"][1:-1], np.histogram(torque, edges)[0] / 3600, atol=1e-9)
    np.testing.assert_allclose(
        found["revolutions"][1:-1], np.histogram(torque, edges, weights=speed / 60)[0], atol=1e-9
    )
    assert histogram(project, "bounded")["hours"].sum() == pytest.approx(fast.height / 3600)


def test_slow_samples_are_not_called_measured(project):
    farm(project, samples(60, 60))
    assert histogram(project, "measured").is_empty()
    assert histogram(project, "distributed")["hours"].sum() == pytest.approx(1)


def test_a_change_of_sampling_rate_loses_no_hours(project):
    farm(project, samples(1, 3600), samples(60, 120).with_columns(pl.col("time") + pl.duration(days=1)))
    assert histogram(project, "bounded")["hours"].sum() == pytest.approx(3)
    assert histogram(project, "measured")["hours"].sum() == pytest.approx(1)
    project.build("torque_comparisons")
    assert project.table("torque_comparisons").filter(reference="measured").is_empty()


def test_a_start_up_is_bounded_in_the_sums_and_keeps_its_tail_in_the_histogram(project):
    rows = steady("A", *DAY, 400.0, 4.0, power_std_kw=800.0, rotor_std_rpm=6.0)
    farm(project, rows, settings="[loads]\nrated_rotor_rpm = 15\ntorque_bound = 1.5\nendurance_limit_knm = 700")
    found, bound = histogram(project, "distributed"), 1.5 * 2000 / (15 * RAD)
    assert found["hours"][-1] / 24 == pytest.approx(ratio_masses(400, 800, 4, 6, 0, edges_of(found))[-1], abs=1e-6)
    rng = np.random.default_rng(0)
    torque = rng.normal(400, 800, 10**6) / rng.normal(4, 6, 10**6) / RAD
    sums = project.table("torque_months").filter(method="distributed").row(0, named=True)
    assert sums["mean_torque_knm"] == pytest.approx(torque.clip(-bound, bound).mean(), abs=5)
    assert sums["equivalent_ball_knm"] == pytest.approx(np.cbrt((np.abs(torque).clip(0, bound) ** 3).mean()), rel=0.003)
    assert sums["hours_bounded"] / 24 == pytest.approx((np.abs(torque) > bound).mean(), abs=0.002)
    assert sums["hours_above_endurance"] / 24 == pytest.approx((torque > 700).mean(), abs=0.002)


def test_only_what_changed_is_computed(project, caplog):
    farm(project, steady("A", *DAY, power_std_kw=50.0))
    project.build("gearbox_ranking")
    before = project.table("torque_histograms")
    project.put("scada/F/later.csv", steady("A", "2021-02-01", "2021-02-02", 2000.0, 18.0, power_std_kw=9.0))
    with caplog.at_level("INFO", "windrel"):
        project.build("gearbox_ranking")
    assert [line[-7:] for line in caplog.messages if "torque_histograms, " in line] == ["2021-02"]
    january = pl.col("month") == datetime(2021, 1, 1, tzinfo=UTC)
    assert project.table("torque_histograms").filter(january).equals(before)
    assert project.table("torque_histograms").filter(~january)["lower_knm"].equals(before["lower_knm"])

    project.settings("[loads]\nillustrative_bearings = true\nweibull_slope = 1.1")
    project.put("reports/F/a.csv", "turbine,start,text\nA,2021-01-20,Gearbox failed and was replaced\n")
    computed = project.build("gearbox_ranking")
    assert ("F", "bearing_life") in computed
    assert ("F", "torque_histograms") not in computed

    project.put("turbines/register.csv", REGISTER.replace("2000", "4000"))
    assert histogram(project, "bounded")["lower_knm"].max() > 2 * before["lower_knm"].max()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("edges_knm = [0, 20, 10]", "edges_knm: .*higher than the one before"),
        ("edges_knm = { start = 0, stop = 10, step = 3 }", "whole number of steps"),
        ("edges_knm = { start = 0, stop = 10 }", "start, stop and step"),
        ("rho = 2", "rho: give a number from -1 to 1"),
        ("efficiency = 95", "efficiency"),
        ("regions = [{ rho = 1, power_from_kw = 9, power_to_kw = 1 }]", "is empty"),
        ('bearings = [{ name = "a" }]', "bearings.1.rating_kn"),
    ],
)
def test_wrong_settings_are_named(text, message):
    with pytest.raises(SettingsError, match=message):
        parse_settings(f"[loads]\n{text}".encode())
