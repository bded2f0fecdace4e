"""What the power-law likelihood needs of each turbine's history."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import polars as pl

from windrel.exposure.intervals import prepare

ReferenceAge = float | Literal["own"] | None
_MOST_RUNS = 8
_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class Units:
    """Unit j expects lambda_j (t / reference_j) ** phi_j events by age t.

    `log_ratios` is the sum of log(reference / t) over its events. Its unbroken runs at risk begin at `offsets`,
    and go from `low` to `high` in log(age / reference). `weight` is the share of a run that was observed, and
    `entry_weight` is the same, or 0 for a run from age zero.
    """

    names: pl.Series
    reference: np.ndarray
    first_age: np.ndarray
    last_age: np.ndarray
    events: np.ndarray
    log_ratios: np.ndarray
    complete: np.ndarray
    offsets: np.ndarray
    low: np.ndarray
    high: np.ndarray
    weight: np.ndarray
    entry_weight: np.ndarray

    def __len__(self) -> int:
        return len(self.events)

    @property
    def conjugate(self) -> bool:
        """Whether every unit was seen from new up to its reference age, so that lambda and phi separate."""
        return bool(self.complete.all() and not self.high.any())

    def one(self, index: int) -> Self:
        """A single unit."""
        unit = slice(index, index + 1)
        runs = slice(self.offsets[index], self.offsets[index + 1])
        own = ("names", "reference", "first_age", "last_age", "events", "log_ratios", "complete")
        parts = {name: getattr(self, name)[unit] for name in own}
        parts |= {name: getattr(self, name)[runs] for name in ("low", "high", "weight", "entry_weight")}
        return replace(self, offsets=np.array([0, runs.stop - runs.start]), **parts)

    def exposure(self, phi: np.ndarray, derivatives: int = 0) -> list[np.ndarray]:
        """Expected events at lambda = 1, then its derivatives by phi. Units are the last axis of `phi`."""
        broken = len(self.low) > len(self)
        if broken:
            phi = np.repeat(phi, np.diff(self.offsets), axis=-1)
        terms = _powers(phi, self.high, self.weight, _LARGEST_EXPONENT, derivatives)
        if self.entry_weight.any():
            before_entry = _powers(phi, self.low, self.entry_weight, _LARGEST_EXPONENT - 1, derivatives)
            for term, part in zip(terms, before_entry, strict=True):
                term -= part
        return [np.add.reduceat(term, self.offsets[:-1], axis=-1) for term in terms] if broken else terms


def _powers(phi: np.ndarray, logs: np.ndarray, weight: np.ndarray, most: float, derivatives: int) -> list[np.ndarray]:
    """weight * exp(phi * logs), with the exponent held to `most`, and its derivatives by phi."""
    power = phi * logs
    np.exp(np.minimum(power, most, out=power), out=power)
    if (weight != 1).any():
        power *= weight
    terms = [power]
    for _ in range(derivatives):
        terms.append(terms[-1] * logs)
    return terms


def as_units(intervals: object, reference_age: ReferenceAge = None) -> Units:
    """Check and summarise `intervals`. The default reference is the median age at the end of observation."""
    histories = prepare(intervals).histories
    rows = histories.exposure
    count = len(histories.units)
    first_age = rows.start[rows.offsets[:-1]]
    last_age = rows.stop[rows.offsets[1:] - 1]
    reference = _reference(reference_age, last_age)
    failing = rows.unit[histories.event_row]
    counts = histories.counted()
    log_ratios = np.bincount(failing, counts * np.log(reference[failing] / histories.event_age), count)
    unit, start, stop, weight = _runs(rows.unit, rows.start, rows.stop)
    offsets = np.searchsorted(unit, np.arange(count + 1))
    return Units(
        names=histories.units,
        reference=reference,
        first_age=first_age,
        last_age=last_age,
        events=np.bincount(failing, counts, count).astype(float),
        log_ratios=log_ratios.astype(float),
        complete=(first_age == 0) & (np.diff(offsets) == 1),
        offsets=offsets,
        low=np.log(np.where(start > 0, start, stop) / reference[unit]),
        high=np.log(stop / reference[unit]),
        weight=weight,
        entry_weight=weight * (start > 0),
    )


def _reference(reference_age: object, last_age: np.ndarray) -> np.ndarray:
    if reference_age is None:
        return np.full(len(last_age), np.median(last_age))
    if reference_age == "own":
        return last_age
    if not isinstance(reference_age, int | float | np.number) or not 0 < float(reference_age) < np.inf:
        raise ValueError(f'reference_age must be an age above 0, "own" or None, not {reference_age!r}.')
    return np.full(len(last_age), float(reference_age))


def _runs(unit: np.ndarray, start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, ...]:
    """Join touching rows. Beyond a unit's longest gaps, the others thin the run that holds them evenly."""
    gap = start - np.roll(stop, 1)
    gap[gap <= 1e-12 * start] = 0
    gap[np.diff(unit, prepend=-1) > 0] = np.inf
    rank = np.empty(len(unit), dtype=np.int64)
    rank[np.lexsort((-gap, unit))] = np.arange(len(unit)) - np.searchsorted(unit, unit)
    first = np.flatnonzero((gap > 0) & (rank < _MOST_RUNS))
    begin = start[first]
    end = np.maximum.reduceat(stop, first)
    gap[first] = 0
    return unit[first], begin, end, 1 - np.add.reduceat(gap, first) / (end - begin)
