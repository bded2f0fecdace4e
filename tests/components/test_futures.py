from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.component_fleets import ORIGIN, draw_fleet, weibull
from windrel.components import component_lives, fit_components
from windrel.components.futures import large_part, large_replacements
from windrel.components.published import PUBLISHED, dollar_rate
from windrel.components.risks import part_risks

NEVER = weibull(3, 5000)


def fitted(fleet, origin=ORIGIN, **options):
    return fit_components(fleet.turbines, fleet.failures, origin, **options)


def gearboxes(parts, months=12):
    return parts.expected(months)[:, 0].sum(axis=1)


def test_each_gearbox_has_about_its_true_chance():
    fleet = draw_fleet(3)
    assert np.abs(gearboxes(fitted(fleet)) - fleet.chances()).mean() < 0.03


@pytest.mark.parametrize(("shape", "scale"), [(0.8, 3), (3, 4)])
def test_simulated_futures_have_the_expected_mean_with_renewal_and_retirement(shape, scale):
    fleet = draw_fleet(1, weibull(shape, scale), turbines=60, years=5, unseen_years=(1, 6))
    retires = pl.when(pl.col("farm") == "F000").then(ORIGIN + timedelta(days=400))
    parts = fit_components(fleet.turbines.with_columns(decommissioned=retires), fleet.failures, ORIGIN)
    expected = parts.expected(72)[:, 0]
    drawn = parts.simulate(72, 8000, np.random.default_rng(0)).filter(component=0)

    by_year = np.bincount(drawn["month"] // 12) / 8000
    # The means rest on 64 draws of the law, which miss a little of its tail. That shows only after some years.
    assert by_year[0] == pytest.approx(expected[:, :12].sum(), rel=0.02)
    assert by_year == pytest.approx(expected.sum(axis=0).reshape(6, 12).sum(axis=1), rel=0.05)
    assert expected[:12, 14:].sum() == 0
    assert drawn.filter(pl.col("unit") < 12)["time"].max() < ORIGIN + timedelta(days=400)


def test_in_the_long_run_a_position_uses_one_part_in_each_mean_life():
    fleet = draw_fleet(2, weibull(2, 2), farms=1)
    assert fitted(fleet).expected(120)[:, 0, -12:].sum(axis=1).mean() == pytest.approx(1 / fleet.law.mean(), rel=0.04)


@pytest.mark.parametrize("with_lives", [False, True])
def test_nothing_after_the_origin_is_used(with_lives):
    fleet = draw_fleet(4, turbines=40, unseen_years=(0, 5))
    origin = datetime(2021, 1, 1, tzinfo=UTC)
    lives = component_lives(fleet.turbines, fleet.failures) if with_lives else None
    then = fit_components(
        fleet.turbines.with_columns(observed_to=origin), fleet.failures.filter(pl.col("time") < origin), origin
    )
    assert fitted(fleet, origin, lives=lives).expected(12) == pytest.approx(then.expected(12))


def test_the_published_rate_gives_way_to_years_without_a_failure():
    short, long = (fitted(draw_fleet(0, NEVER, turbines=count, farms=1, years=5)) for count in (4, 200))
    assert 0.008 < gearboxes(short).mean() < PUBLISHED["gearbox"].rate_per_year
    assert 0 < gearboxes(long).mean() < 0.002
    assert long.prior_share["gearbox"] == 1
    assert fitted(draw_fleet(0)).prior_share["gearbox"] < 0.01


def test_a_turbine_not_yet_built_is_at_risk_only_from_commissioning():
    fleet = draw_fleet(0, turbines=40)
    later = pl.DataFrame({"farm": "New", "turbine": "N1", "commissioned": datetime(2025, 7, 1, tzinfo=UTC)})
    parts = fit_components(pl.concat([fleet.turbines, later], how="diagonal"), fleet.failures, ORIGIN)
    expected = parts.expected(12)[-1, 0]
    assert expected[:6].sum() == pytest.approx(0, abs=1e-12)
    assert 0 < expected[6:].sum() < 0.005


def test_only_whole_replacements_in_reports_end_a_life():
    day = datetime(2020, 1, 1, tzinfo=UTC)
    failures = pl.DataFrame(
        {
            "farm": "F",
            "turbine": "T",
            "time": [day + timedelta(days=days) for days in (0, 20, 30, 40)],
            "component": ["gearbox", "gearbox", "gearbox", "yaw_gearbox"],
            "whole_component": [True, True, False, True],
            "cost": [1.0, 2.0, 4.0, 8.0],
        }
    )
    assert large_part(failures).to_list() == ["gearbox", "gearbox", None, None]
    assert large_replacements(failures).select("time", "cost").rows() == [(day, 3.0)]
    assert large_part(failures.with_columns(source=pl.lit("logs"))).count() == 0
    assert large_part(failures.drop("whole_component")).count() == 0


@pytest.mark.parametrize(
    ("currency", "rates", "rate", "is_default"),
    [
        ("USD", {}, 1, False),
        ("EUR", {"USD": 0.8}, 0.8, False),
        ("EUR", {}, 0.92, True),
        ("KES", {"EUR": 100}, 92, True),
        (None, {}, 1, True),
    ],
)
def test_published_dollars_are_converted_by_the_users_rate_or_a_stated_one(currency, rates, rate, is_default):
    found = dollar_rate(currency, rates)
    assert (found.rate, found.is_default) == (pytest.approx(rate), is_default)


def test_under_a_constant_hazard_the_risks_are_the_exponential_distributions():
    fleet = draw_fleet(5, weibull(1, 4), turbines=1500, farms=1)
    kind = fitted(fleet).kinds["gearbox"]
    risks = part_risks(kind, 1.0)
    left = risks.select(pl.median("remaining_lower", "remaining_years", "remaining_upper")).row(0)
    assert left == pytest.approx(stats.expon.ppf([0.05, 0.5, 0.95], scale=4), rel=0.1)
    # At the age where the shape's error does not tell, a rate from n failures has the interval of a gamma(n).
    lower, upper = (-np.log1p(-risks[name].to_numpy()) for name in ("chance_lower", "chance_upper"))
    ends = stats.gamma.ppf([0.025, 0.975], kind.posterior.failures)
    assert np.log(upper / lower).min() == pytest.approx(np.log(ends[1] / ends[0]), rel=0.07)
