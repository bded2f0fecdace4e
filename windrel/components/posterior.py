"""The posterior of a Weibull life model: its mode by Newton's method, and draws around it.

The parameters are the overall level, the logarithm of the shape, and then the effects of `Design`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.linalg import cho_solve, solve_triangular
from scipy.special import expit

from windrel.components.likelihood import REFERENCE_YEARS, Likelihood
from windrel.glossary.levels import ESTIMATE_TAILS, Z95

LEVEL = 0
LOG_SHAPE = 1
EFFECTS = slice(2, None)
# Groups, such as farms, differ in their log hazard by a deviation with a half-normal prior of this scale.
_DEVIATION_SCALE = 0.5
_DEVIATIONS = np.linspace(0.05, 1.55, 11)
_TRUSTED_MOVE = 0.5
# However far a fleet's rate lies above the prior's, the prior takes away no more than this many failures.
_MOST_DISCOUNTED = 0.5
_MOST_ITERATIONS = 60
_MOST_PROFILE_STEPS = 15
_ENOUGH_FOR_NORMAL = 500


@dataclass(frozen=True)
class LifePrior:
    """What is believed of a kind of part before any is seen.

    It fails `rate_per_year` times a year over its first ten years, which weighs as much as watching it for
    `weight_years`. The logarithm of its shape is normal about that of `shape`: from 0.25 to 4 by default,
    so that no wear is assumed before it is seen.
    """

    rate_per_year: float = 0.025
    weight_years: float = 20.0
    shape: float = 1.0
    log_shape_std: float = 0.7

    @property
    def failures(self) -> float:
        """The failures that the prior is worth."""
        return self.rate_per_year * self.weight_years


class Design:
    """Covariates as a matrix with a row for each `cell`, which is a distinct set of their values.

    A column of numbers has one slope, for each standard deviation. A column of text has a level for each value,
    and the levels are pooled. A missing value counts as average, and a column that never varies is left out.
    """

    def __init__(self, spells: pl.DataFrame, covariates: Sequence[str]) -> None:
        self.terms: list[tuple[str, str | None]] = []
        self.units: list[float] = []
        self.pooled: dict[str, slice] = {}
        varying = [name for name in covariates if spells[name].drop_nulls().n_unique() > 1]
        self.cell = np.zeros(spells.height, dtype=np.int64)
        if varying:
            self.cell = spells.select(pl.struct(varying).rank("dense") - 1).to_series().to_numpy().astype(np.int64)
        first_rows = np.unique(self.cell, return_index=True)[1]
        blocks = [self._columns(spells[name], first_rows) for name in varying]
        self.matrix = np.hstack([np.zeros((len(first_rows), 0)), *blocks])

    def _columns(self, values: pl.Series, rows: np.ndarray) -> np.ndarray:
        if values.dtype.is_numeric() or values.dtype == pl.Boolean:
            numbers = values.cast(pl.Float64).to_numpy()
            self.terms.append((values.name, None))
            self.units.append(float(np.nanstd(numbers)))
            return np.nan_to_num((numbers[rows, None] - np.nanmean(numbers)) / self.units[-1])
        texts = values.cast(pl.String)
        names = texts.drop_nulls().unique().sort().to_list()
        self.pooled[values.name] = slice(len(self.terms), len(self.terms) + len(names))
        self.terms += [(values.name, name) for name in names]
        self.units += [1.0] * len(names)
        ranks = texts.rank("dense").fill_null(0).to_numpy()
        return np.asarray(ranks[rows, None] == np.arange(1, len(names) + 1), dtype=float)


class _Point(NamedTuple):
    """The log posterior about some parameters, without the effects' own prior. `information` is minus the Hessian."""

    parameters: np.ndarray
    value: float
    score: np.ndarray
    information: np.ndarray
    log_likelihood: float
    expected_by_cell: np.ndarray

    def height(self, precisions: np.ndarray) -> float:
        """The log posterior, with the effects' normal prior."""
        return self.value - float(precisions @ self.parameters**2) / 2


class Draws(NamedTuple):
    """Drawn laws. A part's level is that of its cell, plus the logarithm of a gamma multiplier with mean 1."""

    shapes: np.ndarray
    levels: np.ndarray


