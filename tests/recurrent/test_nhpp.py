import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.recurrent.fleets import intervals, simulated
from windrel.recurrent import Covariate, NotEstimable, compare_models, fit_nhpp, observed_expected
from windrel.recurrent.frailty import posterior_frailties

EFFECTS = {"onshore": 0.5, "rated_power_mw": 0.3}
NAMES = list(EFFECTS)


@pytest.fixture(scope="module")
def rows():
    return simulated(EFFECTS)


def test_one_system_has_crows_closed_form():
    ages = np.array([0.5, 2.0, 3.5, 6.0, 7.0, 9.5])
    fit = fit_nhpp(intervals(*zip("aaaaaaa", [0, *ages], [*ages, 10.0], [1] * 6 + [0], strict=True)), frailty=False)
    shape = 6 / np.log(10 / ages).sum()
    assert (fit.shape, fit.scale) == pytest.approx((shape, 10 / 6 ** (1 / shape)))
    assert fit.shape_std_error == pytest.approx(shape / 6**0.5, rel=1e-4)


def test_with_equal_windows_it_is_a_negative_binomial_regression():
    rng = np.random.default_rng(0)
    x = rng.normal(size=150)
    counts = rng.poisson(2 * np.exp(0.4 * x) * rng.gamma(2, 0.5, 150))
    halves = [
        (unit, start, start + 1.0, n * (start == 0), x[unit]) for unit, n in enumerate(counts) for start in (0.0, 1.0)
    ]
    fit = fit_nhpp(pl.DataFrame(halves, schema=["unit", "start", "stop", "events", "x"], orient="row"), ["x"])
    peer = sm.NegativeBinomial(counts, sm.add_constant(x)).fit(method="newton", disp=0)
    assert (fit.coefficients["x"], fit.frailty_variance) == pytest.approx(peer.params[1:], rel=1e-5)
    assert (fit.std_errors["x"], fit.frailty_std_error) == pytest.approx(peer.bse[1:], rel=1e-3)


def test_row_order_units_of_measure_and_pandas_change_nothing(rows):
    fit = fit_nhpp(rows, NAMES)
    other = rows.sample(fraction=1, shuffle=True, seed=1).with_columns(
        pl.col("start", "stop") * 8766, pl.col("rated_power_mw") * 1e6 + 2e9, unit=pl.format("WT {}", "unit")
    )
    again = fit_nhpp(other.to_pandas(), NAMES)
    assert again.coefficients["rated_power_mw"] * 1e6 == pytest.approx(fit.coefficients["rated_power_mw"])
    assert (again.shape, again.frailty_variance) == pytest.approx((fit.shape, fit.frailty_variance))


def test_units_that_fail_alike_have_no_frailty():
    even = [(unit, age, age + 1.0, 1) for unit in range(20) for age in (0.0, 1.0, 2.0)]
    fit = fit_nhpp(intervals(*even), tests=True)
    assert (fit.converged, fit.frailty_variance, fit.frailty_p_value) == (True, 0, 1)
    assert fit.frailty_interval[0] == 0 < fit.frailty_interval[1]
    assert not fit.frailties()["above_peers"].any()


def test_likelihood_ratio_tests_are_those_of_separate_fits():
    rows = simulated({"onshore": 0.2}, variance=0.1)
    fit = fit_nhpp(rows, NAMES, tests=True)

    def p(smaller):
        return stats.chi2.sf(2 * (fit.log_likelihood - smaller.log_likelihood), 1)

    assert fit.p_values["onshore"] == pytest.approx(p(fit_nhpp(rows, NAMES[1:])), rel=1e-3)
    assert fit.frailty_p_value == pytest.approx(p(fit_nhpp(rows, NAMES, frailty=False)) / 2, rel=1e-3)


def test_clustered_errors_are_close_to_refitting_without_each_farm(rows):
    fit = fit_nhpp(rows, NAMES, cluster="farm")
    without = np.array([fit_nhpp(rows.filter(pl.col("farm") != k), NAMES).coefficients["onshore"] for k in range(8)])
    jackknife = np.sqrt(7 / 8 * ((without - fit.coefficients["onshore"]) ** 2).sum())
    assert fit.cluster_std_errors["onshore"] == pytest.approx(jackknife, rel=0.05)
    assert fit.cluster_quantile == pytest.approx(2.3646, abs=1e-4)


