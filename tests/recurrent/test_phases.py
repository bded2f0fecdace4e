import numpy as np
import polars as pl
import pytest

from tests.recurrent.fleets import simulated
from windrel.recurrent import NotEstimable, fit_nhpp, life_phases
from windrel.simulate.failures import Process

BATHTUB = Process(0.5, 0.3, {}, ((2.0, 1.0), (11.0, 3.2)), (0.4, 3.0))


@pytest.fixture(scope="module")
def bathtub():
    return simulated(process=BATHTUB, units=600)


def test_a_bathtub_has_its_three_phases(bathtub):
    found = life_phases(bathtub, resamples=50)
    assert found.kinks == pytest.approx((2, 11), abs=0.3)
    assert found.phases["label"].to_list() == ["early", "intrinsic", "deterioration"]
    kinks = found.phases[1:]
    assert (kinks["start_lower"].to_numpy() < [2, 11]).all()
    assert (kinks["start_upper"].to_numpy() > [2, 11]).all()
    assert found.phases["failures"].sum() == bathtub["events"].sum()
    np.testing.assert_allclose(found.curve["fitted_mcf"][100:], found.curve["mcf"][100:], rtol=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_frailty_and_late_entry_make_no_kink(seed):
    rows = simulated(process=Process(1.5, 3.0), variance=1.0, seed=seed)
    found, fit = life_phases(rows, resamples=50), fit_nhpp(rows)
    phase = found.phases.row(0, named=True)
    assert (found.kinks, phase["label"]) == ((), "deterioration")
    assert phase["shape"] == pytest.approx(fit.shape)
    assert phase["upper"] - phase["lower"] == pytest.approx(2 * 1.96 * fit.shape_std_error, rel=0.4)


def test_an_old_generation_is_not_taken_for_ageing():
    rows = simulated(units=500, process=Process(1.0, 1.0, {"commissioning_year": -0.15}))
    assert life_phases(rows, resamples=50).phases["label"][-1] == "deterioration"
    assert life_phases(rows, ["commissioning_year"], resamples=50).phases["label"].to_list() == ["intrinsic"]


def test_kinks_can_be_fixed(bathtub):
    assert life_phases(bathtub, kinks=[5], resamples=50).phases["start"].to_list() == [0, 5]
    assert life_phases(bathtub, kinks=[], resamples=50).kinks == ()
    with pytest.raises(NotEstimable, match="phase from age 40"):
        life_phases(bathtub, kinks=[40])
    with pytest.raises(ValueError, match="ascending"):
        life_phases(bathtub, kinks=[5, 2])


def test_the_log_log_slope_needs_turbines_from_new():
    rows = simulated(process=Process(0.7, 0.5), units=400)
    assert life_phases(rows, resamples=50).phases["loglog_slope"].item() == pytest.approx(0.7, abs=0.08)
    assert life_phases(rows.filter(pl.col("start") > 3), kinks=[], resamples=50).phases["loglog_slope"].item() is None


def test_one_turbine_gets_no_false_certainty():
    rows = simulated(process=Process(1.0, 0.2), units=1, variance=0)
    phase = life_phases(rows, resamples=50).phases.row(0, named=True)
    assert phase["label"] == "intrinsic"
    assert phase["upper"] - phase["lower"] > 0.5
