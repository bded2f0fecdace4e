import os
import subprocess
import sys
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.cost_fleets import FREEZE, simulate_fleet
from resources.lake import FLEET
from resources.project import Project
from tests.projects import ROOT
from windrel.costs import Prices, fit_downtime, fit_hierarchy, forecast_turbine
from windrel.costs.analysis import analyse_costs
from windrel.costs.curves import service_curves
from windrel.costs.exposure import fleet_exposure
from windrel.settings.costs import CostSettings
from windrel.tables.costs import COST_FORECAST, COST_TABLES

QUICK = {"paths": 1000, "draws": 1000, "new_turbine_days": 500}


@pytest.fixture(scope="module")
def fleet():
    return simulate_fleet(3, 24, late=True, per_farm=8)


def receipt(project):
    return Project(project.path).receipts.get(FLEET, "cost_forecast")


def fill(project, fleet, settings="", only=None):
    """The fleet as a register and reports."""
    tables = fleet.tables
    register = tables["turbines"].join(tables["windows"], ["farm", "turbine"])
    register = register.filter(turbine=only) if only else register
    project.put("turbines/all.csv", register.rename({"start": "observed_from", "end": "observed_to"}))
    reports = tables["events"].join(register, "turbine", "semi").select("farm", "turbine", "start", "downtime_h")
    project.put("reports/all.csv", reports.with_columns(text=pl.lit("Pitch motor replaced")))
    project.settings(f"[costs]\npaths = 1000\n{settings}")
    project.build("cost_forecast")
    assert not project.errors


def test_reports_alone_give_a_forecast_in_money_that_says_it_has_no_use_rate(project, fleet):
    fill(project, fleet, "price_per_mwh = 80\ncost_per_visit = 500\ncapacity_factor = 0.25\n")
    assert all(project.table(table.name).height for table in COST_TABLES)
    forecast = project.table("cost_forecast")
    np.testing.assert_allclose(forecast["energy_mean_mwh"], forecast["downtime_mean_h"] * 0.025, rtol=1e-4)
    money = 500 * forecast["events_mean"] + 80 * forecast["energy_mean_mwh"]
    np.testing.assert_allclose(forecast["cost_mean"], money, rtol=1e-4)
    last = forecast.filter(months=24).group_by("level").agg(pl.sum("turbines", "downtime_mean_h"))
    assert last["turbines"].to_list() == [24] * 3
    np.testing.assert_allclose(last["downtime_mean_h"], last["downtime_mean_h"][0], rtol=1e-4)
    assert forecast["with_use_rate"].sum() == 0
    assert any("without the use rate" in (status[3] or "") for status in receipt(project).statuses)
    assert receipt(project).checks["chains_converged"][0]


def test_too_few_effective_draws_fail_the_check(project, fleet):
    fill(project, fleet, "draws = 100")
    assert not receipt(project).checks["chains_converged"][0]


def test_a_single_turbine_has_its_own_fit_and_a_named_status(project, fleet):
    fill(project, fleet, only="T0004")
    assert project.table("cost_forecast").is_empty()
    assert project.table("service_power_laws")["status"].to_list() == ["ok"]
    assert [(status[2], status[3][:7]) for status in receipt(project).statuses] == [("skipped", "Too few")]


def test_energy_comes_from_a_farms_own_production_and_a_partial_total_is_withheld(fleet):
    months = pl.datetime_range(FREEZE - timedelta(days=366), FREEZE, "1mo", closed="left", eager=True)
    labels = {"farm": "F0000", "turbine": "T0000", "level": "turbine_month", "power_h": 700.0}
    produced = pl.DataFrame({"month": months, "available_power_kw": [50.0] + [0.0] * 11} | labels)
    availability = pl.concat([fleet.tables["availability"], produced], how="diagonal")
    settings = CostSettings(price_per_mwh=80, horizon_months=12, **QUICK)
    analysis = analyse_costs(**fleet.tables | {"availability": availability}, settings=settings)
    forecast = analysis.tables[COST_FORECAST.name]
    own = forecast.filter(level="farm", farm="F0000")
    np.testing.assert_allclose(own["energy_mean_mwh"], 0.05 * own["downtime_mean_h"][0], rtol=1e-4)
    assert forecast.filter(level="fleet")["cost_mean"].is_null().all()
    assert any("16 turbines have no cost" in note.reason for note in analysis.statuses)
    assert forecast.filter(level="fleet")["with_use_rate"].unique().to_list() == [24]