def test_what_rests_on_one_farm_has_no_clustered_error(rows):
    fit = fit_nhpp(rows.with_columns(first=pl.col("farm") == 0), ["first", "onshore"], cluster="farm")
    assert fit.table()["cluster_std_error"].is_null().to_list() == [True, False]
    assert fit_nhpp(rows.with_columns(farm=1), NAMES, cluster="farm").cluster_std_errors == {}


def test_levels_and_logarithms_equal_columns_made_by_hand(rows):
    named = rows.with_columns(site=pl.col("onshore").replace_strict({0: "sea", 1: "land"}))
    fit = fit_nhpp(named, [Covariate(column="site", reference="sea"), Covariate(column="rated_power_kw", form="log")])
    by_hand = fit_nhpp(rows, ["onshore", "log_rated_power_kw"]).coefficients
    assert list(fit.coefficients) == ["site[land]", "log_rated_power_kw"]
    assert list(fit.coefficients.values()) == pytest.approx(list(by_hand.values()))
    doubling = f"doubling the rated power multiplies the failure intensity by {2 ** by_hand['log_rated_power_kw']:.2f}"
    assert fit.table()["effect"][1].startswith(doubling)


def test_missing_values_are_counted_and_their_rows_left_out(rows):
    holed = rows.with_columns(onshore=pl.when(pl.int_range(pl.len()) >= 7).then("onshore").otherwise(np.nan))
    with pytest.warns(UserWarning, match="7 rows"):
        fit = fit_nhpp(holed, NAMES)
    assert fit.missing == {"onshore": 7}
    assert fit.coefficients == pytest.approx(fit_nhpp(rows[7:], NAMES).coefficients)


@pytest.mark.parametrize(
    ("bad", "fault"),
    [
        (("B7", 1.5, 3.0, 0), "overlaps"),
        (("B7", 0.0, 2.0, 1), "overlaps"),
        (("B7", 4.0, 3.0, 0), "reversed"),
        (("B7", -2.0, -1.0, 0), "before age 0"),
        (("B7", 2.0, None, 0), "missing"),
        (("B7", 2.0, 2.0, 1), "no length"),
        (("B7", 2.0, 3.0, -1), "whole number"),
        (("B7", 2.0, 3.0, None), "whole number"),
    ],
)
def test_unsound_intervals_are_refused_by_unit(bad, fault):
    with pytest.raises(ValueError, match=f"'B7'.*{fault}"):
        fit_nhpp(intervals(("B7", 0.0, 2.0, 1), ("A", 0.0, 5.0, 4), bad))


def test_rounding_is_no_overlap():
    assert fit_nhpp(intervals(("A", 0.0, 0.1 + 0.2, 2), ("A", 0.3, 1.0, 2), ("B", 0.0, 2.0, 0))).converged


NEVER_FAILED = pl.col("events").sum().over("unit") == 0


@pytest.mark.parametrize(
    ("column", "status"),
    [
        (pl.lit(3.0), "constant_covariate"),
        (pl.lit("same"), "constant_covariate"),
        (2 * pl.col("onshore") - pl.col("rated_power_mw"), "aliased_covariate"),
        (NEVER_FAILED, "level_without_failures"),
        (pl.when(NEVER_FAILED).then(pl.lit("a")).otherwise(pl.col("farm").cast(pl.String)), "level_without_failures"),
        (pl.lit(np.inf), "unusable_covariate"),
    ],
)
def test_what_cannot_be_estimated_has_a_named_status(rows, column, status):
    with pytest.raises(NotEstimable, match="odd") as raised:
        fit_nhpp(rows.with_columns(odd=column), [*NAMES, "odd"])
    assert raised.value.status == status


def test_aliased_varying_covariates_are_named():
    rows = simulated(units=40, weather_days=60).with_columns(percent=100 * pl.col("load_fraction"))
    with pytest.raises(NotEstimable, match="percent is aliased with load_fraction"):
        fit_nhpp(rows, ["load_fraction", "percent"])