class Posterior:
    """The mode, and the curvature there. With no prior, it is the maximum of the likelihood."""

    def __init__(self, spells: pl.DataFrame, covariates: Sequence[str], prior: LifePrior | None) -> None:
        self.design = Design(spells, covariates)
        self.prior = prior
        self._likelihood = Likelihood(spells)
        self.failures = int(self._likelihood.failed.sum())
        self.deviations = dict.fromkeys(self.design.pooled, _DEVIATION_SCALE)
        self._mode, self.converged = self._climb(self._at(self._first_guess()))
        for _ in range(2 if self.deviations and self.failures > 1 else 0):
            for name in self.deviations:
                self.deviations[name] = self._likely_deviation(name)
            self._mode, self.converged = self._climb(self._mode)
        self.mode = self._mode.parameters
        self.log_likelihood = self._mode.log_likelihood
        self.information = _positive_definite(self._mode.information + np.diag(self._precisions(self.deviations)))

    @property
    def shape(self) -> float:
        return float(np.exp(self.mode[LOG_SHAPE]))

    @property
    def cell_levels(self) -> np.ndarray:
        return np.asarray(self.mode[LEVEL] + self.design.matrix @ self.mode[EFFECTS])

    @cached_property
    def covariance(self) -> np.ndarray:
        return np.linalg.inv(self.information)

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation, up to a constant that models with the same terms share."""
        return self._evidence(self.deviations)[0]

    @property
    def gamma_shape(self) -> float:
        """Given all else, the overall rate is gamma with this shape, which is about the number of failures."""
        return float(self.information[LEVEL, LEVEL])

    @property
    def dimensions(self) -> int:
        """How many standard normal numbers a draw takes."""
        return len(self.mode) - 1

    def draws(self, normals: np.ndarray) -> Draws:
        """A law for each row of standard normal numbers.

        With few failures the overall level is far from normal, so it is left to a gamma multiplier. Here it only
        moves as far as keeps the failures expected of the past the same, whatever the shape and the effects.
        """
        coupling = self.information[LEVEL, 1:] / self.gamma_shape
        marginal = self.information[1:, 1:] - self.gamma_shape * np.outer(coupling, coupling)
        departures = solve_triangular(np.linalg.cholesky(marginal).T, normals.T).T
        relative_shapes = np.exp(departures[:, 0])
        by_cell = departures[:, 1:] @ self.design.matrix.T
        # What the cells do not explain of the curvature is the prior's, and stays where it is.
        shares = self._mode.expected_by_cell / max(self._mode.expected_by_cell.sum(), self.gamma_shape)
        from_effects = np.log1p(np.expm1(by_cell) @ shares) + departures[:, 1:] @ (
            coupling[1:] - shares @ self.design.matrix
        )
        from_shape = coupling[0] * (relative_shapes - 1)
        levels = self.cell_levels + by_cell - (from_effects + from_shape)[:, None]
        return Draws(self.shape * relative_shapes, levels)

    def log_shape_interval(self) -> tuple[float, float]:
        """The 95% interval. Unknown ages make the posterior skewed, so it is then traced out, shape by shape."""
        from scipy.interpolate import PchipInterpolator

        centre = self.mode[LOG_SHAPE]
        std_error = np.sqrt(self.covariance[LOG_SHAPE, LOG_SHAPE])
        if not (self.prior and self._likelihood.has_unknown_ages and 0 < self.failures < _ENOUGH_FOR_NORMAL):
            return centre - Z95 * std_error, centre + Z95 * std_error
        profile = sorted([*self._profile(-0.7 * std_error), *self._profile(0.7 * std_error)][1:])
        log_shapes, heights = np.array(profile).T
        fine = np.linspace(log_shapes[0], log_shapes[-1], 400)
        mass = np.cumsum(np.exp(PchipInterpolator(log_shapes, heights)(fine)))
        lower, upper = np.interp(ESTIMATE_TAILS, mass / mass[-1], fine)
        return lower, upper

    def _profile(self, step: float) -> Iterator[tuple[float, float]]:
        """From the mode outwards: each logarithm of the shape, and the height below the mode's that it can reach."""
        precisions = self._precisions(self.deviations)
        others = np.flatnonzero(np.arange(len(self.mode)) != LOG_SHAPE)
        along_ridge = step * self.covariance[LOG_SHAPE] / self.covariance[LOG_SHAPE, LOG_SHAPE]
        point = self._mode
        for _ in range(_MOST_PROFILE_STEPS):
            height = point.height(precisions) - self._mode.height(precisions)
            yield point.parameters[LOG_SHAPE], height
            if height < -6:
                return
            point, _ = self._climb(self._at(point.parameters + along_ridge), others)

    def _first_guess(self) -> np.ndarray:
        prior = self.prior or LifePrior()
        exposure = self._likelihood.exposure(prior.shape) + prior.weight_years / REFERENCE_YEARS
        level = np.log((self.failures + prior.failures) / exposure)
        return np.r_[level, np.log(prior.shape), np.zeros(len(self.design.terms))]

    def _precisions(self, deviations: dict[str, float]) -> np.ndarray:
        """Of the effects' normal priors. A slope's has a deviation of 1."""
        precisions = np.full(len(self.design.terms), 1.0 if self.prior else 0.0)
        for name, columns in self.design.pooled.items():
            precisions[columns] = deviations[name] ** -2
        return np.r_[0.0, 0.0, precisions]

    def _at(self, parameters: np.ndarray) -> _Point:
        cell = self.design.cell
        matrix = np.insert(self.design.matrix, 0, [[1.0], [0.0]], axis=1)
        with np.errstate(all="ignore"):  # a step too far overflows, and is then refused
            spells = self._likelihood.at((matrix @ parameters)[cell], parameters[LOG_SHAPE])
            expected = -np.bincount(cell, spells.by_level_level)
            score = matrix.T @ np.bincount(cell, spells.by_level)
            information = matrix.T @ (expected[:, None] * matrix)
            mixed = -matrix.T @ np.bincount(cell, spells.by_level_shape)
        score[LOG_SHAPE] = spells.by_shape.sum()
        information[LOG_SHAPE] = information[:, LOG_SHAPE] = mixed
        information[LOG_SHAPE, LOG_SHAPE] = -spells.by_shape_shape.sum()
        value = log_likelihood = float(spells.value.sum())
        if prior := self.prior:
            # A beta-prime prior on the rate: like a gamma, but with a heavy upper tail.
            log_odds = parameters[LEVEL] + np.log(prior.weight_years / REFERENCE_YEARS / _MOST_DISCOUNTED)
            weight = prior.failures + _MOST_DISCOUNTED
            distance = (parameters[LOG_SHAPE] - np.log(prior.shape)) / prior.log_shape_std
            value += prior.failures * log_odds - weight * np.logaddexp(0, log_odds) - distance**2 / 2
            score[LEVEL] += prior.failures - weight * expit(log_odds)
            score[LOG_SHAPE] -= distance / prior.log_shape_std
            information[LEVEL, LEVEL] += weight * expit(log_odds) * expit(-log_odds)
            information[LOG_SHAPE, LOG_SHAPE] += prior.log_shape_std**-2
        return _Point(parameters, value, score, information, log_likelihood, expected.clip(0))

    def _climb(self, point: _Point, free: np.ndarray | slice = slice(None)) -> tuple[_Point, bool]:
        """The highest point that changing the `free` parameters reaches, and whether the search converged."""
        precisions = self._precisions(self.deviations)
        for _ in range(_MOST_ITERATIONS):
            score = point.score - precisions * point.parameters
            step = np.zeros_like(score)
            information = point.information + np.diag(precisions)
            step[free] = np.linalg.solve(_positive_definite(information[free][:, free]), score[free])
            gain = float(score @ step)
            if gain < (1e-4 * min(point.information[LEVEL, LEVEL], 1) if self.prior else 1e-10):
                return point, True
            step /= max(1.0, np.abs(step).max() / 2, abs(step[LOG_SHAPE]) / 0.5)
            trials = (self._at(point.parameters + step / 2**halvings) for halvings in range(8))
            better = next((trial for trial in trials if trial.height(precisions) > point.height(precisions)), None)
            if better is None:
                return point, gain < 0.01
            point = better
        return point, False

    def _evidence(self, deviations: dict[str, float]) -> tuple[float, float]:
        """Its logarithm, with the likelihood taken as quadratic about the mode; and how far the mode would move."""
        point = self._mode
        precisions = self._precisions(deviations)
        score = point.score - precisions * point.parameters
        root = np.linalg.cholesky(_positive_definite(point.information + np.diag(precisions)))
        step = cho_solve((root, True), score)
        volume = np.log(precisions[precisions > 0]).sum() / 2 - np.log(np.diag(root)).sum()
        height = point.height(precisions) + score @ step / 2
        return float(height + volume), float(np.abs(step).max())

    def _likely_deviation(self, name: str) -> float:
        """The root of the posterior mean of one group's variance."""
        evidence, moves = np.array([self._evidence(self.deviations | {name: value}) for value in _DEVIATIONS]).T
        log_weights = evidence - (_DEVIATIONS / _DEVIATION_SCALE) ** 2 / 2
        # The quadratic cannot vouch for levels that lie much further out than the present ones.
        too_far = (moves > _TRUSTED_MOVE) & (self.deviations[name] < _DEVIATIONS)
        log_weights[np.maximum.accumulate(too_far)] = -np.inf
        return float(np.sqrt(np.average(_DEVIATIONS**2, weights=np.exp(log_weights - log_weights.max()))))


def _positive_definite(matrix: np.ndarray) -> np.ndarray:
    """Unknown ages can bend the likelihood the wrong way, far from its top."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        return np.asarray((vectors * np.maximum(np.abs(values), 1e-3)) @ vectors.T)
    return matrix
