"""Simulated raw files, through the readers and the assets, give their truth back."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from tests.projects import Folder
from windrel.simulate.project import simulate_project

QUICK = "[recurrent]\nsubsamples = 5\nresamples = 50\nmin_failures = 150\n"


@pytest.fixture(scope="module")
def fleets(tmp_path_factory):
    built = []
    for seed in (11, 12, 13):
        folder = Folder(tmp_path_factory.mktemp("fleet"))
        truth = simulate_project(folder.path, farms=3, turbines=50, years=4, scada_farms=0, seed=seed)
        folder.settings(QUICK)
        folder.build("nhpp_coefficients")
        assert not folder.errors
        built.append((folder, truth))
    return built


def deviations(folder, truth):
    """How many standard errors each of the converter's estimates lies from its truth.

    They are read from the interval on the truth's side, since that of the frailty variance is not symmetric.
    """
    converter = truth["subsystems"]["MSE"]
    right = {**converter["coefficients"], "shape": converter["shape"], "frailty_variance": truth["frailty_variance"]}
    rows = folder.table("nhpp_coefficients").filter(pl.col("term").is_in(list(right)), subsystem="MSE", model="full")
    found = {}
    for term, estimate, lower, upper in rows["term", "estimate", "lower", "upper"].rows():
        found[term] = (
            1.96 * (estimate - right[term]) / (upper - estimate if right[term] > estimate else estimate - lower)
        )
    return found


def test_estimates_scatter_about_the_truth_as_their_errors_say(fleets):
    found = [deviations(*fleet) for fleet in fleets]
    assert all({"absolute_humidity_gm3", "load_fraction", "commissioning_year", "shape"} <= set(one) for one in found)
    every = np.array([value for one in found for value in one.values()])
    assert np.abs(every).max() < norm.isf(0.01 / 2 / len(every))  # all together, 99 times in 100
    assert 0.5 < np.sqrt(np.mean(every**2)) < 1.5


def test_humidity_is_found_to_drive_converter_failures(fleets):
    rows = pl.concat(folder.table("nhpp_coefficients") for folder, _ in fleets)
    humidity = rows.filter(subsystem="MSE", model="climate", term="absolute_humidity_gm3")
    assert humidity.height == 3
    weights = humidity["std_error"] ** -2
    pooled, error = (humidity["estimate"] * weights).sum() / weights.sum(), weights.sum() ** -0.5
    assert pooled > 4 * error
    assert pooled == pytest.approx(0.07, abs=3 * error)


def test_every_failure_is_in_the_whole_turbine_model(fleets):
    for folder, _ in fleets:
        model = folder.table("nhpp_models").filter(subsystem="all", model="climate")
        assert model["failures"].item() == folder.table("failures").height
