"""The best power law between each two ages of a grid, and the ways of joining those into life phases."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from windrel.exposure.histories import Histories

# BIC's penalty grows with the failures, and with very few it is too light for a search over every age.
MIN_PHASE_FAILURES = 20
# A burst of failures is no phase of life.
MIN_PHASE_SHARE = 0.03
# Of a free jump in log intensity: a doubling or a halving is ordinary.
_JUMP_DEVIATION = 0.7
_SHAPES = np.concatenate([np.linspace(-6, -0.6, 10), np.linspace(-0.45, -0.05, 5), np.geomspace(0.05, 25, 110)])


def at_risk_between(histories: Histories, ages: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight at risk between each two ages, among which must be every start and stop."""
    rows = histories.exposure
    kept = histories.included[rows.unit]
    first = np.searchsorted(ages, rows.start[kept])
    end = np.searchsorted(ages, rows.stop[kept])

    def running(values: np.ndarray | None) -> np.ndarray:
        return np.cumsum(np.bincount(first, values, len(ages)) - np.bincount(end, values, len(ages)))[:-1]

    # A running sum of very unequal weights can cancel to less than the least of them, or below 0.
    own = weights[rows.unit[kept]]
    return np.where(running(None) > 0, np.maximum(running(own), own.min(initial=np.inf)), 0.0)


class Grid:
    """Candidate `ages`, spread evenly over both age and failures, with running sums over the failures."""

    def __init__(self, histories: Histories, finer_at: Sequence[float] = ()) -> None:
        rows = histories.exposure
        counted = histories.counted()
        ends = np.concatenate([ages[histories.included[rows.unit]] for ages in (rows.start, rows.stop)])
        failures = np.repeat(histories.event_age, counted.astype(np.int64))
        by_failures = np.quantile(np.unique(failures), np.linspace(0, 1, 26)[1:-1], method="midpoint")
        even, step = np.linspace(ends.min(), ends.max(), 55, retstep=True)
        finer = np.add.outer(finer_at, step * np.linspace(-1, 1, 17)).clip(even[0], even[-1]).ravel()
        self.ages = np.unique([*even, *by_failures, *finer])
        self._histories, self._breaks = histories, np.union1d(ends, self.ages)
        with np.errstate(divide="ignore", invalid="ignore"):
            self.log_ages = np.log(self.ages / self.ages[-1])
            self._integrals = np.diff(np.exp(np.outer(np.log(self._breaks / self.ages[-1]), _SHAPES)), axis=0) / _SHAPES
        cell = np.searchsorted(self.ages, failures)
        logs = np.log(failures / self.ages[-1])
        self.sums = np.array([np.cumsum(np.bincount(cell, logs**power, len(self.ages))) for power in range(3)])

    def exposure(self, multipliers: np.ndarray) -> np.ndarray:
        """For each cell and shape, the integral of the weight at risk times age ** (shape - 1)."""
        at_risk = at_risk_between(self._histories, self._breaks, multipliers)
        return np.add.reduceat(at_risk[:, None] * self._integrals, np.searchsorted(self._breaks, self.ages[:-1]))


