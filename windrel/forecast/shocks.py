"""Good and bad spells: how far past failures strayed from a model, beyond what chance explains.

A storm, a bad batch or a windy year moves many failures at once. Each kind of shock is a gamma multiplier with
mean 1, and is named by the axes along which it is drawn anew: farm, subsystem, year and month.
"""

import numpy as np

FARM, SUBSYSTEM, YEAR, MONTH = range(4)
Kind = frozenset[int]
# Months within their year, years within the history, and lasting differences, which a constant rate leaves.
_SPANS: tuple[tuple[int | None, set[int]], ...] = ((MONTH, {YEAR, MONTH}), (YEAR, {YEAR}), (None, set()))
_PLACES: tuple[set[int], ...] = ({FARM, SUBSYSTEM}, {FARM}, {SUBSYSTEM}, set())
_EVIDENCE = 2.5  # standard errors
_LARGEST = 5.0


def estimate_shocks(observed: np.ndarray, expected: np.ndarray) -> dict[Kind, float]:
    """The variance of each kind that the past shows, from counts by farm, subsystem and month up to the origin.

    Summed over a kind's groups, (observed - expected)² - observed has the mean 0 under chance alone, and grows with
    each variance by the squared means of the groups that the two kinds share. Kinds enter one at a time.
    """
    observed, expected = _in_years(observed), _in_years(expected)
    found: dict[Kind, float] = {}
    for within, times in _SPANS:
        kinds = [frozenset(place | times) for place in _PLACES if times or FARM in place]
        excess = np.array([_excess(observed, expected, kind, within) for kind in kinds])
        excess -= [sum(v * _overlap(expected, kind, other) for other, v in found.items()) for kind in kinds]
        overlaps = np.array([[_overlap(expected, one, other) for other in kinds] for one in kinds])
        found |= {kinds[index]: min(variance, _LARGEST) for index, variance in _select(excess, overlaps).items()}
    return found


def _in_years(months: np.ndarray) -> np.ndarray:
    """With an axis of years, counted back from the last month."""
    padded = np.pad(months, ((0, 0), (0, 0), (-months.shape[2] % 12, 0)))
    return padded.reshape(*months.shape[:2], -1, 12)


def _summed(values: np.ndarray, kind: Kind) -> np.ndarray:
    return np.asarray(values.sum(axis=tuple({FARM, SUBSYSTEM, YEAR, MONTH} - kind), keepdims=True))


def _overlap(expected: np.ndarray, one: Kind, other: Kind) -> float:
    return float((_summed(expected, one | other) ** 2).sum())


def _excess(observed: np.ndarray, expected: np.ndarray, kind: Kind, within: int | None) -> float:
    """Measured against each group's own total along an axis, which takes out the fit and any longer shock."""
    counts, means = _summed(observed, kind), _summed(expected, kind)
    if within is None:
        return float(((counts - means) ** 2 - counts).sum())
    share = means / (means.sum(axis=within, keepdims=True) + 1e-300)
    total, free = counts.sum(axis=within, keepdims=True), 1 - share
    squares = (counts - total * share) ** 2 / np.maximum(free, 1e-9) - total * share
    return float(squares[free > 0.05].sum())


def _select(excess: np.ndarray, overlaps: np.ndarray) -> dict[int, float]:
    """Forward selection; under chance alone the covariance of `excess` is twice `overlaps`."""
    chosen: dict[int, float] = {}
    while True:
        trials = []
        for index in sorted(set(range(len(excess))) - set(chosen)):
            at = [*chosen, index]
            block = overlaps[np.ix_(at, at)]
            if np.linalg.cond(block) < 1e9:
                inverse = np.linalg.inv(block)
                variances = inverse @ excess[at]
                if (variances > 0).all():
                    trials.append((variances[-1] / np.sqrt(2 * inverse[-1, -1]), dict(zip(at, variances, strict=True))))
        evidence, best = max(trials, key=lambda trial: trial[0], default=(0.0, {}))
        if evidence < _EVIDENCE:
            return {index: float(variance) for index, variance in chosen.items()}
        chosen = best
