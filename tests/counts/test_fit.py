"""Fits against statsmodels and their first-order conditions, and the cases that have no ordinary answer."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from tests.counts import twins
from tests.counts.fleets import COVARIATES, EFFECTS, draw_months
from windrel.counts import NotEstimable, fit_counts

ROWS = draw_months(0)


def fitted(rows=ROWS, covariates=tuple(EFFECTS), **options):
    return fit_counts(rows, "failures", covariates, exposure="turbine_months", **options)


def test_poisson_agrees_with_statsmodels():
    design = sm.add_constant(ROWS.select(*EFFECTS).to_numpy())
    peer = sm.GLM(
        ROWS["failures"].to_numpy(), design, sm.families.Poisson(), exposure=ROWS["turbine_months"].to_numpy()
    ).fit()
    fit = fitted(family="poisson")
    assert list(fit.count.values()) == pytest.approx(peer.params, rel=1e-5)
    assert list(fit.std_errors.values()) == pytest.approx(peer.bse, rel=1e-3)
    assert fit.predict(ROWS) == pytest.approx(peer.mu, rel=1e-5)


@pytest.mark.parametrize("family", ["poisson", "negbin", "zip", "zinb"])
@pytest.mark.parametrize("penalty", ["enet", "mnet"])
def test_tuned_fits_are_stationary_and_give_no_interval_to_a_term_left_out(family, penalty):
    fit = fitted(covariates=COVARIATES, family=family, penalty=penalty)
    assert fit.cross_validation.curve.height == 100
    assert twins.first_order_violation(ROWS, "failures", fit) < 2e-6
    assert fit.coefficients.filter(~pl.col("selected"))["lower"].count() == 0


@pytest.mark.parametrize(
    ("column", "value"), [("failures", -1), ("failures", 0.5), ("failures", None), ("turbine_months", 0)]
)
def test_unsound_values_are_refused_by_row(column, value):
    with pytest.raises(ValueError, match=rf"'{column}' is .* in row 7 "):
        fitted(ROWS.with_columns(ROWS[column].cast(pl.Float64).scatter(7, value)), family="poisson")


def test_nothing_to_fit_has_a_name():
    with pytest.raises(NotEstimable, match="all_zero"):
        fitted(ROWS.with_columns(failures=0), family="zinb")
    with pytest.raises(NotEstimable, match="too_many_covariates"):
        fitted(ROWS.head(12).with_columns(failures=1), COVARIATES, family="zinb")


def test_constant_and_aliased_columns_are_dropped():
    rows = ROWS.with_columns(one=1, twice=2 * pl.col("wind_ms"))
    fit = fitted(rows, ["wind_ms", "one", "twice"], family="negbin")
    assert fit.dropped == {"one": "constant", "twice": "aliased"}


def test_underdispersed_counts_reduce_to_poisson():
    fit = fit_counts({"y": [1, 2, 3] * 20}, "y", [], family="zinb")
    assert (fit.status, fit.reduced_to, fit.theta, fit.zero) == ("reduced", "poisson", None, {})
    assert fit.count["intercept"] == pytest.approx(np.log(2))


def test_a_separated_zero_part_is_not_converged():
    x = np.linspace(-1, 1, 100)
    fit = fit_counts({"y": np.where(x < 0, 0, 5), "x": x}, "y", [], family="zip", zero_covariates=["x"])
    assert (fit.status, fit.converged, fit.std_errors) == ("zero_part_separated", False, {})