class Segments:
    """The greatest log-likelihood of a phase from each age of a grid to each later one, and its shape."""

    def __init__(self, grid: Grid, multipliers: np.ndarray) -> None:
        self._grid = grid
        ages = grid.ages
        cells = grid.exposure(multipliers)
        count, logs = (running - running[:, None] for running in grid.sums[:2])
        allowed = (count >= MIN_PHASE_FAILURES) & (ages - ages[:, None] >= MIN_PHASE_SHARE * (ages[-1] - ages[0]))
        # Summed from each phase's own start: differences of one running sum would cancel at extreme shapes.
        integrals = np.vstack([np.cumsum(cells[k:], axis=0)[allowed[k, k + 1 :]] for k in range(len(cells))])
        count = count[allowed]
        logs = logs[allowed]
        shapes, peaks = _peaks(np.outer(logs / count, _SHAPES - 1) - np.log(integrals))
        self._values = np.full(allowed.shape, -np.inf)
        self._shapes = np.ones(allowed.shape)
        self._values[allowed] = count * (peaks + np.log(count) - 1)
        self._shapes[allowed] = shapes

    def likeliest(self, count: int) -> tuple[float, ...]:
        """The ages of so many kinks that have the greatest likelihood; none if the failures are too few."""
        remaining = [self._values[:, -1]]
        for _ in range(count):
            remaining.append((self._values + remaining[-1]).max(axis=1))
        if not np.isfinite(remaining.pop()[0]):
            return ()
        at = [0]
        while remaining:
            at.append(int((self._values[at[-1]] + remaining.pop()).argmax()))
        return tuple(self._grid.ages[at[1:]].tolist())

    def draws(self, count: int, size: int = 4001) -> np.ndarray:
        """Ages of so many kinks, one set a row, in proportion to their likelihood and to the prior of their jumps."""
        rng = np.random.default_rng(0)
        ages = self._grid.ages
        widths = np.log(np.gradient(ages))
        remaining = [self._values[:, -1] + widths]
        for _ in range(count - 1):
            remaining.append(logsumexp(self._values + remaining[-1], axis=1) + widths)
        at = np.full((count + 2, size), len(ages) - 1)
        at[0] = 0
        for kink in range(1, count + 1):
            at[kink] = (self._values[at[kink - 1]] + remaining.pop() + rng.gumbel(size=(size, len(ages)))).argmax(
                axis=1
            )
        prior = self._log_prior(at[:-2], at[1:-1], at[2:]).sum(axis=0)
        return ages[at[1:-1].T[rng.choice(size, size, p=np.exp(prior - logsumexp(prior)))]]

    def _log_prior(self, first: np.ndarray, kink: np.ndarray, last: np.ndarray) -> np.ndarray:
        """How well the jump at a kink suits three kinds that are equally likely beforehand.

        The intensity bends without a jump; or the straight lines of the log-log plot meet, so that it jumps as
        the shape does; or it jumps freely.
        """
        jump, variance, shape_jump, shape_variance = (np.zeros(kink.shape) for _ in range(4))
        for sign, ends in ((-1, (first, kink)), (1, (kink, last))):
            count, logs, squares = self._grid.sums[:, ends[1]] - self._grid.sums[:, ends[0]]
            distance = self._grid.log_ages[kink] - logs / count
            spread = np.maximum(squares - logs**2 / count, 1e-12)
            shape = self._shapes[ends]
            jump += sign * (self._values[ends] / count + (shape - 1) * distance)
            variance += 1 / count + distance**2 / spread
            shape_jump += sign * np.log(np.maximum(shape, 1e-3))
            shape_variance += 1 / count + (distance - 1 / np.maximum(shape, 1e-3)) ** 2 / spread
        kinds = (jump, variance), (jump - shape_jump, shape_variance), (jump, variance + _JUMP_DEVIATION**2)
        return logsumexp([-(miss**2 / v + np.log(v)) / 2 for miss, v in kinds], axis=0)


def _peaks(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where and how high each row peaks, from the parabola through its three best shapes. Rows are concave."""
    rows = np.arange(len(values))
    top = values.argmax(axis=1)
    at = top.clip(1, len(_SHAPES) - 2)
    x0, x1, x2 = (_SHAPES[at + k] for k in (-1, 0, 1))
    y0, y1, y2 = (values[rows, at + k] for k in (-1, 0, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        left = (y1 - y0) / (x1 - x0)
        right = (y2 - y1) / (x2 - x1)
        bend = (right - left) / (x2 - x0)
        slope = left + bend * (x1 - x0)
        shape = x1 - slope / (2 * bend)
        peak = y1 - slope**2 / (4 * bend)
    inside = (at == top) & np.isfinite(peak)
    return np.where(inside, shape, _SHAPES[top]), np.where(inside, peak, values[rows, top])
