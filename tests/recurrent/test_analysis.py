"""The fleet's analysis on the lake's tables: who is at risk, and what becomes of odd fleets."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.recurrent.fleets import END, START, analyse, failures, reasons, turbines, weather
from windrel.errors import NotEnoughData
from windrel.periods import TIME, years_between
from windrel.recurrent import fit_nhpp

FLEET = turbines()
FAILURES = failures(FLEET)
NO_TIME = pl.lit(None, TIME)


def model(analysis, name, subsystem="all"):
    return analysis.tables["nhpp_models"].filter(model=name, subsystem=subsystem).row(0, named=True)


def test_both_ends_of_a_window_count_with_and_without_weather():
    ends = FAILURES.head(2).with_columns(time=pl.Series([START, END]))
    for fleet in (FLEET, turbines(commissioned=NO_TIME)):
        analysis = analyse(fleet, pl.concat([FAILURES, ends]), *weather(fleet))
        assert model(analysis, "age")["failures"] == model(analysis, "climate")["failures"] == FAILURES.height + 2
        assert analysis.tables["mean_cumulative"].filter(subsystem="all")["failures"].sum() == FAILURES.height + 2


def test_the_day_of_commissioning_is_left_out_and_counted():
    first_day = FAILURES.head(3).with_columns(time=START + timedelta(hours=5), at_commissioning=True)
    later = FAILURES.filter(pl.col("time") > START + timedelta(days=1))
    analysis = analyse(turbines(commissioned=START), pl.concat([later, first_day]))
    assert model(analysis, "age")["failures"] == later.height
    assert model(analysis, "age")["turbine_years"] == pytest.approx(60 * (4 - 1 / 365.25))
    assert "3 failures on the day of commissioning" in reasons(analysis)


def test_unobserved_turbines_are_not_at_risk_but_faultless_ones_are():
    window = {name: pl.when(pl.col("farm") != "F0").then(name) for name in ("observed_from", "observed_to")}
    analysis = analyse(turbines(**window), FAILURES.filter(pl.col("farm") > "F1"))
    assert (model(analysis, "age")["turbines"], model(analysis, "age")["turbine_years"]) == (45, pytest.approx(180))
    with pytest.raises(NotEnoughData, match="No turbine was observed"):
        analyse(turbines(observed_from=NO_TIME, observed_to=NO_TIME), FAILURES.clear())


def test_the_climate_model_equals_a_fit_on_rows_built_another_way():
    blocks, curves = weather(FLEET)
    blocks = blocks.filter((pl.col("farm") != "F0") & (pl.col("start").dt.month() != 3))
    analysis = analyse(FLEET, FAILURES, blocks, curves, default_covariates=())
    key, edges = ["farm", "turbine"], pl.datetime_range(START, END, "1d", eager=True).to_frame("time")
    days = FLEET.select(key).join(edges, how="cross").with_columns(events=0)
    rows = (
        pl.concat([days, FAILURES.select(*key, "time", events=1)])
        .sort(*key, "time")
        .join(FLEET, on=key)
        .sort(*key, "time")
    )
    rows = rows.with_columns(before=pl.col("time").shift().over(key)).with_columns(
        start=pl.col("before").dt.truncate("48h")
    )
    rows = rows.join(blocks, on=["farm", "start"]).with_columns(
        unit=pl.concat_str(key),
        start=years_between(pl.col("commissioned"), pl.col("before")),
        stop=years_between(pl.col("commissioned"), pl.col("time")),
    )
    fit, climate = fit_nhpp(rows, ["absolute_humidity_gm3", "load_fraction"]), model(analysis, "climate")
    assert climate["log_likelihood"] == pytest.approx(fit.log_likelihood)
    assert climate["failures_left_out"] == FAILURES.height - fit.failures > 0
    assert climate["turbine_years_left_out"] == pytest.approx(240 - fit.time_at_risk)
    assert {model(analysis, name)["failures"] for name in ("constant", "humidity", "load")} == {fit.failures}
    assert (model(analysis, "design")["failures"], model(analysis, "design")["preferred"]) == (FAILURES.height, True)
    assert "have no weather" in reasons(analysis)
    months = analysis.tables["nhpp_fit_checks"].filter(subsystem="all", model="climate", by="calendar_month")
    rows = rows.join(fit.frailties(), on="unit")
    expected = fit.expected_failures(rows["start"], rows["stop"], rows.to_dict()) * rows["frailty"].to_numpy()
    by_month = np.bincount(rows["before"].dt.month(), expected)
    np.testing.assert_allclose(months["expected"], by_month[months["bin"]], rtol=1e-4)
    np.testing.assert_array_equal(
        months["observed"], np.bincount(rows["before"].dt.month(), rows["events"])[months["bin"]]
    )


def test_a_season_that_the_model_lacks_shows_in_the_check():
    summer = FAILURES.filter(pl.col("time").dt.month().is_between(5, 8))
    checks = analyse(FLEET, summer).tables["nhpp_fit_checks"].filter(subsystem="all")
    p_values = dict(checks["by", "p_value"].rows())
    assert p_values["calendar_month"] < 1e-6 < p_values["age"]


def test_one_undated_farm_without_weather_gets_what_28_failures_allow():
    fleet = turbines(1, 5, commissioned=NO_TIME, rated_power_kw=2000.0)
    found = pl.concat([failures(fleet, 9).sample(22, seed=0), failures(fleet, 9, "MKA", seed=1).sample(6, seed=0)])
    analysis = analyse(fleet, found)
    assert (model(analysis, "age")["status"], model(analysis, "age", "MKA")["status"]) == ("ok", "too_few_failures")
    assert set(analysis.tables["nhpp_coefficients"]["kind"]) == {"baseline"}
    assert analysis.tables["mean_cumulative"].filter(subsystem="MKA").height == 6
    for status in ("single_farm", "no_weather", "age_assumed", "constant_covariate", "missing_covariate"):
        assert status in reasons(analysis)
    assert "time under observation" in analysis.findings[0]


def test_no_failures_is_a_status():
    assert [s for s in analyse(FLEET, FAILURES.clear()).statuses if s[0] == "ok"] == []


def test_components_have_models_and_their_subsystems_covariates():
    fleet = turbines(drive=pl.when(pl.int_range(pl.len()) % 3 == 0).then(pl.lit("direct")).otherwise(pl.lit("geared")))
    geared = (fleet["drive"] == "geared").to_numpy()
    found = pl.concat(
        [
            failures(fleet, 5.0 * geared, component="gearbox"),
            failures(fleet, 1.0, component="main_bearing", seed=1),
            failures(fleet, 2.0, "MSE", "phase_module", seed=2),
            failures(fleet, 1.0, None, seed=3),
        ]
    )
    analysis = analyse(fleet, found, covariates=[{"column": "drive", "subsystems": ["MDK"]}, "driv"])
    parts = dict(analysis.tables["nhpp_models"]["subsystem", "part"].rows())
    assert list(parts) == ["MDK", "MDK/gearbox", "MDK/main_bearing", "MSE", "all"]
    assert model(analysis, "age")["failures"] == found.height
    assert dict(analysis.tables["covariate_screen"].filter(covariate="drive")["subsystem", "status"].rows()) == {
        "MDK": "candidate",
        "MDK/gearbox": "level_without_failures",
        "MDK/main_bearing": "candidate",
    }
    direct = analysis.tables["nhpp_coefficients"].filter(subsystem="MDK", model="design", term="drive[direct]")
    assert direct["lower"].item() < np.log(1 / 6) < direct["upper"].item() < 0
    assert "Did you mean 'drive'?" in reasons(analysis)


def test_power_curve_and_bad_turbine():
    rates = 6 * (FLEET["rated_power_kw"].to_numpy() / 2000) ** 1.5
    rates[17] *= 8
    analysis = analyse(
        FLEET, failures(FLEET, rates), default_covariates=(), covariates=[{"column": "rated_power_kw", "form": "log"}]
    )
    curve = analysis.tables["rated_power_curves"].filter(subsystem="all")
    beta = analysis.tables["nhpp_coefficients"].filter(subsystem="all", model="design", kind="covariate")["estimate"]
    np.testing.assert_allclose(curve["ratio"], (curve["rated_power_kw"] / 1000) ** beta.item())
    assert "T02 of F1" in analysis.findings[-1]


def test_each_fixed_phase_has_a_model():
    analysis = analyse(FLEET, FAILURES, kinks_years={"MDK": [6]})
    first, second = (model(analysis, f"phase_{number}", "MDK") for number in (1, 2))
    assert (first["stop_years"], second["start_years"], first["preferred"]) == (6, 6, True)
    assert first["failures"] + second["failures"] == FAILURES.height
    assert first["turbine_years"] + second["turbine_years"] == pytest.approx(240)
    beyond = analyse(FLEET, FAILURES, kinks_years={"MDK": [60]})
    assert "The phase from age 60" in reasons(beyond)
    assert model(beyond, "design", "MDK")["preferred"]


def test_the_order_of_rows_changes_no_bit():
    tables = FLEET, FAILURES, *weather(FLEET)
    first, second = analyse(*tables), analyse(*(table.sample(fraction=1, shuffle=True, seed=3) for table in tables))
    assert [name for name, table in first.tables.items() if not table.equals(second.tables[name])] == []


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=15)
@given(
    st.integers(1, 4),
    st.integers(1, 6),
    st.sampled_from([1, 5, 20]),
    st.sampled_from(["1s", "1mo", "1y", "100y"]),
    st.booleans(),
)
def test_any_small_fleet_gives_sound_tables(farms, each, rate, stamps, dated):
    fleet = turbines(farms, each) if dated else turbines(farms, each, commissioned=NO_TIME)
    found = failures(fleet, rate, None).with_columns(pl.col("time").dt.truncate(stamps).clip(START))
    analysis = analyse(fleet, found, *weather(fleet))
    assert analysis.tables["mean_cumulative"]["failures"].sum() == found.height
    assert analysis.tables["nhpp_models"].filter(pl.col("status") != "ok")["reason"].null_count() == 0
