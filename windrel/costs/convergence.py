"""Rank-normalised split R-hat and effective sample size. `chains` has a row for each chain."""

import numpy as np
from scipy import special


def r_hat(chains: np.ndarray) -> float:
    """The worse of the R-hats of the draws and of their distances from the median."""
    found = []
    for values in (chains, np.abs(chains - np.median(chains))):
        within, total = _variances(_split(_scores(values)))
        found.append(np.sqrt(total / within))
    return float(max(found))


def effective_size(chains: np.ndarray) -> float:
    """The least of the effective sizes of the bulk and of the two 5% tails."""
    low, high = np.quantile(chains, [0.05, 0.95])
    return min(
        _effective(_split(values)) for values in (_scores(chains), 1.0 * (chains <= low), 1.0 * (chains >= high))
    )


def _split(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _scores(chains: np.ndarray) -> np.ndarray:
    _, inverse, ties = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return special.ndtri((ranks - 0.375) / (chains.size + 0.25))[inverse].reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[float, float]:
    length = chains.shape[1]
    within = max(chains.var(axis=1, ddof=1).mean(), 1e-12)
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def _effective(chains: np.ndarray) -> float:
    """By Geyer's initial monotone sequence."""
    length = chains.shape[1]
    within, total = _variances(chains)
    spectrum = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    correlation = 1 - (within - np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length) / total
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    return float(chains.size / max(2 * np.minimum.accumulate(pairs).clip(0).sum() - 1, 1))