def test_retired_turbines_leave_the_forecast_and_unobserved_ones_stay(fleet):
    retired = pl.when(pl.col("turbine") == "T0000").then(FREEZE - timedelta(days=9))
    changed = {
        "turbines": fleet.tables["turbines"].with_columns(decommissioned=retired),
        "windows": fleet.tables["windows"].filter(pl.col("turbine") != "T0001"),
    }
    forecast = analyse_costs(**fleet.tables | changed, settings=CostSettings(**QUICK)).tables[COST_FORECAST.name]
    methods = dict(forecast.filter(level="turbine")["turbine", "method"].rows())
    assert (methods.get("T0000"), methods["T0001"], methods["T0002"]) == (None, "unconditional", "updated")


def test_a_short_look_at_old_turbines_is_said_to_tell_little_of_their_trend(fleet):
    old = fleet.tables["turbines"].with_columns(commissioned=FREEZE - timedelta(days=9000))
    windows = fleet.tables["windows"].with_columns(start=FREEZE - timedelta(days=400))
    analysis = analyse_costs(**fleet.tables | {"turbines": old, "windows": windows}, settings=CostSettings(**QUICK))
    assert any("say little" in note.reason for note in analysis.statuses)
    assert not any("expect" in finding for finding in analysis.findings)  # the budget speaks of the future


def test_history_moves_a_forecast_and_unknown_parameters_widen_it(fleet):
    models = fit_hierarchy(fleet.intervals), fit_downtime(fleet.tables["events"], use_rate=False)

    def last(**options):
        return forecast_turbine(*models, paths=4000, **options).row(-1, named=True)

    fixed, free = last(conditional=True, prices=Prices(per_visit=10)), last()
    assert free["downtime_lower_h"] < fixed["downtime_lower_h"] < fixed["downtime_upper_h"] < free["downtime_upper_h"]
    rate, phi = models[0].draws["lambda_new", "phi_new"].median().row(0)
    assert fixed["cost_mean"] == pytest.approx(10 * rate * (2000 / models[0].reference_age) ** phi, rel=0.03)
    ranked = fleet.intervals.group_by("unit").agg(pl.sum("events")).sort("events", "unit")["unit"]
    assert last(unit=ranked[-1])["events_mean"] > 2 * last(unit=ranked[0])["events_mean"]


def test_curves_of_events_and_downtime_match_a_direct_sum(fleet):
    exposure = fleet_exposure(*(fleet.tables[name] for name in ("turbines", "events", "windows")))
    last = service_curves(exposure).filter(level="fleet").row(-1, named=True)
    lives = fleet.intervals.group_by("unit", maintain_order=True).agg(pl.min("start"), pl.max("stop")).to_numpy()
    unit, age = fleet.intervals.filter(events=1)["unit", "stop"].to_numpy().T
    at_risk = (lives[:, 1:2] < age) & (age <= lives[:, 2:])
    for amounts, mean, error in (
        (1, "events", "events_std_error"),
        (fleet.tables["events"]["downtime_h"].to_numpy(), "downtime_h", "downtime_std_error_h"),
    ):
        steps = amounts / at_risk.sum(axis=0)
        influence = (steps * ((lives[:, :1] == unit) - at_risk / at_risk.sum(axis=0))).sum(axis=1)
        assert (last[mean], last[error]) == pytest.approx((steps.sum(), np.sqrt((influence**2).sum())), rel=1e-4)


def test_the_number_of_threads_changes_no_bit():
    script = (
        "from benchmarks.cost_coverage import *; from resources.digests import of_frame;"
        "from windrel.tables import all_tables;"
        f"tables = analyse_costs(**simulate_fleet(0, 12, True, 4).tables, settings=CostSettings(**{QUICK})).tables;"
        "print([of_frame(all_tables()[name].conform(rows)) for name, rows in tables.items()])"
    )
    names = ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
    one, many = (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=os.environ | dict.fromkeys(names, count))
        for count in "12"
    )
    assert one == many


def test_the_forecasts_hours_for_each_event_are_those_that_the_stops_lasted(fleet):
    hours = np.random.default_rng(0).lognormal(np.log(5), 0.5, 2000)
    downtime = fit_downtime(pl.DataFrame({"downtime_h": hours}))
    last = forecast_turbine(fit_hierarchy(fleet.intervals, draws=400), downtime, days=[2000], paths=4000)
    assert last["downtime_mean_h"][0] / last["events_mean"][0] == pytest.approx(hours.mean(), rel=0.03)