def test_too_few_failures(rows):
    for few in (rows.with_columns(events=0), rows.clear()):
        with pytest.raises(NotEstimable, match="too_few_failures"):
            fit_nhpp(few, NAMES)


def test_an_estimate_that_runs_off_gives_no_number(rows):
    """Neither covariate separates the units that never failed, but their difference does."""
    fit = fit_nhpp(rows.with_columns(odd=pl.col("rated_power_mw") + NEVER_FAILED), [*NAMES, "odd"])
    assert (fit.status, fit.converged) == ("not_converged", False)
    assert np.isnan([*fit.coefficients.values(), *fit.std_errors.values(), fit.shape]).all()
    assert fit.table()["effect"].is_null().all()


def test_failures_only_at_the_last_instant_do_not_converge():
    assert not fit_nhpp(intervals(*((unit, 0.0, 5.0, 1) for unit in range(9)))).converged


def test_a_steep_fall_after_late_entry_is_no_power_law():
    steep = [row for unit in range(9) for row in ((unit, 10.0, 10.5, 2), (unit, 10.5, 20.0, 0))]
    fit = fit_nhpp(intervals(*steep))
    assert (fit.status, fit.converged) == ("shape_not_positive", False)


def test_nested_models_share_their_rows():
    rows = simulated({"absolute_humidity_gm3": 0.1}, weather_days=30)
    rows = rows.with_columns(load_fraction=pl.when(pl.col("unit") > 20).then("load_fraction"))
    with pytest.warns(UserWarning, match="left out"):
        table = compare_models(rows, ["onshore"], ["absolute_humidity_gm3", "load_fraction"])
    base = fit_nhpp(rows.drop_nulls(), ["onshore"])
    assert table["failures"].to_list() == [base.failures] * 4
    assert table["minus_two_log_likelihood"][0] == pytest.approx(-2 * base.log_likelihood)
    assert table["p_value"][1] < 1e-6 < table["p_value"][2]


def test_frailties_are_the_gamma_posterior(rows):
    fit = fit_nhpp(rows, NAMES)
    worst = fit.frailties().row(0, named=True)
    own = rows.filter(unit=worst["unit"])
    effect = sum(fit.coefficients[name] * own[name][0] for name in NAMES)
    expected = np.exp(effect) * np.diff((np.array([own["start"].min(), own["stop"].max()]) / fit.scale) ** fit.shape)[0]
    k = 1 / fit.frailty_variance
    posterior = stats.gamma(k + own["events"].sum(), scale=1 / (k + expected))
    assert (worst["frailty"], worst["lower"], worst["upper"]) == pytest.approx(
        (posterior.mean(), *posterior.interval(0.95)), rel=1e-4
    )


def test_expected_failures_show_an_omitted_covariate():
    rows = simulated({"onshore": 1.5})
    fitted, blind = (
        observed_expected(fit_nhpp(rows, names, frailty=False), rows, "onshore") for names in (NAMES, NAMES[1:])
    )
    np.testing.assert_allclose(fitted["expected"], fitted["observed"], rtol=1e-6)
    assert blind["observed"][0] < blind["lower"][0]
    np.testing.assert_array_equal(blind["upper"], stats.poisson.ppf(0.975, blind["expected"]))


def test_effects_have_95_percent_intervals_and_a_turbine_stands_out_only_if_its_own_clears_the_rest(rows):
    fit = fit_nhpp(rows, NAMES)
    effects = fit.table()
    right = stats.norm.interval(0.95, effects["estimate"], effects["std_error"])
    np.testing.assert_allclose([effects["lower"], effects["upper"]], right)
    np.testing.assert_allclose([effects["ratio_lower"], effects["ratio_upper"]], np.exp(right))

    units = pl.DataFrame({"failures": [12, 4, 0], "expected": [2.0, 2.0, 2.0]})
    frailties = posterior_frailties(units, 0.5)
    posterior = stats.gamma(2 + units["failures"].to_numpy(), scale=1 / 4)
    np.testing.assert_allclose([frailties["lower"], frailties["upper"]], posterior.interval(0.95))
    assert frailties["frailty", "above_peers"].rows() == [(3.5, True), (1.5, False), (0.5, False)]
