"""Where one power law of age gives way to another.

Given each unit's own multiplier, the likelihood is a sum over phases, so the best kinks on a grid of ages follow
by dynamic programming. The multipliers come from the exact fit with frailty and covariates, and the two
alternate. The number of kinks is chosen by the BIC of the exact fits.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from windrel.recurrent.frailty import mean_frailty
from windrel.recurrent.histories import Histories
from windrel.recurrent.likelihood import Likelihood, Point
from windrel.recurrent.newton import maximise

MIN_PHASE_FAILURES = 10
# A burst of failures is no phase of life.
MIN_PHASE_SHARE = 0.03
_SHAPES = np.concatenate([np.linspace(-6, -0.6, 10), np.linspace(-0.45, -0.05, 5), np.geomspace(0.05, 25, 110)])


@dataclass(frozen=True)
class Piecewise:
    """The exact fit at given kinks."""

    likelihood: Likelihood
    point: Point
    found: bool

    @property
    def effects(self) -> np.ndarray:
        """exp(x'b) of each unit; 0 if it is left out."""
        coefficients = self.point.parameters[2 * self.likelihood.phases : -1]
        return np.exp(self.likelihood.constant @ coefficients) * self.likelihood.weights

    @property
    def multipliers(self) -> np.ndarray:
        return self.effects * mean_frailty(self.likelihood.counts, self.point.expected, self.point.parameters[-1])

    @property
    def bic(self) -> float:
        """Each kink's age counts as a parameter, and the sample size is the number of failures."""
        size = self.likelihood.size + self.likelihood.phases - 1
        return float(size * np.log(self.likelihood.counts.sum()) - 2 * self.point.value)


def fit_piecewise(histories: Histories, kinks: tuple[float, ...]) -> Piecewise:
    likelihood = Likelihood(histories, (0.0, *kinks, np.inf))
    return Piecewise(likelihood, *maximise(likelihood, likelihood.basis()))


def at_risk_between(histories: Histories, ages: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight at risk between each two ages, among which must be every start and stop."""
    rows = histories.exposure
    kept = histories.included[rows.unit]
    first, end = np.searchsorted(ages, rows.start[kept]), np.searchsorted(ages, rows.stop[kept])

    def running(values: np.ndarray | None) -> np.ndarray:
        return np.cumsum(np.bincount(first, values, len(ages)) - np.bincount(end, values, len(ages)))[:-1]

    return np.where(running(None) > 0, running(weights[rows.unit[kept]]), 0.0)


class KinkSearch:
    """Candidate ages, spread evenly over both age and failures, for histories without varying covariates."""

    def __init__(self, histories: Histories) -> None:
        rows, counted = histories.exposure, histories.counted()
        ends = np.concatenate([ages[histories.included[rows.unit]] for ages in (rows.start, rows.stop)])
        failures = np.repeat(histories.event_age, counted.astype(np.int64))
        by_failures = np.quantile(np.unique(failures), np.linspace(0, 1, 41)[1:-1], method="midpoint")
        self.grid = np.unique([*np.linspace(ends.min(), ends.max(), 73), *by_failures])
        self._histories, self._ages = histories, np.union1d(ends, self.grid)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._integrals = np.diff((self._ages[:, None] / self.grid[-1]) ** _SHAPES, axis=0) / _SHAPES
        cell, size = np.searchsorted(self.grid, failures), len(self.grid)
        self._failures = np.cumsum(np.bincount(cell, minlength=size))
        self._logs = np.cumsum(np.bincount(cell, np.log(failures / self.grid[-1]), size))

    def best(self, max_kinks: int) -> tuple[dict[int, float], np.ndarray]:
        """The BIC by number of kinks; and for the best number, draws of their ages in proportion to likelihood."""
        fit = fit_piecewise(self._histories, ())
        bic, table, best = {0: fit.bic}, None, (0, np.empty(0))
        for count in range(1, max_kinks + 1):
            tried: dict[tuple[float, ...], Piecewise] = {}
            table = self._phase_values(fit.multipliers) if table is None else table
            while len(tried) < 4 and (kinks := self._likeliest(table, count)) and kinks not in tried:
                tried[kinks] = fit_piecewise(self._histories, kinks)
                if tried[kinks].found:
                    fit = tried[kinks]
                    table = self._phase_values(fit.multipliers)
            if fitted := [one.bic for one in tried.values() if one.found]:
                best = (count, table) if min(fitted) < min(bic.values()) else best
                bic[count] = min(fitted)
        return bic, self._draws(best[1], best[0])

    def _phase_values(self, multipliers: np.ndarray) -> np.ndarray:
        """The greatest log-likelihood of a phase from each age of the grid to each later one."""
        at_risk = at_risk_between(self._histories, self._ages, multipliers)
        cells = np.add.reduceat(at_risk[:, None] * self._integrals, np.searchsorted(self._ages, self.grid[:-1]))
        table = np.full((len(self.grid),) * 2, -np.inf)
        shortest = MIN_PHASE_SHARE * (self.grid[-1] - self.grid[0])
        for first in range(len(cells)):
            count, logs = (total[first + 1 :] - total[first] for total in (self._failures, self._logs))
            allowed = (count >= MIN_PHASE_FAILURES) & (self.grid[first + 1 :] - self.grid[first] >= shortest)
            count, logs, integral = count[allowed], logs[allowed], np.cumsum(cells[first:], axis=0)[allowed]
            values = (_SHAPES - 1) * logs[:, None] - count[:, None] * np.log(integral)
            table[first, first + 1 :][allowed] = _peaks(values) + count * (np.log(count) - 1)
        return table

    def _likeliest(self, table: np.ndarray, count: int) -> tuple[float, ...]:
        remaining = [table[:, -1]]
        for _ in range(count):
            remaining.append((table + remaining[-1]).max(axis=1))
        if not np.isfinite(remaining.pop()[0]):
            return ()
        at = [0]
        while remaining:
            at.append(int((table[at[-1]] + remaining.pop()).argmax()))
        return tuple(self.grid[at[1:]].tolist())

    def _draws(self, table: np.ndarray, count: int, draws: int = 2001) -> np.ndarray:
        rng, at, ages = np.random.default_rng(0), np.zeros(draws, dtype=np.int64), np.empty((draws, count))
        if not count:
            return ages
        widths = np.log(np.gradient(self.grid))
        remaining = [table[:, -1] + widths]
        for _ in range(count - 1):
            remaining.append(logsumexp(table + remaining[-1], axis=1) + widths)
        for kink in range(count):
            at = (table[at] + remaining.pop() + rng.gumbel(size=(draws, len(widths)))).argmax(axis=1)
            ages[:, kink] = self.grid[at]
        return ages


def _peaks(values: np.ndarray) -> np.ndarray:
    """The maximum of each row, which is concave in the shape, from the parabola through its three best points."""
    rows, at = np.arange(len(values)), values.argmax(axis=1).clip(1, len(_SHAPES) - 2)
    (x0, x1, x2), (y0, y1, y2) = (_SHAPES[at + k] for k in (-1, 0, 1)), (values[rows, at + k] for k in (-1, 0, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        left, right = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
        bend = (right - left) / (x2 - x0)
        peak = y1 - (left + bend * (x1 - x0)) ** 2 / (4 * bend)
    return np.where((left >= 0) & (right <= 0) & np.isfinite(peak), peak, values.max(axis=1))
