"""The replacements of large parts that lie ahead of an origin, from nothing that was recorded after it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from windrel.components.in_service import InService
from windrel.components.listed import with_listed_columns
from windrel.components.lives import component_lives, dated_turbines
from windrel.components.posterior import LifePrior, Posterior
from windrel.components.published import PUBLISHED
from windrel.components.replacements import large_part, large_replacements, shows_replacements
from windrel.components.spells import known_at, spells_of
from windrel.errors import SettingsError, nearest
from windrel.exposure.windows import windows_of
from windrel.frames import as_polars
from windrel.glossary.parts import GEARBOX, LARGE_PARTS, TURBINE_KEY
from windrel.periods import TIME, YEAR_US, months_after, years_between
from windrel.settings.components import ComponentSettings

__all__ = ["FittedComponents", "fit_components", "large_part", "large_replacements", "shows_replacements"]

REPLACEMENT = ("path", "unit", "component", "month")
_ALWAYS_POOLED = ("farm", "model")
_OF_PARTS = ("maker", "type")
# Torque replaces age only if it makes the failures this much more likely, as a logarithm: about seven times.
_EVIDENCE_FOR_TORQUE = 2.0
_KNOWN_OF_FAILED = 0.9
_LIFE_COLUMNS = ["farm", "turbine", "component", "life", "fitted", "removed", "fitted_basis", "ended_by"]


@dataclass(frozen=True, eq=False)
class FittedComponents:
    """The life laws at an `origin`. A `unit` is a row of `turbines`, and `kinds` has the parts in service.

    `torque_evidence` is the logarithm of how much better torque explains the gearboxes' failures than age does.
    `left_out` pairs a component with a covariate that is known of too few of its failed parts.
    """

    origin: datetime
    turbines: pl.DataFrame
    kinds: dict[str, InService]
    spells: pl.DataFrame
    torque_evidence: float | None
    left_out: tuple[tuple[str, str], ...]
    components: tuple[str, ...] = tuple(LARGE_PARTS)
    subsystems: tuple[str, ...] = tuple(LARGE_PARTS.values())

    @property
    def uses_torque(self) -> bool:
        return (self.torque_evidence or 0) > _EVIDENCE_FOR_TORQUE

    @property
    def prior_share(self) -> dict[str, float]:
        """For each component, the share of its expectation that rests on the published rate."""
        own = {name: kind.posterior.failures for name, kind in self.kinds.items()}
        return {name: _prior(name).failures / (_prior(name).failures + own.get(name, 0)) for name in self.components}

    def having(self, component: str) -> pl.DataFrame:
        """The turbines that have a kind of part or had it, with their rated power."""
        units = self.spells.filter(component=component)["unit"].unique().sort()
        return self.turbines[units].select(*TURBINE_KEY, "rated_power_kw")

    def month_edges(self, months: int) -> np.ndarray:
        """The years from the origin to the start of each month, and to the end of the last."""
        spans = (months_after(self.origin, month) - self.origin for month in range(months + 1))
        return np.array([span.total_seconds() * 1e6 / YEAR_US for span in spans])

    def expected(self, months: int) -> np.ndarray:
        """The mean number of whole replacements, by unit, component and month."""
        expected = np.zeros((self.turbines.height, len(self.components), months))
        for name, kind in self.kinds.items():
            expected[kind.unit, self.components.index(name)] = kind.expected(self.month_edges(months))
        return expected

    def simulate(self, months: int, paths: int, rng: np.random.Generator) -> pl.DataFrame:
        """A row for each replacement in each future: `path`, `unit`, the number of its `component`, `month`, `time`."""
        frames = [pl.DataFrame(schema=dict.fromkeys((*REPLACEMENT, "time"), pl.Int64))]
        for columns, years in self._replacements(months, paths, rng):
            time = round(self.origin.timestamp() * 1e6) + (years * YEAR_US).astype(np.int64)
            frames.append(pl.DataFrame(dict(zip(REPLACEMENT, columns, strict=True)) | {"time": time}).cast(pl.Int64))
        return pl.concat(frames).with_columns(pl.col("time").cast(TIME))

    def simulate_compactly(self, months: int, paths: int, rng: np.random.Generator) -> np.ndarray:
        """The same without `time`, as four rows of small integers. A large fleet has millions of replacements."""
        drawn = [columns for columns, _ in self._replacements(months, paths, rng)]
        return np.concatenate([np.empty((len(REPLACEMENT), 0), np.uint16), *drawn], axis=1)

    def _replacements(self, months: int, paths: int, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, ...]]:
        edges = self.month_edges(months)
        compact = np.min_scalar_type(max(paths, months, self.turbines.height))
        for name, kind in self.kinds.items() if paths else ():
            path, part, years = kind.simulate(edges[-1], paths, rng)
            columns = np.zeros((len(REPLACEMENT), len(path)), compact)
            columns[0] = path
            columns[1] = kind.unit.astype(compact)[part]
            columns[2] = self.components.index(name)
            for edge in edges[1:-1]:  # among so few edges, comparing with each is quicker than searching
                columns[3] += years >= edge
            yield columns, years


def fit_components(
    turbines: Any,
    failures: Any,
    origin: datetime,
    *,
    windows: Any = None,
    lives: Any = None,
    pace: Any = None,
    settings: ComponentSettings | None = None,
) -> FittedComponents:
    """Fit a life law to each kind of large part, as known at an origin.

    Args:
        turbines: The table `turbines`, or some of its rows, as a polars or pandas frame.
        failures: The table `failures`.
        origin: The start of a month, with its time zone. Nothing from then on is used.
        windows: The table `observed_windows`.
        lives: The table `component_lives`. The lives of a farm that it lacks are taken from `failures`.
        pace: The table `gearbox_loads`. Damage replaces the gearboxes' age if it fits their failures better.
        settings: The section `[components]`.

    Returns:
        A `FittedComponents`, whose `expected` and `simulate` give the replacements ahead.

    Raises:
        ValueError: A column is missing, or windows overlap.
        SettingsError: A covariate is a column of neither the turbines nor the lives.
    """
    settings = settings or ComponentSettings()
    turbines = dated_turbines(turbines)
    failures = as_polars(failures, [*TURBINE_KEY, "time"])
    windows = None if windows is None else as_polars(windows)
    spans = windows_of(turbines, windows)
    if not shows_replacements(failures, windows):
        spans = spans.clear()
    known = known_at(_all_lives(turbines, failures, origin, windows, lives, settings), origin)
    known = with_listed_columns(known, settings.covariates or ())
    covariates = _covariates(turbines, known, settings)
    of_parts = [name for name in covariates if name in known and known[name].count() and name not in _LIFE_COLUMNS]
    covariates = [name for name in covariates if name in of_parts or name in turbines]
    spells = spells_of(known.select(*_LIFE_COLUMNS, *of_parts), turbines, spans, origin)
    units = turbines.with_row_index("unit").select(
        *TURBINE_KEY,
        "unit",
        *(name for name in covariates if name not in spells),
        ends=years_between(pl.lit(origin), pl.col("decommissioned")).fill_null(np.inf),
    )
    spells = spells.join(units, TURBINE_KEY, maintain_order="left").filter(~pl.col("is_now") | (pl.col("ends") > 0))
    spells = spells.with_columns(pace=1.0, begins=years_between(pl.lit(origin), pl.col("fitted")).clip(0))

    kinds = {}
    left_out = []
    torque_evidence = None
    for name in LARGE_PARTS:
        own = spells.filter(component=name)
        if not own["is_now"].any():
            continue
        usable = [column for column in covariates if column not in of_parts or _is_known_of_failed(own, column)]
        left_out += [(name, column) for column in covariates if column not in usable]
        posterior = Posterior(own, usable, _prior(name))
        if name == GEARBOX and posterior.failures and (paced := _paced(own, pace)) is not None:
            by_torque = Posterior(paced, usable, _prior(name))
            torque_evidence = by_torque.log_evidence - posterior.log_evidence
            if torque_evidence > _EVIDENCE_FOR_TORQUE:
                own = paced
                posterior = by_torque
        kinds[name] = InService(posterior, own)
    return FittedComponents(origin, turbines, kinds, spells, torque_evidence, tuple(left_out))


def _prior(component: str) -> LifePrior:
    return LifePrior(PUBLISHED[component].rate_per_year)


def _is_known_of_failed(spells: pl.DataFrame, column: str) -> bool:
    """If only the parts now fitted have a maker, no maker has ever failed, and each would seem far too good."""
    is_known = pl.col(column).is_not_null()
    named = spells.filter(is_known.any().over("farm"))
    of_failed, of_fitted = named.select(is_known.filter("failed").mean(), now=is_known.filter("is_now").mean()).row(0)
    return of_failed is None or of_failed >= _KNOWN_OF_FAILED * (of_fitted or 0)


def _all_lives(
    turbines: pl.DataFrame,
    failures: pl.DataFrame,
    origin: datetime,
    windows: pl.DataFrame | None,
    lives: Any,
    settings: ComponentSettings,
) -> pl.DataFrame:
    given = [] if lives is None else [as_polars(lives, _LIFE_COLUMNS).cast({"fitted": TIME, "removed": TIME})]
    given = [frame.join(turbines, TURBINE_KEY, "semi") for frame in given if frame.height]
    lacking = turbines.join(given[0], "farm", "anti") if given else turbines
    if lacking.height or not given:
        past = failures.filter(pl.col("time").cast(TIME) < origin)
        given.append(component_lives(lacking, past, windows=windows, direct_drive_models=settings.direct_drive_models))
    return pl.concat(given, how="diagonal_relaxed")


def _covariates(turbines: pl.DataFrame, lives: pl.DataFrame, settings: ComponentSettings) -> list[str]:
    columns = [*turbines.columns, *lives.columns]
    for name in settings.covariates or ():
        if name not in columns:
            raise SettingsError(
                f"windrel.toml, components.covariates: '{name}' is no column of the register or of "
                f"inputs/components. {nearest(name, columns)}"
            )
    wanted = _OF_PARTS if settings.covariates is None else settings.covariates
    return list(dict.fromkeys([*(name for name in _ALWAYS_POOLED if name in turbines), *wanted]))


def _paced(spells: pl.DataFrame, gearbox_loads: Any) -> pl.DataFrame | None:
    """The spells at each turbine's rate of damage over its farm's median, which is taken for those with no SCADA."""
    if gearbox_loads is None:
        return None
    loads = as_polars(gearbox_loads, [*TURBINE_KEY, "relative_damage_rate"])
    rate = pl.col("relative_damage_rate")
    usable = loads.filter(pl.col("is_default") if "is_default" in loads else True, rate > 0, rate.is_finite())
    if usable.is_empty():
        return None
    paces = usable.select(*TURBINE_KEY, pace=rate)
    return (
        spells.drop("pace")
        .join(paces, TURBINE_KEY, "left", maintain_order="left")
        .with_columns(pl.col("pace").fill_null(1.0))
    )
