import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.torque_accuracy import NREL_5MW, errors, openfast
from windrel.loads import torque_histogram
from windrel.loads.control import infer_control
from windrel.loads.intervals import Intervals
from windrel.simulate.fleet import MODELS
from windrel.simulate.one_hertz import Control, draw_operation

RAD = np.pi / 30
EDGES = np.arange(-100, 3000, 2.0)


def bounded(power, speed, rated=2000):
    """The histogram of one row; each signal is its mean, deviation, lowest and highest value."""
    extremes = {
        "power_min_kw": power[2],
        "power_max_kw": power[3],
        "rotor_min_rpm": speed[2],
        "rotor_max_rpm": speed[3],
    }
    return torque_histogram(*power[:2], *speed[:2], EDGES, method="bounded", rated_power_kw=rated, **extremes)


@pytest.fixture(scope="module", params=[True, False], ids=["holds power", "holds torque"])
def simulated(request):
    return request.param, draw_operation(MODELS[2], Control(holds_power=request.param), 3, seed=11, mean_wind_ms=10)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 5), (4, 1.5), (9, 9)])
def test_at_a_steady_speed_torque_is_scipys_beta(a, b):
    power = stats.beta(a, b, loc=300, scale=900)
    found = bounded((power.mean(), power.std(), 300, 1200), (12, 0, 12, 12))
    # A chord over a sixteenth of the range misses the curve by up to the density's slope over 8 * 16².
    assert np.abs(np.cumsum(found.bins) - power.cdf(EDGES[1:] * 12 * RAD)).max() < 0.015


def test_torque_stays_within_the_extremes_of_any_samples():
    rng = np.random.default_rng(0)
    for _ in range(300):
        drive = rng.beta(*10 ** rng.uniform(-1, 1, 2), 200)
        power = rng.uniform(50, 1500) + rng.uniform(1, 700) * drive
        speed = 11 + rng.uniform(0, 3) * drive + rng.uniform(0, 0.5) * rng.standard_normal(200)
        found = bounded(*((x.mean(), x.std(), x.min(), x.max()) for x in (power, speed)))
        possible = (EDGES[1:] >= power.min() / speed.max() / RAD) & (EDGES[:-1] <= power.max() / speed.min() / RAD)
        assert found.bins[possible].sum() == pytest.approx(1, abs=1e-8)
        assert found.bins @ (EDGES[:-1] + 1) == pytest.approx((power / speed / RAD).mean(), rel=0.03)


def test_a_start_idles_for_part_of_its_time():
    power, speed = np.r_[np.zeros(450), np.linspace(1700, 1900, 150)], np.r_[np.full(450, 0.5), np.full(150, 15)]
    found = bounded(*((x.mean(), x.std(), x.min(), x.max()) for x in (power, speed)))
    assert found.bins[EDGES[:-1] < 10].sum() == pytest.approx(0.75, abs=0.01)
    assert found.bins[(EDGES[:-1] > 950) & (EDGES[:-1] < 1350)].sum() == pytest.approx(0.25, abs=0.01)


def test_the_control_law_is_read_from_statistics(simulated):
    holds_power, samples = simulated
    power, speed = (samples[name].to_numpy().reshape(-1, 600) for name in ("power_kw", "rotor_rpm"))
    moments = power.mean(1), power.std(1), speed.mean(1), speed.std(1)
    law = infer_control(
        Intervals(np.ones(len(power)), *moments, power.min(1), power.max(1), speed.min(1), speed.max(1)), 2000
    )
    assert law.holds_torque is not holds_power
    assert (law.full_power_kw, law.full_rpm) == pytest.approx((2000, 15), rel=0.005)


def test_bounded_is_nearest_to_simulated_samples(simulated):
    found = errors(simulated[1], MODELS[2])
    assert abs(found["bounded"][1]) < 1 < min(-found["simplified"][1], found["distributed"][1])
    assert found["bounded"][0] < found["distributed"][0]


def test_bounded_is_nearest_to_openfast(shared):
    found = errors(openfast(shared), NREL_5MW)
    assert abs(found["bounded"][1]) < 1
    assert found["bounded"][0] < found["distributed"][0]


def test_the_simulated_rotor_obeys_its_physics(simulated):
    means = simulated[1].group_by(pl.col("time").dt.truncate("10m")).mean()
    tracking = means.filter(pl.col("wind_ms").is_between(6.5, 7.5))
    in_the_wind_kw = 0.5 * 1.225 * np.pi * 45**2 * tracking["wind_ms"] ** 3 / 1000
    assert 0.43 < (tracking["power_kw"] / in_the_wind_kw).median() < 0.53
    assert means.filter(pl.col("wind_ms").is_between(16, 21))["power_kw"].median() == pytest.approx(2000, rel=0.01)
