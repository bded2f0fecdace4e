"""The large parts' share of the forecast, which comes from their lives and not from the turbine's age."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from windrel.components.futures import FittedComponents, fit_components
from windrel.components.replacements import large_part, shows_replacements
from windrel.forecast.outlook import Outlook, turbine_months
from windrel.glossary.parts import TURBINE_KEY, UNKNOWN
from windrel.periods import months_after
from windrel.settings.components import ComponentSettings

_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class LargeParts:
    """The whole replacements behind and ahead of an origin.

    Attributes:
        fit: The life laws.
        subsystem: For each component, the number of its subsystem; or -1 if none has failed, when the forecast
            leaves it out.
        past: The replacements that came, by farm, subsystem and month.
        expected: The mean replacements ahead, by turbine, component and month.
        counted: The share of each turbine's month ahead that is forecast. A backtest has only what was observed.
        farm: The number of each turbine's farm.
    """

    fit: FittedComponents
    subsystem: np.ndarray
    past: np.ndarray
    expected: np.ndarray
    counted: np.ndarray
    farm: np.ndarray

    def by_subsystem(self) -> np.ndarray:
        """The mean replacements ahead, by turbine, subsystem and month."""
        belongs = self.subsystem[:, None] == np.arange(self.past.shape[1])
        return np.asarray(np.einsum("ucm,cs->usm", self.expected, belongs))

    def draw(self, paths: int, seed: int) -> list[np.ndarray]:
        """For each farm, the component, the month and the path of each simulated replacement, as three rows."""
        return _drawn(self, paths, seed)


# The models that share their large parts ask for the same draws, one after the other.
@lru_cache(maxsize=1)
def _drawn(large: LargeParts, paths: int, seed: int) -> list[np.ndarray]:
    rng = np.random.default_rng([seed, 1])
    drawn = large.fit.simulate_compactly(large.counted.shape[1], paths, rng)
    counted = large.counted.astype(np.float32)
    by_farm: list[list[np.ndarray]] = [[] for _ in large.past]
    for path, unit, component, month in np.array_split(drawn, drawn.shape[1] // _AT_ONCE + 1, axis=1):
        kept = np.flatnonzero(rng.random(len(unit), dtype=np.float32) < counted[unit, month])
        farm = large.farm.astype(drawn.dtype)[unit[kept]]
        rows = np.array([component, month, path]).take(kept[np.argsort(farm, kind="stable")], axis=1)
        ends = np.cumsum(np.bincount(farm, minlength=len(by_farm)))
        for own, piece in zip(by_farm, np.split(rows, ends[:-1], axis=1), strict=True):
            own.append(piece)
    return [np.concatenate(own, axis=1) for own in by_farm]


def large_parts(outlook: Outlook, ordinary: Outlook, settings: ComponentSettings) -> LargeParts | None:
    """None if the records would not show a replacement, as a log does not."""
    known = outlook.known
    if not shows_replacements(known.failures, known.windows):
        return None
    fit = fit_components(
        known.turbines,
        known.failures,
        outlook.origin,
        windows=known.windows,
        lives=known.lives,
        pace=known.pace,
        settings=settings,
    )
    past = outlook.counts.copy()
    past[:, [outlook.subsystems.index(name) for name in ordinary.subsystems]] -= ordinary.counts
    counted = _counted_share(outlook)
    subsystem = np.array([_subsystem_of(component, outlook) for component in fit.components])
    expected = fit.expected(outlook.future.months) * counted[:, None]
    return LargeParts(fit, subsystem, past, expected, counted, outlook.farm)


def _subsystem_of(component: str, outlook: Outlook) -> int:
    """That under which the fleet's own failures of it stand, since a user may have moved them."""
    failures = outlook.known.failures
    names = failures.filter(large_part(failures) == component)["subsystem"].fill_null(UNKNOWN)
    names = names.filter(names.is_in(outlook.subsystems)).mode().sort()
    if len(names):
        return outlook.subsystems.index(names[0])
    return -1


def _counted_share(outlook: Outlook) -> np.ndarray:
    origin = outlook.origin
    months = outlook.future.months
    in_service = outlook.turbines.select(
        *TURBINE_KEY, start=pl.lit(origin), end=pl.col("decommissioned").fill_null(months_after(origin, months))
    )
    years = np.zeros((2, outlook.turbines.height, months))
    for own, cells in zip(
        years, (outlook.future, turbine_months(outlook.turbines, in_service, origin, months)), strict=True
    ):
        np.add.at(own, (cells.unit, cells.month), cells.years)
    return np.asarray(np.minimum(years[0] / (years[1] + 1e-300), 1.0))
