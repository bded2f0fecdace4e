"""Simulated futures. Totals are added up path by path, so that their intervals keep what the parts have in common."""

from collections.abc import Iterator, Mapping

import numpy as np

from windrel.forecast.prediction import Prediction
from windrel.forecast.shocks import FARM, MONTH, SUBSYSTEM, YEAR, Kind, estimate_shocks
from windrel.forecast.years import year_variances
from windrel.glossary.levels import FORECAST_TAILS
from windrel.sampling import poisson


def simulate(
    prediction: Prediction, observed: np.ndarray, paths: int, seed: int, monthly: bool = True
) -> Iterator[tuple[int | None, np.ndarray]]:
    """Each farm's failures by subsystem, month and path, and last, under None, the fleet's.

    The replacements of large parts are among them. `observed` are the past failures by farm, subsystem and month.
    """
    large = prediction.large
    replaced = large.draw(paths, seed) if large else None
    fleet = np.zeros((observed.shape[1], prediction.future.shape[2] if monthly else 1, paths), dtype=np.int64)
    for farm, counts in enumerate(simulate_ordinary(prediction, observed, paths, seed, monthly)):
        if not prediction.expected[farm].any():
            continue
        if large and replaced:
            component, month, path = replaced[farm]
            own = large.subsystem[component] >= 0
            counts += tally(counts.shape, large.subsystem[component[own]], month[own] * monthly, path[own])
        fleet += counts
        yield farm, counts
    yield None, fleet


def simulate_ordinary(
    prediction: Prediction, observed: np.ndarray, paths: int, seed: int, monthly: bool = True
) -> Iterator[np.ndarray]:
    """For each farm in turn, the failures that end no large part's life, by subsystem, month and path.

    They vary by chance, by the errors of the fit, and by the shocks that it left in the `observed` past.
    """
    rng = np.random.default_rng(seed)
    if prediction.large:
        observed = observed - prediction.large.past
    shock_variances = estimate_shocks(observed, prediction.past)
    transient: dict[Kind, float | np.ndarray] = {kind: value for kind, value in shock_variances.items() if YEAR in kind}
    persistent = {kind: value for kind, value in shock_variances.items() if YEAR not in kind}
    transient |= year_variances(observed, prediction.past, shock_variances, prediction.is_uniform, paths, rng)

    # The model was fitted to years that had shocks of their own, so its estimates are less certain than
    # Poisson noise alone would make them. Widen the future's shocks to allow for that.
    inflation = 1 + _estimation_to_poisson_variance(prediction)
    of_farms = {kind: inflation * value for kind, value in transient.items() if FARM in kind}
    of_fleet = {kind: inflation * value for kind, value in transient.items() if FARM not in kind}

    size = (*prediction.future.shape[1:], paths)
    persistent_multipliers = _persistent(persistent, prediction.past, paths, rng)
    shared_errors = rng.standard_normal((prediction.shared.shape[-1], paths), dtype=np.float32)
    fleet_multipliers = _shocks(of_fleet, size, rng).astype(np.float32)
    # Shocks by month are by far the most numbers. The farms take the same draws of them, each on other paths.
    by_month = {kind: value for kind, value in of_farms.items() if MONTH in kind and np.ndim(value) == 0}
    by_year = {kind: value for kind, value in of_farms.items() if kind not in by_month}
    monthly_shocks = _shocks(by_month, size, rng).astype(np.float32)
    shifts = rng.permutation(paths)
    for farm, (mean, shared, own) in enumerate(zip(prediction.future, prediction.shared, prediction.own, strict=True)):
        if not mean.any():
            yield np.zeros((size[0], size[1] if monthly else 1, paths), dtype=np.int64)
            continue
        error = (shared.reshape(mean.size, -1).astype(np.float32) @ shared_errors).reshape(size)
        error += (own @ rng.standard_normal((own.shape[1], paths))).astype(np.float32)[:, None]
        # The lognormal multiplier that has the mean 1 and this variance.
        variance = ((shared**2).sum(axis=2) + (own**2).sum(axis=1, keepdims=True))[..., None] + 1e-12
        error *= np.sqrt(np.log1p(variance) / variance).astype(np.float32)
        means = np.exp(error, out=error)
        means *= (mean[..., None] / np.sqrt(1 + variance)).astype(np.float32)
        means *= fleet_multipliers
        means *= np.roll(monthly_shocks, shifts[farm % paths], axis=2)
        means *= (persistent_multipliers[farm] * _shocks(by_year, size, rng)).astype(np.float32)
        yield poisson(means if monthly else means.sum(axis=1, keepdims=True), rng)


def _estimation_to_poisson_variance(prediction: Prediction) -> float:
    """The variance that the fit's errors give the fleet's total, over that of chance; at most 1."""
    shared = np.einsum("fsm,fsmk->k", prediction.future, prediction.shared)
    own = np.einsum("fsm,fsk->fk", prediction.future, prediction.own)
    return float(min(((shared**2).sum() + (own**2).sum()) / max(prediction.future.sum(), 1e-12), 1.0))


def _persistent(variances: Mapping[Kind, float], past: np.ndarray, paths: int, rng: np.random.Generator) -> np.ndarray:
    """Each farm's multipliers. Among the farms observed they only share out the fleet's rate, which is known."""
    if not variances:
        return np.ones(len(past))
    weights = past.sum(axis=2)[..., None, None]
    drawn = np.array([_shocks(variances, (past.shape[1], 1, paths), rng) for _ in past]) + 1e-12
    shares = drawn / np.where(weights.any(axis=0), (drawn * weights).sum(axis=0), 1)
    return np.where(weights > 0, shares / shares.mean(axis=-1, keepdims=True), drawn)


def _shocks(
    variances: Mapping[Kind, float | np.ndarray], size: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    product = np.ones((1, 1, 1))
    for kind, variance in variances.items():
        shape = (size[0] if SUBSYSTEM in kind else 1, size[1] if MONTH in kind else 1, size[2])
        if isinstance(variance, np.ndarray):  # a path may draw a large one, at which a gamma law would reach to zero
            product = product * rng.lognormal(-np.log1p(variance) / 2, np.sqrt(np.log1p(variance)), shape)
        else:
            product = product * rng.gamma(1 / variance, variance, shape)
    return product


def tally(shape: tuple[int, ...], *indices: np.ndarray) -> np.ndarray:
    """How often each place of an array of this shape is among some indices."""
    return np.bincount(np.ravel_multi_index(indices, shape), minlength=int(np.prod(shape))).reshape(shape)


def quantile(counts: np.ndarray, *shares: float) -> list[np.ndarray]:
    """The least counts that such shares of the paths, along the last axis, do not exceed."""
    ordered = np.sort(counts, axis=-1)
    return [ordered[..., int(np.ceil(share * counts.shape[-1] - 1e-9)) - 1] for share in shares]


def interval(counts: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The central 90%, but reaching at least to the mean: where failures are rare, from 0 to 1 and not to 0."""
    lower, upper = quantile(counts, *FORECAST_TAILS)
    return np.minimum(lower, np.floor(expected)), np.maximum(upper, np.ceil(expected))
