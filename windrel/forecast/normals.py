"""Normal weather from a few years of it."""

import numpy as np

_ANGLES = np.outer(np.arange(12), [1, 2]) * np.pi / 6
_WAVES = np.c_[np.ones(12), np.cos(_ANGLES), np.sin(_ANGLES)]
_ONTO_WAVES = _WAVES @ np.linalg.pinv(_WAVES)
# With this many years, half of what a calendar month differs from the waves is believed.
_YEARS_FOR_HALF = 10


def smoothed(means: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Means by site and calendar month, drawn towards a yearly and a half-yearly wave.

    One stormy February among three would else pass for the climate. A site that lacks a month keeps its means.
    """
    waves = means @ _ONTO_WAVES
    return np.where(np.isnan(waves), means, waves + years / (years + _YEARS_FOR_HALF) * (means - waves))
