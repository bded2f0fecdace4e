"""The hierarchy's likelihood with every turbine's own lambda and phi integrated out.

With n events, S the sum of their log(reference / age) and E(phi) the exposure, lambda integrates to

    phi^n exp(-phi S) Gamma(a + n) / Gamma(a) b^a / (b + E(phi))^(a + n)

In the paper's form E is 1 and phi integrates too. Otherwise phi's posterior is close to a gamma density, whose
Gauss-Laguerre rule does the integral. `hyper` has the columns a_lambda, b_lambda, a_phi and b_phi.
"""

from functools import cache, reduce

import numpy as np
from scipy.special import gammaln

from windrel.costs.units import Units

_NODES = 7
# Rules are tabulated for gamma shapes on this grid of logs.
_FIRST = -7.0
_SPACING = 0.02
_RULES = 1100
_CACHED_VALUES = 16_000
_METROPOLIS_STEPS = 3


@cache
def _rules() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes over their mean, their logs, and the log weights for an integral over log phi; by Golub and Welsch."""
    shape = np.exp(_FIRST + _SPACING * np.arange(_RULES))[:, None]
    order = np.arange(_NODES)
    jacobi = np.zeros((_RULES, _NODES, _NODES))
    jacobi[:, order, order] = 2 * order + shape
    jacobi[:, order[1:], order[:-1]] = np.sqrt(order[1:] * (order[:-1] + shape))
    nodes, vectors = np.linalg.eigh(jacobi)
    weights = np.log(vectors[:, 0] ** 2) + gammaln(shape) - shape * np.log(nodes) + nodes
    return (nodes / shape).T.copy(), np.log(nodes / shape).T.copy(), weights.T.copy()


class _Shapes:
    """The unnormalised posterior of each unit's log phi: a row for each row of `hyper`, a column for each unit."""

    def __init__(self, units: Units, hyper: np.ndarray) -> None:
        self.units = units
        a_lambda, self.b_lambda, self.a_phi, self.b_phi = hyper.T[:, :, None]
        self.count = a_lambda + units.events
        self.power, self.rate = self.a_phi + units.events, self.b_phi + units.log_ratios

    def log_density(self, phi: np.ndarray, log_phi: np.ndarray) -> np.ndarray:
        return self.power * log_phi - self.rate * phi - self._of_exposure(phi)

    def _of_exposure(self, phi: np.ndarray) -> np.ndarray:
        total = self.units.exposure(phi)[0]
        total += self.b_lambda
        np.log(total, out=total)
        total *= self.count
        return total

    def matching_gamma(self) -> tuple[np.ndarray, np.ndarray]:
        """Shape and mean of the gamma density with the same mode and curvature in log phi."""
        # Newton's method begins where the mode would be if the exposure grew at all shapes as it does at 1.
        exposure, first = self.units.exposure(np.ones(len(self.units)), 1)
        rate = np.maximum(self.rate + self.count * first / (self.b_lambda + exposure), 0.5 * self.b_phi)
        phi = np.clip(self.power / rate, 0.02, 20)
        for _ in range(15):
            exposure, first, second = self.units.exposure(phi, 2)
            share = phi / (self.b_lambda + exposure)
            first = first * share
            pull = self.rate * phi + self.count * first
            curvature = np.maximum(pull + self.count * (second * share * phi - first**2), 0.25 * self.b_phi * phi)
            slope = self.power - pull
            ratio = np.clip(1 + slope / curvature, 0.3, 2.5)
            phi = phi * ratio
            if not (slope**2 > 0.2 * curvature).any():
                break
        return curvature * ratio, phi

    def log_integral(self) -> np.ndarray:
        shape, mean = self.matching_gamma()
        rule = np.clip(np.nan_to_num((np.log(shape) - _FIRST) / _SPACING + 0.5), 0, _RULES - 1).astype(np.intp)
        # Each term is `log_density` at a node, less a part that they share. This is the sampler's inner loop.
        terms = []
        for node, log_node, log_weight in zip(*_rules(), strict=True):
            phi = mean * node.take(rule)
            term = log_node.take(rule)
            term *= self.power
            term += log_weight.take(rule)
            term -= self._of_exposure(phi)
            phi *= self.rate
            term -= phi
            terms.append(term)
        largest = reduce(np.maximum, terms)
        total = sum(np.exp(np.subtract(term, largest, out=term), out=term) for term in terms)
        return np.asarray(self.power * np.log(mean) + largest + np.log(total))


def log_likelihood(units: Units, hyper: np.ndarray) -> np.ndarray:
    """For each row of `hyper`, up to a constant."""
    size = len(units)
    counts, often = np.unique(units.events, return_counts=True)
    block = max(_CACHED_VALUES // len(units.low), 1)
    conjugate = units.conjugate
    parts = []
    for rows in np.split(hyper, range(block, len(hyper), block)):
        a_lambda, b_lambda, a_phi, b_phi = rows.T
        total = size * (a_lambda * np.log(b_lambda) - gammaln(a_lambda) + a_phi * np.log(b_phi) - gammaln(a_phi))
        total += (gammaln(a_lambda[:, None] + counts) * often).sum(axis=1)
        shapes = _Shapes(units, rows)
        if conjugate:
            total += (gammaln(a_phi[:, None] + counts) * often).sum(axis=1)
            total -= (shapes.power * np.log(shapes.rate)).sum(axis=1) + shapes.count.sum(axis=1) * np.log1p(b_lambda)
        else:
            total += shapes.log_integral().sum(axis=1)
        parts.append(total)
    return np.concatenate(parts)


def draw_units(units: Units, hyper: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's lambda and phi given its own history: a row for each row of `hyper`."""
    shapes = _Shapes(units, hyper)
    tiny = 1e-12
    if units.conjugate:
        phi = np.maximum(rng.standard_gamma(shapes.power) / shapes.rate, tiny)
    else:
        # Metropolis steps from a slightly wider gamma remove what the match gets wrong.
        shape, mean = shapes.matching_gamma()
        shape = 0.9 * shape
        phi = mean
        held = np.full(mean.shape, -np.inf)
        for _ in range(1 + _METROPOLIS_STEPS):
            proposed = np.maximum(rng.standard_gamma(shape) * mean / shape, tiny)
            logs = np.log(proposed)
            weight = shapes.log_density(proposed, logs) - shape * (logs - proposed / mean)
            accept = weight + rng.standard_exponential(mean.shape) > held
            phi = np.where(accept, proposed, phi)
            held = np.where(accept, weight, held)
    return rng.standard_gamma(shapes.count) / (shapes.b_lambda + units.exposure(phi)[0]), phi
