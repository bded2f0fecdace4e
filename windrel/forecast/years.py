"""Good and bad years of the whole fleet. A history holds few of them, so their variance is itself uncertain."""

import numpy as np

# The prior of their standard deviation is exponential with a mean of 10%, here at equal steps of probability.
_VARIANCES = (0.1 * np.log1p(-(np.arange(1000) + 0.5) / 1000)) ** 2
_FEWEST_EXPECTED = 5


def year_variances(
    observed: np.ndarray, expected: np.ndarray, noise: np.ndarray, paths: int, rng: np.random.Generator
) -> np.ndarray | None:
    """A variance for each path, drawn from its posterior; None unless the years are likelier with one than without.

    The arguments are by year: the fleet's failures, their means, and their variances under all else.
    """
    kept = expected >= _FEWEST_EXPECTED
    if kept.sum() < 2:
        return None
    ratios = observed[kept] / expected[kept]
    weights = 1 / (np.r_[0, _VARIANCES][:, None] + noise[kept] / expected[kept] ** 2)
    squares = (ratios - (weights @ ratios / weights.sum(axis=1))[:, None]) ** 2 * weights
    # Restricted, since the level was fitted to these years.
    logs = (np.log(weights).sum(axis=1) - np.log(weights.sum(axis=1)) - squares.sum(axis=1)) / 2
    none, some = np.split(np.exp(logs - logs.max()), [1])
    return rng.choice(_VARIANCES, paths, p=some / some.sum()) if some.mean() > none[0] else None
