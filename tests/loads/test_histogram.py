import numba
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.loads.twins import ratio_masses
from windrel.loads import profile_discrepancy, torque_histogram

EDGES = np.linspace(-200, 2600, 201)
RAD = np.pi / 30
METHODS = ("simplified", "distributed", "bounded")


def everything(histogram):
    return np.r_[histogram.below, histogram.bins, histogram.above]


def one(*row, edges=EDGES, **options):
    return everything(torque_histogram(*([value] for value in row), edges, **options))


def random_rows(size, seed=0):
    rng = np.random.default_rng(seed)
    speed = rng.uniform(1, 16, size)
    return rng.uniform(1, 2000, size), 10 ** rng.uniform(0, 2.7, size), speed, speed * 10 ** rng.uniform(-2.5, 0, size)


@pytest.mark.parametrize(
    "edges", [EDGES, np.linspace(-500, 3000, 1501), np.geomspace(1, 5000, 30), np.array([300.0, 900.0])], ids=len
)
def test_every_kind_of_row_agrees_with_owens_t(edges):
    rng = np.random.default_rng(len(edges))
    for power, power_std, speed, speed_std in zip(*random_rows(500), strict=True):
        row = power * rng.choice([1, 0.05, -0.05]), power_std, speed * rng.choice([1, 1, -1]), speed_std
        rho = rng.choice([0, rng.uniform(-1, 1), 0.99, -0.9999])
        assert np.abs(one(*row, edges=edges, rho=rho) - ratio_masses(*row, rho, edges)).max() < 5e-7, (row, rho)


def test_many_rows_with_their_own_rho_add_up():
    rows, rho = random_rows(300), np.random.default_rng(1).uniform(-0.9, 0.9, 300)
    expected = sum(ratio_masses(*row, EDGES) for row in zip(*rows, rho, strict=True))
    np.testing.assert_allclose(everything(torque_histogram(*rows, EDGES, rho=rho)), expected, atol=5e-6, rtol=0)


@pytest.mark.parametrize(
    ("row", "rho"),
    [
        ((600, 90, 15, 0.8), 1),
        ((600, 90, 15, 0.8), -1),
        ((40, 60, 6, 4.5), 1),
        ((40, 10, 6, 4.5), 1),
        ((40, 60, 6, 4.5), -1),
        ((40, 0, 6, 4.5), 0),
        ((-40, 0, 6, 4.5), 0.5),
        ((40, 60, 0, 4.5), 0.3),
        ((0, 60, 0, 4.5), 0.3),
        ((600, 90, -15, 0), 0),
    ],
)
def test_degenerate_rows_agree_with_drawing_from_them(row, rho):
    x, y = np.random.default_rng(0).standard_normal((2, 400_000))
    torque = (row[0] + row[1] * (rho * y + np.sqrt(1 - rho**2) * x)) / ((row[2] + row[3] * y) * RAD)
    drawn = np.searchsorted(np.sort(torque), EDGES) / len(x)
    assert np.abs(np.cumsum(one(*row, rho=rho))[:-1] - drawn).max() < 0.003


def test_steady_speed_gives_a_normal_torque():
    expected = np.diff(stats.norm.cdf(EDGES, 600 / (15 * RAD), 90 / (15 * RAD)), prepend=0, append=1)
    np.testing.assert_allclose(one(600, 90, 15, 0), expected, atol=2e-7)


@pytest.mark.parametrize("row", [(600, 0, 15, 0), (600, 40, 15, 1), (600, 400, 15, 10)])
def test_power_in_proportion_to_speed_is_one_torque(row):
    assert one(*row, rho=1)[np.searchsorted(EDGES, 600 / (15 * RAD))] == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_a_rotor_at_rest_keeps_its_rows(method):
    found = torque_histogram([5, -5, 0], [0] * 3, [0] * 3, [0] * 3, [-1, 0, 1], method=method, rated_power_kw=2000)
    assert everything(found).tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize("method", METHODS[1:])
