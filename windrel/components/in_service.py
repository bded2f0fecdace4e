"""The parts of one kind that are in service at an origin, and what their life law says of the time ahead."""

import numpy as np
import polars as pl
from scipy.special import gammaincinv, ndtri

from windrel.components.likelihood import REFERENCE_YEARS, UnknownAges
from windrel.components.posterior import Draws, Posterior
from windrel.components.renewal import renewals_by_step, successor_chances

# Means take fewer draws than intervals, since the multiplier of the overall rate is integrated exactly.
_DRAWS_FOR_MEANS = 64
_PAIRS_AT_ONCE = 1_000_000
# With hardly any records, a rare draw of the law has parts that last for minutes. No position is renewed so often.
_MOST_RENEWALS_A_YEAR = 52


def stratified(count: int, dimensions: int) -> np.ndarray:
    """Uniform numbers in a Latin hypercube, whose second half mirrors the first. They are the same on every call."""
    rng = np.random.default_rng(0)
    half = rng.permuted(np.tile((np.arange(count // 2) + 0.5) / count, (dimensions, 1)), axis=1).T
    half = np.where(rng.random(half.shape) < 0.5, half, 1 - half)
    return np.r_[half, 1 - half]


class InService:
    """Times are in years from the origin. A part runs from `begins`, which is mostly 0, until `ends`.

    `ages` holds each part's possible ages at the origin, and `age_weights` their chances.
    """

    def __init__(self, posterior: Posterior, spells: pl.DataFrame) -> None:
        now = spells["is_now"].to_numpy()
        self.posterior = posterior
        self.spells = spells
        self.parts = spells.filter("is_now")
        self.cell = posterior.design.cell[now]
        self.unit, self.pace, self.begins, self.ends = (
            self.parts[name].to_numpy() for name in ("unit", "pace", "begins", "ends")
        )
        unknown = UnknownAges(self.parts)
        self.ages = unknown.years - self.begins[:, None]
        self.age_weights = unknown.weights(posterior.cell_levels[self.cell], posterior.shape)
        self._age_edges = np.cumsum(self.age_weights, axis=1)[:, :-1]

    def __len__(self) -> int:
        return len(self.unit)

    def ages_at(self, quantiles: np.ndarray, parts: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The ages at some quantiles, whose last axis is that of the parts."""
        chosen = sum(quantiles > edge[parts] for edge in self._age_edges.T)
        return np.asarray(self.ages[np.arange(len(self))[parts], chosen])

    def laws(self, count: int) -> tuple[Draws, np.ndarray]:
        """Evenly spread draws of the whole law, and a quantile of age for each."""
        uniform = stratified(count, self.posterior.dimensions + 2)
        draws = self.posterior.draws(ndtri(uniform[:, 2:]))
        gamma_shape = self.posterior.gamma_shape
        return _multiplied(draws, gammaincinv(gamma_shape, uniform[:, 0]) / gamma_shape), uniform[:, 1:2]

    def _for_means(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The shapes, rates and ages, by draw and part. A rate times an age to the shape is a cumulative hazard."""
        uniform = stratified(_DRAWS_FOR_MEANS, self.posterior.dimensions + 1)
        draws = self.posterior.draws(ndtri(uniform[:, 1:]))
        return draws.shapes[:, None], self.rates(draws), self.ages_at(uniform[:, :1])

    def rates(self, draws: Draws, parts: np.ndarray | slice = slice(None)) -> np.ndarray:
        """By draw and part: what an age in years, to the power of the shape, is multiplied by to give its hazard."""
        log_unit = np.log(self.pace[parts] / REFERENCE_YEARS)
        return np.asarray(np.exp(draws.levels[:, self.cell[parts]] + draws.shapes[:, None] * log_unit))

    def _mean_chance(self, hazards: np.ndarray) -> np.ndarray:
        gamma_shape = self.posterior.gamma_shape
        return np.asarray(-np.expm1(-gamma_shape * np.log1p(hazards / gamma_shape)).mean(axis=0))

    def failed_by(self, times: np.ndarray, retiring: bool = True) -> np.ndarray:
        """By part and time: the chance that the part now fitted has failed by then, or by its turbine's `retiring`."""
        ends = self.ends if retiring else np.inf
        shapes, rates, ages = self._for_means()
        so_far = ages.clip(0) ** shapes
        later = ((ages + np.minimum(time, ends)).clip(0) ** shapes for time in times)
        return np.stack([self._mean_chance(rates * (then - so_far)) for then in later], axis=1)

    def new_failed_by(self, times: np.ndarray) -> np.ndarray:
        """The same for a new part in each position."""
        shapes, rates, _ = self._for_means()
        _, first, kind = np.unique(self.cell + 1j * self.pace, return_index=True, return_inverse=True)
        return np.stack([self._mean_chance(rates[:, first] * time**shapes) for time in times], axis=1)[kind]

    def expected(self, edges: np.ndarray) -> np.ndarray:
        """By part and step: the replacements between some about evenly spaced times, of which the first is 0."""
        steps = len(edges) - 1
        first = np.diff(self.failed_by(edges))
        new = self.new_failed_by(np.linspace(0, edges[-1], steps + 1))
        # After each failure, a process of renewals begins afresh.
        following = successor_chances(np.c_[np.zeros(len(self)), np.cumsum(renewals_by_step(new), axis=1)])
        later = np.zeros_like(first)
        for step in range(steps):
            later[:, step:] += first[:, step, None] * following[:, : steps - step]
        in_service = ((self.ends[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1)
        return np.asarray(first + later * in_service)

    def simulate(self, horizon: float, paths: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """The path, part and time of each replacement before the `horizon`."""
        batch = max(_PAIRS_AT_ONCE // len(self), 1)
        found = []
        for first in range(0, paths, batch):
            count = min(batch, paths - first)
            gamma_shape = self.posterior.gamma_shape
            draws = self.posterior.draws(rng.standard_normal((count, self.posterior.dimensions)))
            draws = _multiplied(draws, rng.gamma(gamma_shape, 1 / gamma_shape, count))
            for path, part, time in self._renewals(draws, horizon, rng):
                found.append(((first + path).astype(np.int32), part.astype(np.int32), time))
        return tuple(np.concatenate(column) for column in zip(*found, strict=True))

    def _renewals(self, draws: Draws, horizon: float, rng: np.random.Generator) -> list[tuple[np.ndarray, ...]]:
        # A part fails when its hazard has added up to an exponential number. Most are too large for any part of
        # the cell to reach, and need no further thought.
        uniform = rng.random((len(draws.shapes), len(self)), dtype=np.float32)
        most_chance = -np.expm1(-self._most_hazard(draws, horizon)).astype(np.float32)
        within_reach = np.flatnonzero(uniform < most_chance.take(self.cell, axis=1))
        path = within_reach // len(self)
        part = within_reach - path * len(self)
        threshold = -np.log1p(-uniform.take(within_reach).astype(float))
        fitted = -self._drawn_ages(part, rng)
        inverse_rates = np.exp(-draws.levels.clip(-700))
        age = (-fitted).clip(0)
        found: list[tuple[np.ndarray, ...]] = []
        for _ in range(int(horizon * _MOST_RENEWALS_A_YEAR) + 2):
            shape = draws.shapes[path]
            unit = self.pace[part] / REFERENCE_YEARS
            with np.errstate(over="ignore"):  # a part that lives for ever
                reached = (age * unit) ** shape + threshold * inverse_rates[path, self.cell[part]]
                time = fitted + reached ** (1 / shape) / unit
            failed = np.flatnonzero(time < np.minimum(self.ends, horizon)[part])
            path = path[failed]
            part = part[failed]
            fitted = time[failed].clip(0)
            found.append((path, part, fitted))
            if not len(part):
                break
            age = np.zeros(len(part))
            threshold = rng.standard_exponential(len(part))
        return found

    def _drawn_ages(self, part: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Most parts are likely to be as old as their turbine, which is the first of their ages."""
        ages = self.ages[:, 0][part]
        quantiles = rng.random(len(part))
        younger = np.flatnonzero(quantiles > self.age_weights[:, 0][part])
        ages[younger] = self.ages_at(quantiles[younger], part[younger])
        return np.asarray(ages)

    def _most_hazard(self, draws: Draws, horizon: float) -> np.ndarray:
        """By draw and cell: a bound on any part's hazard. It is greatest for the oldest part or for a new one."""
        oldest = np.zeros(draws.levels.shape[1])
        np.maximum.at(oldest, self.cell, self.ages[:, 0] * self.pace / REFERENCE_YEARS)
        ahead = horizon * self.pace.max() / REFERENCE_YEARS
        shapes = draws.shapes[:, None]
        most = np.maximum((oldest + ahead) ** shapes - oldest**shapes, ahead**shapes)
        return np.asarray(np.minimum(np.exp(draws.levels) * most, 1e30))


def _multiplied(draws: Draws, multipliers: np.ndarray) -> Draws:
    return Draws(draws.shapes, draws.levels + np.log(multipliers.clip(1e-100))[:, None])
