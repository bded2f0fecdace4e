"""From the lake's tables to the fleet's models."""

from datetime import timedelta

import polars as pl
import pytest

from tests.counts.fleets import draw_months, lake_tables, month
from windrel.counts import analyse_fleet, farm_months
from windrel.settings.counts import CountSettings

ROWS = draw_months(1, failures=1500)
TURBINES, FAILURES, WEATHER = lake_tables(ROWS)
FEW = {"subsystems": ("all",), "models": ("negbin_mnet",), "models_without_memory": (), "other_models": ()}


def test_months_without_failures_are_rows_and_unobserved_ones_are_not():
    columns = ["farm", "month", "failures", "turbine_months"]
    assert farm_months(TURBINES, FAILURES, WEATHER)[columns].rows() == ROWS[columns].rows()
    one = TURBINES.head(1).with_columns(observed_from=month(3) + timedelta(days=15), observed_to=month(5))
    at_the_end = FAILURES.head(1).with_columns(time=month(5))
    assert farm_months(one, at_the_end)["turbine_months", "failures"].rows() == [(0.5, 0), (1.0, 1)]


@pytest.mark.parametrize("folds_by", ["random", "farm", "time"])
def test_a_lacking_covariate_is_said_and_a_farm_is_fitted_with_and_without_ti(folds_by):
    settings = CountSettings(**FEW, farms=("F008",), farm_subsystems=("all",), folds_by=folds_by)
    analysis = analyse_fleet(TURBINES, FAILURES, WEATHER.drop("precipitation_mm"), settings)
    assert any("precipitation_mm (not known)" in reason for _, reason, *_ in analysis.statuses)
    models = analysis.tables["count_models"]
    assert set(models.filter(scope="farm_ti")["model"]) == {"constant", "zinb_mnet_with_ti", "zinb_mnet_without_ti"}
    assert models.filter(scope="fleet", model="negbin_mnet")["cv_skill"].item() > 0
    bars = analysis.tables["count_rootograms"].filter(scope="fleet", model="constant")
    assert bars.select(pl.sum("observed", "expected")).row(0) == pytest.approx((396, 396))


def test_a_fleet_without_weather_is_skipped_with_the_fix():
    ((status, reason, *_),) = analyse_fleet(TURBINES, FAILURES, WEATHER.clear()).statuses
    assert status == "skipped"
    assert "inputs/era5" in reason
