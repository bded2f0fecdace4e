"""Intervals, spares and shocks against closed forms and simulated truths."""

from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from benchmarks.forecast_fleets import TRUTHS, Truth
from benchmarks.forecast_study import summary, trial
from tests.forecast.fleets import evenly, farm, forecast
from windrel.forecast.paths import simulate
from windrel.forecast.prediction import Prediction
from windrel.forecast.shocks import FARM, MONTH, SUBSYSTEM, YEAR, estimate_shocks
from windrel.forecast.years import DEVIATIONS, deviation_posterior
from windrel.settings import Settings

QUICK = Settings.model_validate({"forecast": {"origins": 1, "paths": 1000, "count_model": "poisson_mle"}})


def next_count(failures, share):
    """A Poisson count over a `share` of the time in which so many failures were seen, its rate being uncertain."""
    return stats.nbinom(failures, 1 / (1 + share))


def with_years_alike():
    """The closed forms hold where years do not differ. The forecast never takes that for granted."""
    return patch("windrel.forecast.paths.year_variances", return_value={})


@pytest.fixture(scope="module")
def steady():
    turbines = pl.concat([farm("North", 10), farm("South", 30)])
    failures = pl.concat([evenly(turbines, 5), evenly(turbines, 1, "MDK")])
    with with_years_alike():
        return forecast(turbines, failures, paths=40_000, lead_time_months=3, service_level=0.99).tables


def test_a_constant_rate_has_the_negative_binomials_mean_and_interval(steady):
    share = 366 / 1461
    for name, subsystem, right in [
        (None, "MSE", next_count(200, share)),
        (None, "all", next_count(240, share)),
        ("North", "MSE", next_count(200, share / 4)),
        ("South", "MDK", next_count(40, share * 3 / 4)),
    ]:
        rows = steady["failure_forecast"].filter(pl.col("farm").eq_missing(name), subsystem=subsystem)
        expected, *ends = rows.filter(pl.col("month").is_null())["expected", "lower", "upper"].row(0)
        assert expected == pytest.approx(right.mean())
        assert ends == pytest.approx(right.ppf([0.05, 0.95]), abs=1)


def test_every_level_holds_the_same_failures_and_totals_have_narrower_intervals_than_their_parts(steady):
    rows = steady["failure_forecast"]
    levels = rows.group_by("level").agg(pl.sum("expected"), width=(pl.col("upper") - pl.col("lower")).sum())
    assert levels["expected"].to_list() == pytest.approx([240 * 366 / 1461] * 8)
    assert levels.sort("width")["level"].gather([0, -1]).to_list() == ["fleet", "farm_subsystem_month"]
    assert rows.filter(~pl.col("is_total"))["level"].value_counts().rows() == [("farm_subsystem_month", 48)]
    assert steady["turbine_forecast"]["expected"].sum() == pytest.approx(240 * 366 / 1461)


def test_spares_meet_the_service_level_in_the_longest_quarter(steady):
    spares = steady["spares"].filter(subsystem="MSE").sort("farm")
    rights = [next_count(200, 92 / 1461 * share) for share in (1, 1 / 4, 3 / 4)]
    assert spares["expected"].to_list() == pytest.approx([right.mean() for right in rights])
    assert spares["spares"].to_list() == [right.ppf(0.99) for right in rights]


def test_errors_that_farms_share_widen_the_fleets_total_and_their_own_do_not_add_up():
    mean, nothing = np.full((20, 1, 12), 2.0), np.zeros((20, 1, 0))
    prediction = Prediction(nothing, mean, np.full((20, 1, 12, 1), 0.1), np.full((20, 1, 1), 0.3))
    totals = dict(simulate(prediction, nothing, 20_000, seed=0))[None].sum(axis=(0, 1))
    assert totals.mean() == pytest.approx(480, rel=0.003)
    assert totals.var() == pytest.approx(480 + (480 * 0.1) ** 2 + 20 * (24 * 0.3) ** 2, rel=0.06)


