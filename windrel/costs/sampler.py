"""Independence Metropolis chains for the four hyperparameters, from a mixture that is fitted beforehand.

A point is (log a_lambda, log mean_lambda, log a_phi, log mean_phi). Proposals do not depend on the chain, so the
density is evaluated for all of them at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, special

Density = Callable[[np.ndarray], np.ndarray]
CHAINS = 4
_FREEDOM = 5.0
_WARM_UP = 25
_ROUNDS = 3
_SIZE = 4
# Vague priors end near this log of a gamma shape.
_PLATEAU_END = 7.5


@dataclass(frozen=True)
class _Mixture:
    """Student densities: their shares, centres and the Cholesky factors of their scales."""

    shares: np.ndarray
    centres: np.ndarray
    factors: np.ndarray

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        part = rng.choice(len(self.shares), count, p=self.shares)
        steps = rng.standard_normal((count, _SIZE)) * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        return self.centres[part] + np.einsum("nij,nj->ni", self.factors[part], steps)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        steps = np.linalg.inv(self.factors) @ (np.ascontiguousarray(points.T) - self.centres[..., None])
        heights = self.shares / np.linalg.det(self.factors)
        kernels = np.exp(-(_FREEDOM + _SIZE) / 2 * np.log1p((steps**2).sum(axis=1) / _FREEDOM))
        return np.log((heights[:, None] * kernels).sum(axis=0))


def run_chains(
    density: Density, start: np.ndarray, length: int, thin: int, trials: int, rng: np.random.Generator
) -> np.ndarray:
    """`length` points of each chain, every `thin`-th kept. Each round of tuning evaluates `trials` points."""
    proposal = _at_mode(density, start)
    for _ in range(_ROUNDS):
        points = proposal.draw(trials, rng)
        weights = special.softmax(density(points) - proposal.log_density(points))
        proposal = _refit(points, weights)
    steps = _WARM_UP + length * thin
    points = proposal.draw(CHAINS * steps, rng)
    log_weights = density(points) - proposal.log_density(points)
    offered = (log_weights + rng.standard_exponential(len(points))).tolist()
    weight = log_weights.tolist()
    visited = []
    held = 0
    for index in range(len(points)):
        if index % steps == 0 or offered[index] > weight[held]:
            held = index
        visited.append(held)
    return points[np.reshape(visited, (CHAINS, steps))[:, _WARM_UP::thin]]


def _at_mode(density: Density, start: np.ndarray) -> _Mixture:
    axes = np.eye(_SIZE)

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        values = -np.maximum(density(point + 2e-3 * np.vstack([np.zeros(_SIZE), axes, -axes])), -1e15)
        return values[0], (values[1 : 1 + _SIZE] - values[1 + _SIZE :]) / 4e-3

    bounds = [(-4, 9), (start[1] - 8, start[1] + 8), (-2, 9), (-4, 4)]
    mode = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-11}).x
    step = np.array([0.05, 0.01, 0.05, 0.01])
    corners = [i * one + j * other for one, other in product(axes * step, repeat=2) for i in (1, -1) for j in (1, -1)]
    values = density(mode + np.array(corners)).reshape(_SIZE, _SIZE, 4)
    curvatures, directions = np.linalg.eigh(-(values * [1, -1, -1, 1]).sum(axis=2) / (4 * np.outer(step, step)))
    scale = (directions / np.maximum(curvatures, 0.3)) @ directions.T
    return _Mixture(np.ones(1), mode[None], np.linalg.cholesky(scale)[None])


def _refit(points: np.ndarray, weights: np.ndarray) -> _Mixture:
    """A part for each range of the two gamma shapes, along which the posterior is a funnel, and a wide one."""
    weights = np.minimum(weights, np.sort(weights)[-10]) + 1e-300
    weights /= weights.sum()
    effective = 1 / (weights**2).sum()
    whole = np.cov(points.T, aweights=weights, bias=True) + 1e-10 * np.eye(_SIZE)
    shares = [0.1]
    centres = [np.average(points, 0, weights)]
    scales = [2.5 * whole]
    cells = np.zeros(len(points), dtype=int)
    for axis, cuts in ((0, [0.25, 0.75]), (2, [0.2, 0.55, 0.85])):
        edges = np.quantile(points[:, axis], cuts, weights=weights, method="inverted_cdf")
        cells = 4 * cells + np.searchsorted(edges, points[:, axis])
    for cell in np.unique(cells):
        inside = points[cells == cell]
        own = weights[cells == cell]
        trust = effective * own.sum() / (effective * own.sum() + 6)
        shares.append(0.9 * own.sum())
        centres.append(np.average(inside, 0, own))
        scales.append(trust * np.cov(inside.T, aweights=own / own.sum(), bias=True) + (1 - trust) * 0.7 * whole)
    # Where turbines may all be alike, the posterior has a low plateau out to the prior's end. A chain that found
    # it by chance would stick there, so it gets a part of its own.
    for axis, share in ((0, 0.05), (2, 0.12)):
        edge = np.quantile(points[:, axis], 0.9, weights=weights, method="inverted_cdf")
        top = points[:, axis] >= edge
        reach = max(_PLATEAU_END - edge, 1.0)
        centre = np.average(points[top], 0, weights[top])
        scale = whole.copy()
        scale[axis], scale[:, axis] = 0, 0
        centre[axis] = edge + 0.4 * reach
        scale[axis, axis] = (0.35 * reach) ** 2
        shares.append(share)
        centres.append(centre)
        scales.append(scale)
    return _Mixture(np.array(shares) / sum(shares), np.array(centres), np.linalg.cholesky(np.array(scales)))
