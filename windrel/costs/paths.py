"""Simulated futures of one turbine, and their bands. Ages and times are in days."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import polars as pl
from scipy.special import ndtri

from windrel.costs.downtime import DowntimeFit
from windrel.glossary.levels import QUANTILES
from windrel.sampling import Deck, poisson

# A shape drawn far in its tail would otherwise ask for more events than memory holds.
_MOST_EVENTS_PER_DAY = 24
_EVENTS_AT_ONCE = 100_000
_DECK_SIZE = 2**19


@dataclass(frozen=True)
class Process:
    """A turbine's lambda and phi on each path."""

    rate: np.ndarray
    phi: np.ndarray
    reference_age: float

    def between(self, start: float, stop: float) -> tuple[np.ndarray, np.ndarray]:
        """The events expected between two ages, and the share of all up to `stop` that falls before `start`."""
        before = (start / stop) ** self.phi if start > 0 else np.zeros_like(self.phi)
        total = self.rate * np.exp(np.minimum(self.phi * np.log(stop / self.reference_age), 300))
        return np.minimum(total * (1 - before), _MOST_EVENTS_PER_DAY * (stop - start)), before


@dataclass(frozen=True)
class Durations:
    """The downtime model's parameters on each path, in log hours, and its residuals unless they are normal."""

    level: np.ndarray
    slope: np.ndarray
    deviation: np.ndarray
    zero_share: np.ndarray
    residuals: Deck | None

    @classmethod
    def of(cls, fit: DowntimeFit, parameters: pl.DataFrame) -> Self:
        names = ("intercept", "slope_per_rpm", "residual_std", "zero_share")
        intercept, slope, deviation, zero_share = (parameters[name].to_numpy().astype(np.float32) for name in names)
        residuals = None
        if fit.resampled:
            residuals = Deck(np.tile(fit.residuals, -(-_DECK_SIZE // len(fit.residuals))), np.random.default_rng(0))
        return cls(intercept + np.float32(np.log(24)), slope, deviation, zero_share, residuals)

    def draw(self, path: np.ndarray, use_rate: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
        """Hours of downtime, for events on these paths."""
        logs = (self.residuals or _normal_deck()).draw(len(path), rng) * self.deviation.take(path)
        logs += self.level.take(path)
        if use_rate is not None:
            logs += self.slope.take(path) * use_rate
        hours = np.exp(np.minimum(logs, 20, out=logs), out=logs)
        if self.zero_share[0]:
            hours *= rng.random(len(path), dtype=np.float32) >= self.zero_share.take(path)
        return hours


@cache
def _normal_deck() -> Deck:
    """Evenly spaced quantiles, so that the deck as a whole has no sampling error."""
    return Deck(ndtri((np.arange(_DECK_SIZE) + 0.5) / _DECK_SIZE), np.random.default_rng(0))


def on_paths(draws: pl.DataFrame, paths: int, fixed: bool = False) -> pl.DataFrame:
    """A row of posterior draws for each path, in turn; or with `fixed` the medians on every path."""
    rows = draws.median() if fixed else draws
    return rows[np.arange(paths) % rows.height]


def simulate_turbine(
    process: Process,
    durations: Durations,
    age: float,
    days: np.ndarray,
    rng: np.random.Generator,
    use_rate: np.ndarray | None = None,
    use_offset: float = 0.0,
    retires: float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Cumulative events and hours of downtime, a row for each of `days` ahead and a column for each path.

    `age` is negative before commissioning, and `retires` is in days ahead. An event's whole downtime is booked
    when it begins, but a turbine is never down for longer than it has been in service.
    """
    paths = len(process.rate)
    steps = len(days)
    events = np.zeros((steps, paths), dtype=np.float32)
    hours = np.zeros((steps, paths), dtype=np.float32)
    start = max(age, 0.0)
    stop = age + min(float(days[-1]), retires)
    if stop <= start:
        return events, hours
    expected, before = process.between(start, stop)
    counts = poisson(expected, rng)
    root = (1 / np.maximum(process.phi, 1e-12)).astype(np.float32)
    within = (1 - before).astype(np.float32)
    first_cell_of_day = paths * np.searchsorted(days, np.arange(days[-1]), side="right")
    width = int(np.clip(_EVENTS_AT_ONCE * paths // (counts.sum() + 1), 1, paths))
    for first in range(0, paths, width):
        path = np.repeat(np.arange(first, min(first + width, paths)), counts[first : first + width])
        # An event's age, to the power phi, is uniform between those of the start and the stop.
        logs = np.log1p(-rng.random(len(path), dtype=np.float32) * within.take(path)) * root.take(path)
        day = (np.float32(stop) * np.exp(logs) - np.float32(age)).astype(np.intp)
        cell = first_cell_of_day.take(day, mode="clip") + path
        speeds = None if use_rate is None else use_rate[day.clip(0, days[-1] - 1), path] + np.float32(use_offset)
        np.add.at(events.ravel(), cell, np.ones(len(cell), dtype=np.float32))
        np.add.at(hours.ravel(), cell, durations.draw(path, speeds, rng))
    for step in range(1, steps):
        events[step] += events[step - 1]
        hours[step] += hours[step - 1]
    in_service = 24 * (np.clip(age + days, start, stop) - start)
    return events, np.minimum(hours, in_service[:, None].astype(np.float32), out=hours)


def bands(quantities: dict[str, np.ndarray], rows: np.ndarray | slice = slice(None)) -> dict[str, np.ndarray]:
    """Mean, median and 95% band over the paths. `downtime_h` gives `downtime_median_h` and so on."""
    columns = {}
    for name, values in quantities.items():
        ordered = np.sort(values[rows], axis=1)
        found = {end: ordered[:, int(np.ceil(level * ordered.shape[1])) - 1] for end, level in QUANTILES.items()}
        stem, unit = (name.rsplit("_", 1)[0], "_" + name.rsplit("_", 1)[1]) if "_" in name else (name, "")
        for end, column in (found | {"mean": ordered.mean(axis=1, dtype=np.float64)}).items():
            columns[f"{stem}_{end}{unit}"] = column.astype(np.float64)
    return columns
