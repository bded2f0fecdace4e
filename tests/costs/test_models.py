import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import het_breuschpagan
from statsmodels.tsa.arima_process import ArmaProcess

from windrel.costs import fit_downtime, fit_use_rate
from windrel.costs.paths import Durations, Process, bands, on_paths, simulate_turbine
from windrel.costs.use_rate import simulate_use_rate
from windrel.errors import NotEnoughData


def downtimes(size, seed=0):
    rng = np.random.default_rng(seed)
    rate = rng.normal(20, 4, size)
    return pl.DataFrame({"use_rate_rpm": rate, "downtime_h": 24 * np.exp(rng.normal(-2.31 + 0.11 * rate, 0.7))})


def constant(paths, hours=2.0, deviation=0.0, slope=0.0):
    return Durations(*(np.full(paths, value) for value in (np.log(hours), slope, deviation, 0.0)), None)


def test_regression_and_its_diagnostics_match_statsmodels():
    events = downtimes(40)
    fit = fit_downtime(events, draws=100_000)
    design = sm.add_constant(events["use_rate_rpm"].to_numpy())
    peer = sm.OLS(np.log(events["downtime_h"].to_numpy() / 24), design).fit()
    assert (np.abs(fit.summary["lower", "upper"].to_numpy()[:2] - peer.conf_int()) < 0.05 * peer.bse[:, None]).all()
    assert fit.diagnostics["correlation"] ** 2 == pytest.approx(peer.rsquared)
    assert fit.diagnostics["constant_variance_p"] == pytest.approx(het_breuschpagan(peer.resid, design)[1], abs=0.01)


def test_censored_downtimes_are_lower_bounds():
    hours = downtimes(500)["downtime_h"].to_numpy()
    events = pl.DataFrame({"downtime_h": hours.clip(None, 40), "censored": hours > 40})
    mean, deviation = stats.norm.fit(stats.CensoredData.right_censored(np.log(hours.clip(None, 40) / 24), hours > 40))
    fit = fit_downtime(events, draws=500)
    assert not fit.with_use_rate
    assert fit.summary["median"].to_list()[:2] == pytest.approx([mean, deviation], abs=0.01)


def test_zero_downtimes_keep_their_share_and_too_few_are_named():
    events = downtimes(400).with_columns(pl.col("downtime_h") * (pl.int_range(400) % 4 > 0))
    fit = fit_downtime(events, use_rate=False)
    drawn = Durations.of(fit, fit.draws).draw(np.arange(40_000) % 4000, None, np.random.default_rng(0))
    assert (drawn == 0).mean() == pytest.approx(0.25, abs=0.01)
    with pytest.raises(NotEnoughData, match="Too few downtimes"):
        fit_downtime(events.head(6))


def test_a_mix_of_resets_and_repairs_keeps_its_mean():
    rng = np.random.default_rng(0)
    hours = np.r_[rng.lognormal(-4, 0.5, 500), rng.lognormal(3, 0.5, 500)]
    fit = fit_downtime(pl.DataFrame({"downtime_h": hours}))
    drawn = Durations.of(fit, fit.draws).draw(np.arange(100_000) % 4000, None, rng)
    assert fit.resampled
    assert drawn.mean() == pytest.approx(hours.mean(), rel=0.05)


def test_use_rate_is_recovered_across_gaps_and_simulated_at_its_stationary_spread():
    rng, polynomial = np.random.default_rng(1), [1, -1.2, 0.3]
    values = 12 + lfilter([1], polynomial, rng.normal(0, 0.5, 4000))
    series = pl.DataFrame({"unit": "a", "day": np.arange(4000), "use_rate_rpm": values})
    fit = fit_use_rate(series.filter(rng.random(4000) > 0.2))
    for name, truth in {"mean_rpm": 12, "gamma_1": 1.2, "gamma_2": -0.3, "tau_rpm": 0.5}.items():
        assert abs(fit.draws[name].mean() - truth) < 3 * fit.draws[name].std() < 0.5
    truth = pl.DataFrame({"mean_rpm": 12.0, "gamma_1": 1.2, "gamma_2": -0.3, "tau_rpm": 0.5})
    paths = simulate_use_rate(on_paths(truth, 40_000), 50, rng)
    np.testing.assert_allclose(paths.var(axis=1), 0.25 * ArmaProcess(polynomial).acovf(1)[0], rtol=0.04)
    onward = simulate_use_rate(on_paths(truth, 40_000), 1, rng, last=(13, 15))
    assert onward.mean() == pytest.approx(12 + 1.2 * 3 - 0.3 * 1, abs=0.01)
    with pytest.raises(NotEnoughData, match="Too few days"):
        fit_use_rate(series.gather_every(2))


@pytest.mark.parametrize(("age", "retires"), [(0, np.inf), (700, np.inf), (-150, np.inf), (700, 200)])
def test_paths_have_the_compound_poisson_moments(age, retires):
    paths, days, rng = 40_000, np.array([100, 400, 900]), np.random.default_rng(0)
    process = Process(np.full(paths, 6.0), np.full(paths, 1.4), 1000.0)
    use = np.full((900, paths), 9, dtype=np.float32)
    events, hours = simulate_turbine(process, constant(paths, 2, 0.7, 0.1), age, days, rng, use, 1.0, retires)
    expected = 6 * ((np.maximum(age + np.minimum(days, retires), 0) / 1000) ** 1.4 - (max(age, 0) / 1000) ** 1.4)
    np.testing.assert_allclose(events.mean(axis=1), expected, rtol=0.03)
    np.testing.assert_allclose(hours.mean(axis=1), expected * 2 * np.e * np.exp(0.49 / 2), rtol=0.04)
    np.testing.assert_allclose(hours.var(axis=1), expected * (2 * np.e) ** 2 * np.exp(2 * 0.49), rtol=0.15)
    assert bands({"events": events})["events_upper"][-1] == pytest.approx(stats.poisson.ppf(0.975, expected[-1]), abs=1)


def test_a_turbine_is_never_down_for_longer_than_the_time_that_passed():
    process = Process(np.full(100, 50.0), np.ones(100), 10.0)
    _, hours = simulate_turbine(process, constant(100, 1e4), 0, np.array([10]), np.random.default_rng(0))
    assert (hours == 240).all()


@pytest.mark.parametrize("paths", [40, 101, 4000])
def test_bands_are_the_quantiles_of_the_paths(paths):
    values = np.random.default_rng(0).lognormal(size=(3, paths))
    found = bands({"downtime_h": values})
    expected = np.quantile(values, [0.025, 0.5, 0.975], axis=1, method="inverted_cdf")
    np.testing.assert_array_equal([found[f"downtime_{end}_h"] for end in ("lower", "median", "upper")], expected)
