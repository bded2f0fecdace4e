"""Random draws for simulations that need a hundred million of them, in a fraction of NumPy's time."""

import numpy as np

# Above this mean, NumPy's rejection sampler is the quicker.
_MOST_FOR_INVERSION = 16.0
_FEWEST_FOR_INVERSION = 2000
# Rounding could leave a uniform number above every sum. No count comes near this one by chance.
_MOST_ROUNDS = 80


def poisson(means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Poisson counts, by inverting the distribution function of all the small means at once."""
    flat = means.ravel()
    if flat.size < _FEWEST_FOR_INVERSION or not flat.mean() < _MOST_FOR_INVERSION / 2:
        return rng.poisson(means)
    large = np.flatnonzero(flat > _MOST_FOR_INVERSION)
    small = np.minimum(flat, _MOST_FOR_INVERSION, dtype=np.float64)
    chance = np.exp(-small)
    counts = _counts_from(0, small, chance, rng.random(flat.size) - chance).astype(np.int64)
    counts[large] = rng.poisson(flat[large])
    return counts.reshape(means.shape)


def _counts_from(count: int, means: np.ndarray, chance: np.ndarray, left: np.ndarray) -> np.ndarray:
    """`chance` is that of `count`, and `left` the uniform number less the chances up to it."""
    counts = np.full(len(means), count, dtype=np.uint8)
    while count < _MOST_ROUNDS and (undecided := np.count_nonzero(goes_on := left > 0)):
        if 4 * undecided < len(means) and len(means) > 500:
            rest = np.flatnonzero(goes_on)
            counts[rest] = _counts_from(count, means[rest], chance[rest], left[rest])
            break
        count += 1
        counts += goes_on
        chance *= means
        chance *= 1 / count
        left -= chance
    return counts


class Deck:
    """A long, shuffled sequence of values, from which each draw cuts a run at a random place.

    The values within a run are as good as independent. Two runs may overlap, but almost never in step, so a path
    that adds up many draws still adds up independent values.
    """

    def __init__(self, values: np.ndarray, rng: np.random.Generator) -> None:
        self._size = len(values)
        self._twice = np.tile(rng.permutation(values.astype(np.float32)), 2)
        self._twice.flags.writeable = False

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The values are not to be changed."""
        if count > self._size:
            return np.concatenate([self.draw(self._size, rng), self.draw(count - self._size, rng)])
        start = rng.integers(self._size)
        return self._twice[start : start + count]
