import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.recurrent.fleets import intervals
from windrel.recurrent import mean_cumulative

# For each unit and year of age: not at risk, or the failures at its end.
YEARS = st.lists(st.lists(st.sampled_from([None, 0, 0, 1, 2]), min_size=6, max_size=6), min_size=1, max_size=6)


@given(YEARS)
def test_gaps_late_entry_and_ties_agree_with_the_definition(years):
    years = [*years, [1, *[None] * 5]]
    rows = [(u, age, age + 1, n) for u, own in enumerate(years) for age, n in enumerate(own) if n is not None]
    events = np.array(years, dtype=float)
    events = events[:, np.nansum(events, axis=0) > 0]
    at_risk, mean = np.isfinite(events).sum(axis=0), np.nanmean(events, axis=0)
    influence = np.nancumsum((events - mean) / at_risk, axis=1)
    curve = mean_cumulative(intervals(*rows[::-1]))
    np.testing.assert_array_equal(curve["at_risk"], at_risk)
    np.testing.assert_allclose(curve["mcf"], np.cumsum(mean))
    np.testing.assert_allclose(curve["std_error"], np.sqrt((influence**2).sum(axis=0)), atol=1e-10)


def test_no_failures_give_an_empty_curve():
    assert mean_cumulative(intervals(("A", 0, 3, 0))).is_empty()


def test_one_unit_has_no_band():
    curve = mean_cumulative(intervals(("A", 0, 3, 1), ("A", 3, 4, 2)))
    assert curve["mcf"].to_list() == [1, 3]
    assert curve["lower"].is_null().all()


def test_the_band_is_the_95_percent_one_on_the_log_scale():
    counts = np.array([0, 1, 1, 2, 6])
    curve = mean_cumulative(intervals(*((unit, 0, 1, count) for unit, count in enumerate(counts))))
    logs = stats.norm.interval(0.95, np.log(counts.mean()), counts.std() / np.sqrt(5) / counts.mean())
    np.testing.assert_allclose(curve["lower", "upper"].row(0), np.exp(logs))