@pytest.mark.parametrize("kind", [{FARM, YEAR}, {FARM, SUBSYSTEM, YEAR}, {FARM, YEAR, MONTH}, {FARM, SUBSYSTEM}, None])
def test_shocks_are_found_where_they_are_and_hardly_elsewhere(kind):
    rng = np.random.default_rng(1)
    means = np.broadcast_to(rng.uniform(0.5, 3, (60, 4, 1, 1)), (60, 4, 6, 12))
    shape = [size if axis in (kind or ()) else 1 for axis, size in enumerate(means.shape)]
    counts = rng.poisson(means * (rng.gamma(10, 0.1, shape) if kind else 1))
    found = estimate_shocks(counts.reshape(60, 4, -1), means.reshape(60, 4, -1))
    assert found.pop(frozenset(kind or ()), 0) == pytest.approx(0.1 if kind else 0, rel=0.25)
    assert sum(found.values()) < 0.01


def test_lasting_differences_between_farms_widen_their_intervals_and_not_the_fleets():
    farms = [farm(f"F{number}") for number in range(6)]
    failures = pl.concat(evenly(own, each) for own, each in zip(farms, (4, 8, 12, 16, 20, 12), strict=True))
    with with_years_alike():
        rows = forecast(pl.concat(farms), failures, model="constant_per_turbine", paths=20_000).tables[
            "failure_forecast"
        ]
    right = next_count(720, 366 / 1461).ppf([0.05, 0.95])
    assert rows.filter(level="fleet")["lower", "upper"].row(0) == pytest.approx(right, abs=1)
    assert rows.filter(level="farm").select((pl.col("upper") > 48).all()).item()  # by chance alone, 40


@pytest.mark.parametrize("ratios", [[1.1, 0.85, 1.0, 1.05], [1.02, 0.97, 1.0, 1.01]])
def test_the_posterior_of_how_much_years_differ_is_that_of_a_quadrature(ratios):
    means = np.full((1, 4), 900.0)

    def posterior(deviation, power):
        likelihood = stats.gamma.pdf(np.var(ratios), 1.5, 0, (deviation**2 + 1 / 900) / 2)
        return deviation**power * stats.lognorm.pdf(deviation, 0.8, 0, 0.05) * likelihood

    second, zeroth = (integrate.quad(posterior, *DEVIATIONS[[0, -1]], power)[0] for power in (2, 0))
    found = deviation_posterior(means * ratios, means, means, 0.05, 0.8)
    assert found @ DEVIATIONS**2 == pytest.approx(second / zeroth, rel=0.02)


def test_on_simulated_fleets_the_intervals_cover_and_most_of_the_gap_to_the_oracle_is_closed():
    figures = summary([trial(TRUTHS["separate"], seed, QUICK) for seed in range(12)])
    assert 0.85 <= figures["coverage"] <= 0.95
    assert min(figures["gap_month"], figures["gap_year"]) >= 0.7


def test_where_the_truth_is_constant_the_forecast_is_no_worse_than_the_constant_rate():
    truth = Truth(TRUTHS["constant_small"].processes, 0.0, farms=6, turbines=20, years=3)
    figures = summary([trial(truth, seed, QUICK) for seed in range(12)])
    assert max(figures["over_month"], figures["over_year"]) <= 0.03
    assert figures["trend_carried"] <= 0.25


def test_farms_have_bad_months_of_their_own_so_the_fleets_months_vary_less():
    farms, mean, variance = 20, 50.0, 0.25
    means = np.full((farms, 1, 12), mean)
    prediction = Prediction(means, means, np.zeros((farms, 1, 12, 1)), np.zeros((farms, 1, 0)))
    shocks = {frozenset({FARM, YEAR, MONTH}): variance}
    with with_years_alike(), patch("windrel.forecast.paths.estimate_shocks", return_value=shocks):
        *own, (_, fleet) = simulate(prediction, means, 4000, 0)
    of_one = mean + variance * mean**2
    assert [counts.var() for _, counts in own] == pytest.approx([of_one] * farms, rel=0.05)
    assert fleet.var() == pytest.approx(farms * of_one, rel=0.05)
