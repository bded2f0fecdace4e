"""The fit of all subsystems together, with nested gamma frailties and coefficients that are shrunk towards 0.

The estimate is the mode over coefficients and log frailties, which for a single gamma frailty is its posterior mean.
Each kind of frailty and each family of coefficients has a variance of its own, which is estimated alongside.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from windrel.forecast.design import LEVEL, Design
from windrel.forecast.elimination import FarmSystem, Prior
from windrel.forecast.outlook import Outlook
from windrel.forecast.shrinkage import Shrinkage
from windrel.forecast.variances import Variance

FRAILTIES = ("turbine and subsystem", "turbine", "farm and subsystem", "farm")
_MOST_STEPS = 100
_MOST_TUNED = 40


@dataclass(frozen=True)
class Point:
    """Coefficients and log frailties, named as in `elimination`."""

    coefficients: np.ndarray
    part: np.ndarray
    turbine: np.ndarray
    farm: np.ndarray

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter((self.coefficients, self.part, self.turbine, self.farm))

    @property
    def frailties(self) -> dict[str, np.ndarray]:
        return dict(zip(FRAILTIES, (self.part, self.turbine, self.farm[:, :-1], self.farm[:, -1]), strict=True))


@dataclass(frozen=True)
class _Moments:
    """By turbine, the failures expected and the columns' means; and what the months within turbines say."""

    log_likelihood: float
    expected: np.ndarray
    means: np.ndarray
    score: np.ndarray
    information: np.ndarray


class NestedFit:
    """Fits on construction. `slices` are the subsystems' coefficients, and `root` a square root of their covariance.

    `fixed` gives variances that are not to be estimated, by kind of frailty or family of coefficients.
    """

    def __init__(self, outlook: Outlook, designs: Sequence[Design], fixed: dict[str, float] | None = None) -> None:
        self._outlook = outlook
        self._designs = designs
        unit = outlook.past.unit
        self.slices = [slice(*ends) for ends in pairwise(np.cumsum([0, *(len(d.columns) for d in designs)]))]
        self.units = [slice(*ends) for ends in pairwise(np.r_[0, np.cumsum(np.bincount(outlook.farm))])]
        columns = [column for design in designs for column in design.columns]
        fixed = fixed or {}
        self._applies = block_diag(*(np.ones(len(design.columns)) for design in designs))
        self._observed = np.column_stack([np.bincount(unit[d.failed], minlength=len(outlook.farm)) for d in designs])
        self._seen, self._firsts = np.unique(unit, return_index=True)
        self.variances = {name: Variance(fixed.get(name)) for name in FRAILTIES}
        self._shrinkage = Shrinkage(columns, fixed)
        start = np.zeros(len(columns))
        start[[c.family == LEVEL for c in columns]] = np.log(self._observed.sum(axis=0) / outlook.past.years.sum())
        farms = np.zeros((len(self.units), len(designs) + 1))
        self.point = Point(start, np.zeros(self._observed.shape), np.zeros(len(outlook.farm)), farms)
        self.converged = self._maximise()

    def log_frailty(self, point: Point) -> np.ndarray:
        """Of each turbine in each subsystem, all four together."""
        farm = point.farm[self._outlook.farm]
        return point.part + point.turbine[:, None] + farm[:, :-1] + farm[:, -1:]

    def _moments(self, point: Point) -> _Moments:
        frailty = self.log_frailty(point)
        unit = self._outlook.past.unit
        expected = np.zeros(frailty.shape)
        means = np.zeros((len(frailty), len(point.coefficients)))
        value = 0.0
        scores = []
        blocks = []
        for index, (design, own) in enumerate(zip(self._designs, self.slices, strict=True)):
            matrix = design.matrix("past")
            coefficients = point.coefficients[own]
            linear = coefficients @ matrix + design.offsets["past"] + frailty[unit, index]
            weighted = matrix * np.exp(linear.clip(-50, 50))
            sums = np.add.reduceat(weighted, self._firsts, axis=1)  # the first column is all ones
            expected[self._seen, index] = sums[0]
            means[self._seen, own] = (sums / sums[0]).T
            pull = design.pull - design.information @ coefficients
            value += linear[design.failed].sum() - sums[0].sum() + (design.pull + pull) @ coefficients / 2
            scores.append(matrix[:, design.failed].sum(axis=1) - self._observed[:, index] @ means[:, own] + pull)
            blocks.append(weighted @ matrix.T - sums @ means[self._seen, own] + design.information)
        return _Moments(value, expected, means, np.concatenate(scores), block_diag(*blocks))

    def _log_prior(self, point: Point) -> float:
        gammas = ((log - np.expm1(log)).sum() / self.variances[n].value for n, log in point.frailties.items())
        return float(sum(gammas) - point.coefficients @ self._shrinkage.precision() @ point.coefficients / 2)

    def _solve(self, moments: _Moments) -> Point:
        """Newton's step. It leaves the curvature in `systems` and `root`."""
        point = self.point
        of_part, of_turbine, within, of_farm = (self.variances[n].value for n in FRAILTIES)
        of_farms = np.r_[np.full(len(self._designs), within), of_farm]
        self.systems = []
        self.means = moments.means
        for own, farm in zip(self.units, point.farm, strict=True):
            priors = _gamma(point.part[own], of_part), _gamma(point.turbine[own], of_turbine), _gamma(farm, of_farms)
            seen = moments.expected[own], self._observed[own], moments.means[own]
            self.systems.append(FarmSystem(*seen, self._applies, priors))
        precision = self._shrinkage.precision()
        information = moments.information + precision + sum(system.information for system in self.systems)
        score = moments.score - precision @ point.coefficients + sum(system.score for system in self.systems)
        self.root = np.linalg.inv(np.linalg.cholesky(information)).T
        step = self.root @ (self.root.T @ score)
        return self._gathered(step, [system.steps(step) for system in self.systems])

    @staticmethod
    def _gathered(coefficients: np.ndarray, farms: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Point:
        part, turbine, farm = zip(*farms, strict=True)
        return Point(coefficients, np.concatenate(part), np.concatenate(turbine), np.array(farm))

    def _maximise(self) -> bool:
        moments = self._moments(self.point)
        settled = False
        for count in range(_MOST_STEPS):
            step = self._solve(moments)
            before = moments.log_likelihood + self._log_prior(self.point)
            longest = max(np.abs(values).max() for values in step)
            if settled and longest < 1e-5:
                return True
            for halvings in range(30):
                length = 0.5**halvings / max(1.0, longest / 2)
                trial = Point(*(now + length * move for now, move in zip(self.point, step, strict=True)))
                moments = self._moments(trial)
                if moments.log_likelihood + self._log_prior(trial) >= before - 1e-9 * (1 + abs(before)):
                    break
            self.point = trial
            if not settled and count and length == 1:
                settled = self._tune() or count >= _MOST_TUNED
        return False

    def _tune(self) -> bool:
        """Move each variance to where its effects are as large as they are expected to be; true if none had to."""
        covariance = self.root @ self.root.T
        unsure = self._gathered(np.diag(covariance), [system.variances(covariance) for system in self.systems])
        settled = [self._shrinkage.update(self.point.coefficients, covariance)]
        for name, variance in self.variances.items():
            frailty = np.exp(self.point.frailties[name])
            settled.append(variance.update(frailty - 1, frailty * unsure.frailties[name]))
        return all(settled)


def _gamma(log_frailty: np.ndarray, variance: np.ndarray | float) -> Prior:
    return Prior(-np.expm1(log_frailty) / variance, np.exp(log_frailty) / variance)
