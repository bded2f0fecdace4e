"""The likelihood of some histories, on centred and scaled covariates."""

import copy
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

import numpy as np

from windrel.exposure.histories import Histories, log_age
from windrel.recurrent.kernel import sweep


class Point(NamedTuple):
    """The likelihood at some parameters, and the failures that each unit would have at a frailty of 1."""

    parameters: np.ndarray
    value: float
    score: np.ndarray
    information: np.ndarray
    expected: np.ndarray


class Likelihood:
    """A power law between each two `edges` of age, covariates, and gamma frailty; see `kernel` for the parameters.

    Smaller models hold some coefficients at zero, and subsamples give the units other weights, so neither
    copies a row.
    """

    def __init__(self, histories: Histories, edges: Sequence[float] = (0.0, np.inf)) -> None:
        exposure = histories.exposure
        units = len(histories.units)
        self.histories = histories
        self.edges = tuple(edges)
        self.phases = len(edges) - 1
        self.time = exposure.time_within(edges[0], edges[-1]) * histories.included
        self.names = [*exposure.varying, *histories.constant]
        self.size = 2 * self.phases + len(self.names) + 1
        used = self.time > 0
        varying, centres, spreads = exposure.standardised
        constant = np.array(list(histories.constant.values()), dtype=float).reshape(-1, units).T
        centre = constant[used].mean(axis=0)
        spread = constant[used].std(axis=0)
        spread[spread == 0] = 1.0
        self.constant = np.ascontiguousarray(np.where(used[:, None], (constant - centre) / spread, 0.0))
        self.centres = np.append(centres, centre)
        self.spreads = np.append(spreads, spread)
        self._rows = (exposure.offsets, *exposure.logs, varying)
        longest = np.diff(exposure.offsets).max()
        self._room = np.empty(longest), np.empty(longest), np.zeros(self.size), np.zeros((self.size, self.size))
        self._log_edges = log_age(np.array(edges, dtype=float))

        def by_unit(values: np.ndarray) -> np.ndarray:
            return np.bincount(histories.event_unit, values, units).astype(float)

        logs = np.log(histories.event_age)
        counted = histories.counted(edges[0], edges[-1])
        columns = []
        pivots = []
        for phase in range(self.phases):
            within = histories.counted(edges[phase], edges[phase + 1])
            pivots.append((within * logs).sum() / max(within.sum(), 1.0))
            columns += [by_unit(within), by_unit(within * (logs - pivots[-1]))]
        columns += [by_unit(counted * values[histories.event_row]) for values in varying]
        self.counts = by_unit(counted)
        self.log_pivots = np.array(pivots)
        self._statistics = np.vstack([*columns, self.constant.T * self.counts, by_unit(counted * logs)])
        self._weigh(used.astype(float))

    def _weigh(self, weights: np.ndarray) -> None:
        self.weights, self._totals = weights, np.einsum("ji,i->j", self._statistics, weights)
        self._tails = weights.sum() - np.cumsum(np.bincount(self.counts.astype(np.int64), weights))

    def weighted(self, weights: np.ndarray) -> Self:
        """The likelihood with each unit counted `weights` times."""
        other = copy.copy(self)
        other._weigh(weights * self.weights)
        return other

    def sketch(self) -> Self:
        """Nearly this likelihood, from a thirteenth of the rows."""
        other = copy.copy(self)
        exposure = self.histories.exposure
        coarse = exposure.coarse
        _, centres, spreads = exposure.standardised
        varying = (np.array(list(coarse.varying.values())) - centres[:, None]) / spreads[:, None]
        other._rows = (coarse.offsets, *coarse.logs, varying)
        return other

    def at(self, parameters: np.ndarray) -> Point:
        expected = np.zeros(len(self.weights))
        score = np.zeros(self.size)
        information = np.zeros((self.size,) * 2)
        value = sweep(
            parameters, *self._rows, self.constant, self._log_edges, self.log_pivots,
            self.counts, self.weights, self._totals, self._tails, *self._room, expected, score, information,
        )  # fmt: skip
        return Point(parameters, value - self._totals[-1], score, information, expected)

    def start(self) -> np.ndarray:
        """A constant intensity in each phase, with no effects and no frailty."""
        parameters = np.zeros(self.size)
        for phase in range(self.phases):
            time = (self.histories.exposure.time_within(*self.edges[phase : phase + 2]) * self.weights).sum()
            rate = max(self._totals[2 * phase], 0.5) / max(time, 1e-300)
            parameters[2 * phase : 2 * phase + 2] = np.log(rate) + self.log_pivots[phase], 1.0
        return parameters

    def index(self, name: str) -> int:
        return 2 * self.phases + self.names.index(name)

    def basis(self, names: Collection[str] | None = None, frailty: bool = True) -> np.ndarray:
        """The directions, one a column, in which a model with only some terms may move."""
        free = [True] * (2 * self.phases) + [names is None or name in names for name in self.names] + [frailty]
        return np.eye(self.size)[:, free]
