"""The renewal function: how many parts a position uses up, if each is replaced when it fails."""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.ndimage import map_coordinates

# Times are in units of the Weibull scale. Past the last, renewals come at a steady rate.
_STEP = 0.025
_TIMES = _STEP * np.arange(321)


def renewals_by_step(failed_by: np.ndarray) -> np.ndarray:
    """Expected renewals in each of some equal steps, given a new part's chance to have failed by each edge.

    The last axis is time. A renewal is taken to fall anywhere in its step with equal chance.
    """
    first = np.diff(failed_by)
    following = successor_chances(failed_by)
    renewals = np.zeros_like(first)
    for step in range(first.shape[-1]):
        earlier = (renewals[..., :step] * following[..., step:0:-1]).sum(axis=-1)
        renewals[..., step] = (first[..., step] + earlier) / (1 - following[..., 0])
    return renewals


def successor_chances(failed_by: np.ndarray) -> np.ndarray:
    """The chance that a part fitted within a step fails in that step, in the next, and so on."""
    at_middles = (failed_by[..., 1:] + failed_by[..., :-1]) / 2
    return np.diff(at_middles, prepend=0.0)


@lru_cache(maxsize=8)
def _table(shape: float) -> np.ndarray:
    failed_by = -np.expm1(-(_TIMES**shape))
    following = successor_chances(failed_by)
    # On a grid, the renewal equation is a triangular Toeplitz system.
    first_column = np.r_[1 - following[0], -following[1:]]
    renewals = solve_toeplitz((first_column, np.zeros(len(following))), np.diff(failed_by), check_finite=False)
    return np.r_[0.0, np.cumsum(renewals)] - failed_by


def later_renewals(times: np.ndarray, shape: float) -> np.ndarray:
    """Expected renewals other than the first, by each time in units of the Weibull scale."""
    table = _table(shape)
    place = times / _STEP
    last = len(table) - 3
    # A smooth spline, since the likelihood is differentiated twice through it.
    within = map_coordinates(table, np.minimum(place, last)[None], order=2, prefilter=False, mode="mirror")
    return np.asarray(within + np.maximum(place - last, 0) * (table[-2] - table[-3]))