def test_missing_deviations_fall_back_to_method_one_and_are_counted(method):
    rows = [600, 900], pl.Series([None, 50.0]), [15, 15], pd.Series([0.5, None])
    found = torque_histogram(*rows, EDGES, method=method, rated_power_kw=2000)
    assert found.fallback_rows == 2
    assert found.bins.tolist() == np.histogram(np.array([600, 900]) / (15 * RAD), EDGES)[0].tolist()


def numbers(low, high):
    return st.one_of(st.just(0.0), st.floats(low, high), st.sampled_from([low, high]))


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            *(numbers(-100, 2500), numbers(0, 1000), numbers(-2, 20), numbers(0, 8)),
            *(st.one_of(st.just(np.nan), numbers(-100, high)) for high in (2500, 2500, 20, 20)),
        ),
        max_size=6,
    ),
    numbers(-1, 1),
)
@example([(0.0, 5.0, 10.0, 1.0, 0.0, 0.0, 0.0, 0.0)], 0.0)
@example([(0.0, 1e-157, 0.0, 1.0, *[np.nan] * 4)], 0.0)
def test_no_row_is_ever_lost(rows, rho):
    columns = np.array(rows).reshape(-1, 8).T
    extremes = dict(zip(("power_min_kw", "power_max_kw", "rotor_min_rpm", "rotor_max_rpm"), columns[4:], strict=True))
    for method in METHODS:
        found = torque_histogram(*columns[:4], EDGES, method=method, rho=rho, rated_power_kw=2000, **extremes)
        assert (everything(found) >= 0).all()
        assert everything(found).sum() == pytest.approx(len(rows), abs=1e-9)


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
@pytest.mark.parametrize("method", METHODS[1:])
def test_threads_change_no_bit(method):
    rows, before, found = random_rows(30_000), numba.get_num_threads(), []
    for threads in (1, 2):
        numba.set_num_threads(threads)
        found.append(everything(torque_histogram(*rows, EDGES, method=method, rated_power_kw=2000)))
    numba.set_num_threads(before)
    assert np.array_equal(*found)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rotor_mean_rpm": [15]}, "rotor_mean_rpm has 1 values.*equal length"),
        ({"power_std_kw": [np.nan, -1]}, "power_std_kw is -1 at index 1.*never negative"),
        ({"rotor_std_rpm": [np.inf, 1]}, "rotor_std_rpm is inf"),
        ({"power_mean_kw": [1, np.nan]}, "power_mean_kw is nan at index 1"),
        ({"power_mean_kw": ["a", "b"]}, "must hold numbers"),
        ({"edges_knm": [0, 20, 10]}, "sorted.*10 follows 20"),
        ({"edges_knm": [0, 0]}, "distinct"),
        ({"edges_knm": [0]}, "two edges"),
        ({"rho": 1.01}, "between -1 and 1"),
        ({"rho": [0, 0, 0]}, "equal length"),
        ({"method": "distribute"}, "Did you mean 'distributed'"),
        ({"method": "bounded"}, "needs rated_power_kw"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    good = {"power_mean_kw": [1, 2], "power_std_kw": [1, 2], "rotor_mean_rpm": [9, 9], "rotor_std_rpm": [1, 1]}
    with pytest.raises(ValueError, match=message):
        torque_histogram(**(good | {"edges_knm": EDGES} | change))


def test_discrepancy_is_half_the_difference_of_shares():
    assert profile_discrepancy([1, 1, 0], [0, 5, 5]) == 0.5
    under, over = (torque_histogram([power], [0], [10], [0], [0, 1]) for power in (-9, 9))
    assert profile_discrepancy(under, over) == 1
    with pytest.raises(ValueError, match="same edges"):
        profile_discrepancy(under, torque_histogram([1], [0], [10], [0], [0, 2]))
