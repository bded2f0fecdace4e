"""Each subsystem's columns in the forecast's NHPP, centred on the past."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from windrel.errors import NotEstimable
from windrel.exposure.fleet import Part
from windrel.exposure.terms import encode
from windrel.forecast.ages import Ages
from windrel.forecast.outlook import Outlook
from windrel.forecast.seasons import Seasons
from windrel.recurrent.analysis import candidates
from windrel.recurrent.screen import RATED_POWER
from windrel.settings.recurrent import Covariate, RecurrentSettings

LEVEL = "level"
# The past as it was, the past in normal weather, the future, and the future if no turbine grew older.
View = Literal["past", "normal", "future", "steady"]
_MOST_LEVELS = 12


@dataclass(frozen=True, eq=False)
class Column:
    """A term's value in the cells of each view. The coefficients of one `family` share a prior variance."""

    family: str
    values: dict[View, np.ndarray]


@dataclass(frozen=True)
class Design:
    """A subsystem's columns and log exposures, the past cell of each failure, and what their days say besides.

    That is the term pull'b - b'information b / 2 of the log-likelihood.
    """

    columns: list[Column]
    offsets: dict[View, np.ndarray]
    failed: np.ndarray
    pull: np.ndarray
    information: np.ndarray

    def matrix(self, view: View) -> np.ndarray:
        """A row for each column."""
        return np.array([column.values[view] for column in self.columns])


class Designer:
    """Builds the columns once, for all the subsystems that share them. Without `ageing` none is of age."""

    def __init__(self, outlook: Outlook, settings: RecurrentSettings, ageing: bool = True) -> None:
        self._outlook = outlook
        self._settings = settings
        self._ages = Ages(outlook)
        self._seasons = Seasons(outlook, settings.weather_covariates)
        self._cells = past, future = outlook.past, outlook.future
        self._log_years = np.log(past.years), np.log(future.years)
        self._by_covariate: dict[Covariate, list[Column]] = {}
        level = np.ones(len(past.unit))
        self._common = [Column(LEVEL, _views(level, level, np.ones(len(future.unit))))]
        self._ageing = ageing
        self._aged = ((past, False), (future, False), (future, True))
        if ageing:
            self._common += self._of_age("age", *(self._ages.log_age(cells, held) for cells, held in self._aged))
        # What the weather leaves of a yearly cycle. South of the equator it runs half a year later.
        sign = np.where(outlook.southern, -1.0, 1.0)
        for wave in (np.cos, np.sin) if past.months >= 12 else ():
            behind, ahead = (sign[cells.unit] * wave(np.pi / 6 * cells.season) for cells in self._cells)
            self._common += self._column("season", behind, ahead)
        views = (self._seasons.columns(c, normal) for c, normal in ((past, False), (past, True), (future, True)))
        self._weather = [
            Column(name, _views(was, usual, ahead))
            for name, was, usual, ahead in zip(self._seasons.names, *views, strict=True)
        ]

    def design(self, subsystem: str) -> Design:
        failures = self._outlook.failures.filter(subsystem=subsystem)
        offered = [
            (covariate, values)
            for covariate in candidates(self._settings, Part(subsystem, "subsystem", failures))
            if (values := self._values(covariate.column)) is not None
        ]
        columns = [*self._common, *(column for pair in offered for column in self._covariate(*pair))]
        for kink in self._ages.kinks(subsystem, offered, self._settings) if self._ageing else ():
            phases = (self._ages.phase(cells, kink, held) for cells, held in self._aged)
            for family, was, will_be, at_origin in zip(("jump", "bend"), *phases, strict=True):
                columns += self._of_age(family, was, will_be, at_origin)
        effects, pull, information = self._seasons.within_months(failures)
        past, future = self._cells
        behind, ahead = self._log_years
        offsets = _views(
            behind + self._seasons.swings(past, effects, normal=False),
            behind + self._seasons.swings(past, effects, normal=True),
            ahead + self._seasons.swings(future, effects, normal=True),
        )
        before = (len(columns), 0)
        failed = failures["cell"].to_numpy()
        return Design([*columns, *self._weather], offsets, failed, np.pad(pull, before), np.pad(information, before))

    def _values(self, name: str) -> pl.Series | None:
        turbines = self._outlook.turbines
        if name == "commissioning_year" and name not in turbines:
            return turbines["commissioned"].dt.year()
        return turbines.get_column(name, default=None)

    def _covariate(self, covariate: Covariate, values: pl.Series) -> list[Column]:
        if covariate not in self._by_covariate:
            logged = covariate.column == RATED_POWER and covariate.form == "auto"
            try:
                terms = encode(covariate.model_copy(update={"form": "log"}) if logged else covariate, values)
            except NotEstimable:  # the NHPP's own statuses say why
                terms = {}
            # With a term for the reference too, a level never observed is average, and not like the reference.
            for term in [term for term in terms if term.form == "categorical"][:1]:
                reference = replace(term, level=term.reference)
                terms[reference] = reference.values(values)
            columns = self._by_covariate[covariate] = []
            # The frailties stand in for the rarer levels of a covariate that has many.
            for term in sorted(terms, key=lambda term: -np.nansum(terms[term]))[:_MOST_LEVELS]:
                past, future = (terms[term][cells.unit] for cells in self._cells)
                numeric = term.form != "categorical"
                columns += self._column(f"design {covariate.column}", past, future, numeric, bounded=numeric)
        return self._by_covariate[covariate]

    def _column(
        self, family: str, past: np.ndarray, future: np.ndarray, scaled: bool = True, bounded: bool = False
    ) -> list[Column]:
        """None if it never varied. What is unknown is average; what is `bounded` stays near the range seen.

        One that is not `scaled` is kept if it varies only ahead, for the uncertainty that it adds.
        """
        known = ~np.isnan(past)
        seen = past[known] if scaled else np.r_[past[known], future[~np.isnan(future)]]
        if not known.any() or np.ptp(seen) <= 1e-9 * np.abs(seen).max():
            return []
        weights = self._outlook.past.years[known]
        centre = np.average(past[known], weights=weights)
        spread = np.sqrt(np.average((past[known] - centre) ** 2, weights=weights))
        if bounded:
            future = np.clip(future, past[known].min() - spread, past[known].max() + spread)
        past, future = (np.nan_to_num((values - centre) / (spread if scaled else 1.0)) for values in (past, future))
        return [Column(family, _views(past, past, future))]

    def _of_age(self, family: str, past: np.ndarray, future: np.ndarray, held: np.ndarray) -> list[Column]:
        """It keeps its own scale, so that an old farm's few years cannot pass for steep ageing."""
        columns = self._column(family, past, future, scaled=False)
        for column in columns:
            column.values["steady"] = column.values["future"] + np.nan_to_num(held - future)
        return columns


def _views(past: np.ndarray, normal: np.ndarray, future: np.ndarray) -> dict[View, np.ndarray]:
    return {"past": past, "normal": normal, "future": future, "steady": future}
