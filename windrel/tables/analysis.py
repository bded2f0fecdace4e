"""How an analysis is declared, and what it returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import polars as pl

from windrel.tables.declaration import Table

Status = Literal["ok", "warning", "skipped", "failed"]
Claim = Literal["effect", "trend", "outlier"]


@dataclass(frozen=True)
class Need:
    """Something that a farm's inputs must hold, and the `advice` that `windrel check` gives if they do not.

    It is met by any one of `options`. Each lists, between spaces, what must all be there: a kind of input such as
    "reports", or one of its columns such as "scada.state".
    """

    advice: str
    options: tuple[str, ...]


# A farm holds "failures" if it has the project's source of them.
REPORTS_NEEDED = Need("maintenance reports in inputs/reports/<farm>/", ("reports", "failures"))
SCADA_NEEDED = Need("SCADA in inputs/scada/<farm>/", ("scada.power_mean_kw",))
WIND_NEEDED = Need(
    "ERA5 wind in inputs/era5/<farm>/, or coordinates and a Climate Data Store key",
    ("era5.u100 era5.v100", "era5.ws100", "download"),
)


@dataclass(frozen=True)
class Analysis:
    """An analysis, declared once beside its tables. `check`, `run` and the report all follow from this.

    Attributes:
        name: As `analysis_status` and `findings` have it; by default they use the name of the asset's function.
        title: What a reader calls it, in lower case.
        order: Its place in the order of reading. The forecast, at 10, comes first.
        source: The analysis that it rests on. If both are skipped, only the source's reason is told.
        needs: What `windrel check` looks for before it says that the analysis can run.
        shown: The tables that the report may read.
        lead: A sentence that gives it a plain section of the report, with its findings and `shown` tables.
        role: An `input` goes unnamed where an analysis shares its reason. Notes on an `optional` one are minor.
        by_part: Its statuses are for parts of the turbine, and not for farms.
    """

    name: str
    title: str
    order: int
    source: str | None = None
    needs: tuple[Need, ...] = ()
    shown: tuple[Table, ...] = ()
    lead: str = ""
    role: Literal["result", "input", "optional"] = "result"
    by_part: bool = False


class Note(NamedTuple):
    """A row of `analysis_status`. By default it is for the asset and the farm at hand."""

    status: Status
    reason: str | None = None
    analysis: str = ""
    scope: str = ""


class Doubt(NamedTuple):
    """A row of `record_checks`: which `check`, how many `rows` of the records it concerns, and what to do."""

    check: str
    rows: int
    message: str
    farm: str | None = None


@dataclass(frozen=True, repr=False)
class FleetAnalysis:
    """What an analysis of a fleet, or of one farm, found.

    Attributes:
        tables: Its tables, by their names in the lake.
        statuses: What ran, and why not where it did not. Each is a (status, reason, analysis, scope).
        findings: The main results, as sentences.
        checks: For each check of the fit, by name, whether it passed and its figures in words.
        doubts: What looks wrong in the records themselves.
        check_figures: For some of `checks`, their figures as numbers.
        claims: What a finding asserts, by its sentence: an effect, a trend or an outlier. Most assert none.
    """

    tables: dict[str, pl.DataFrame]
    statuses: tuple[Note, ...] = ()
    findings: tuple[str, ...] = ()
    checks: Mapping[str, tuple[bool, str]] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()
    check_figures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    claims: Mapping[str, Claim] = field(default_factory=dict)

    def __repr__(self) -> str:
        return "\n".join([*self.findings, *(f"{name}: {frame.height:,} rows" for name, frame in self.tables.items())])


# Given a fit's name, the failures that it rests on and a function that makes it, gives the fit's tables and statuses.
# A run passes one that spares the work while those failures, and all its other inputs, stay the same.
Reuse = Callable[[str, pl.DataFrame, Callable[[], FleetAnalysis]], FleetAnalysis]


def afresh(name: str, failures: pl.DataFrame, make: Callable[[], FleetAnalysis]) -> FleetAnalysis:
    """The `Reuse` that keeps nothing."""
    return make()


def stacked(pieces: Iterable[tuple[Table, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
    """Each table's pieces as one frame, under its name."""
    frames: dict[str, list[pl.DataFrame]] = {}
    for table, frame in pieces:
        frames.setdefault(table.name, []).append(frame)
    return {name: pl.concat(own, how="diagonal_relaxed") for name, own in frames.items()}
