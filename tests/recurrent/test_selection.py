import numpy as np
import polars as pl
import pytest

from tests.recurrent.fleets import simulated
from windrel.recurrent import Covariate, fit_nhpp, select_covariates
from windrel.recurrent.collett import collett

CANDIDATES = ["onshore", "commissioning_year", "rated_power_kw", "direct_drive"]


def select(rows, candidates=CANDIDATES, **settings):
    return select_covariates(rows, candidates, **{"subsamples": 10, **settings})


def statuses(selection):
    return dict(selection.screen["covariate", "status"].rows())


@pytest.fixture(scope="module")
def rows():
    return simulated({"log_rated_power_kw": 1.2, "commissioning_year": -0.08, "direct_drive": -1.1}, units=800)


def by_table(values):
    return lambda chosen: values["".join(sorted(chosen))]


def test_a_proxy_leaves_and_a_masked_covariate_enters():
    """p is significant only without a, and m only with it."""
    values = {"": 0, "a": 10, "p": 6, "m": 0.5, "ap": 10.2, "am": 15, "mp": 6.5, "amp": 15.1}
    assert collett(by_table(values), dict.fromkeys("apm", 1), 0.05, 9) == {"a", "m"}
    assert collett(by_table(values), dict.fromkeys("apm", 1), 0.05, 1) == {"a"}


def test_correlated_covariates_that_hide_each_other_enter_together():
    values, sizes = by_table({"": 0, "a": 0.4, "b": 0.9, "ab": 7}), {"a": 1, "b": 1}
    assert collett(values, sizes, 0.05, 9) == set()
    assert collett(values, sizes, 0.05, 9, [frozenset("ab")]) == {"a", "b"}


def test_a_covariate_is_tested_on_all_its_terms():
    assert collett(by_table({"": 0, "a": 2.5}), {"a": 1}, 0.05, 9) == {"a"}
    assert collett(by_table({"": 0, "a": 2.5}), {"a": 2}, 0.05, 9) == set()


def test_the_true_covariates_are_selected_and_refitted(rows):
    selection = select(rows)
    plain = fit_nhpp(rows, ["commissioning_year", "log_rated_power_kw", "direct_drive"])
    assert selection.selected == ("commissioning_year", "rated_power_kw", "direct_drive")
    assert set(selection.components["term"]) == {"commissioning_year", "log_rated_power_kw"}
    assert selection.fit.coefficients == pytest.approx(plain.coefficients, rel=1e-5)
    assert selection.fit.std_errors == pytest.approx(plain.std_errors, rel=1e-3)
    spread = selection.inclusion_rates.filter(term="direct_drive").row(0, named=True)
    assert spread["estimate_std"] == pytest.approx(plain.std_errors["direct_drive"] / 3, rel=0.6)


def test_dropping_a_component_equals_a_regression_on_the_first(rows):
    fit = select(rows, pca_variance=0.8).fit
    units = rows.unique("unit")
    scaled = {n: (pl.col(n) - units[n].mean()) / units[n].std() for n in ("commissioning_year", "log_rated_power_kw")}
    first = fit_nhpp(rows.with_columns(first=sum(scaled.values())), ["first", "direct_drive"])
    assert fit.log_likelihood == pytest.approx(first.log_likelihood)
    for name in scaled:
        assert fit.coefficients[name] == pytest.approx(first.coefficients["first"] / units[name].std(), rel=1e-5)


def test_rated_power_is_linear_where_that_fits_better():
    fit = select(simulated({"rated_power_mw": 0.4}, units=600), ["rated_power_kw"]).fit
    assert fit.coefficients["rated_power_mw"] == pytest.approx(0.4, abs=3 * fit.std_errors["rated_power_mw"])


def test_the_threshold_decides_a_borderline_covariate():
    rows = simulated({"onshore": 0.6})
    level = fit_nhpp(rows, ["onshore"], tests=True).p_values["onshore"] * 1.5
    low, high = (
        select(rows, ["onshore"], subsamples=40, significance=level, inclusion_threshold=t) for t in (0.2, 0.9)
    )
    assert (low.selected, high.selected) == (("onshore",), ())


def test_the_screen_names_what_it_leaves_out(rows):
    unit = pl.col("unit")
    odd = rows.with_columns(
        same=1.0,
        geared=1 - pl.col("direct_drive"),
        size=pl.when(pl.col("rated_power_kw") > 2500).then(pl.lit("large")).otherwise(pl.lit("small")),
        sparse=pl.when(unit % 2 == 0).then(unit),
        holed=pl.when(unit >= 30).then(unit % 7),
        maker=pl.format("maker {}", unit % 3),
    )
    names = ["same", "geared", "size", "sparse", "holed", Covariate(column="maker", reference="makr 1")]
    selection = select(odd, [*CANDIDATES, *names])
    assert statuses(selection) == dict.fromkeys([*CANDIDATES, "holed"], "candidate") | {
        "same": "constant_covariate",
        "geared": "aliased_covariate",
        "size": "correlated_covariate",
        "sparse": "missing_covariate",
        "maker": "unknown_level",
    }
    assert selection.screen.filter(covariate="holed")["missing"].item() == 30
    assert selection.fit.units == 800  # the turbines that lack only what was not selected are back


def test_a_level_without_failures_leaves_with_its_turbines(rows):
    kind = pl.when(pl.col("unit") < 100).then(pl.lit("none")).otherwise(pl.col("direct_drive").cast(pl.String))
    odd = rows.with_columns(kind=kind, events=pl.col("events") * (pl.col("unit") >= 100))
    selection = select(odd, [Covariate(column="kind", reference="none")])
    assert selection.screen["in_levels_without_failures"].item() == 100
    assert selection.fit.units == 700
    assert np.isfinite(selection.fit.std_errors["kind[1.0]"])


def test_varying_covariates_are_added_after_the_selection():
    rows = simulated({"onshore": 0.8}, weather_days=60)
    selection = select(rows, ["onshore", "load_fraction"])
    assert selection.selected == ("onshore",)
    assert selection.fit.coefficients == pytest.approx(fit_nhpp(rows, ["onshore", "load_fraction"]).coefficients)
