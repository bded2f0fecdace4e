"""The stops that a farm's own machines recorded: from its status log and its SCADA."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from windrel.errors import NotEnoughData
from windrel.scada import codes as coding
from windrel.scada import production, records, spans
from windrel.scada.clearings import with_clearings
from windrel.scada.log import WITH_IT, LogRecord, from_log, in_order
from windrel.scada.log_cautions import log_caveats, log_doubts
from windrel.scada.records import Record
from windrel.scada.spans import DAY, HOUR, MINUTE, STRETCH, Axis, as_spans, union
from windrel.scada.states import says_only_stop
from windrel.settings.costs import ServiceSettings
from windrel.tables.analysis import Doubt, FleetAnalysis, Note
from windrel.tables.stops import LOGGED_STOPS, LOGGED_WINDOWS, OWNED, STATUS_CODES

_NOTHING_LOGGED = "No status log, and no states in the SCADA."
_ALWAYS = datetime(1900, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)
_LONGEST_LAST_ENTRY = timedelta(days=31)
_SCADA_STEP = 10 * MINUTE
_FAR_END = 366 * DAY


@dataclass(frozen=True)
class Scada:
    """A farm's SCADA. `read(columns, month)` gives one of its `months`, so that only one is ever held."""

    months: Sequence[str]
    read: Callable[[list[str], str], pl.DataFrame]

    def each_month(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        return (self.read(list(columns), month) for month in self.months)


def lives(register: pl.DataFrame, axis: Axis) -> np.ndarray:
    """The set of time in which each turbine was in service."""
    born = pl.col("commissioned").fill_null(_ALWAYS[0])
    retired = pl.col("decommissioned").fill_null(_ALWAYS[1])
    return union(axis.spans(register.with_columns(born, retired), "commissioned", "decommissioned"))


def logged_stops(
    register: pl.DataFrame,
    log: pl.DataFrame,
    scada: Scada,
    settings: ServiceSettings,
    corrections: pl.DataFrame,
    subsystems_of: coding.SubsystemReader,
    stated_until: datetime | None,
) -> FleetAnalysis:
    """The tables `logged_stops`, `logged_windows` and `status_codes`.

    The register's window is that of the reports. Only a farm without any can mean its log by it, and then
    `stated_until` is when the log was saved.
    """
    if log.is_empty() and not scada.months:
        raise NotEnoughData(_NOTHING_LOGGED)
    axis = Axis(register["turbine"])
    states = Record()
    if "scada" in settings.sources:
        states = records.from_scada(scada.each_month(["turbine", "time", "power_mean_kw", "state"]), axis, settings)
    logged = Record()
    tables = {}
    doubts = list[Doubt]()
    if "status" in settings.sources and log.height:
        stated = union()
        if stated_until:
            stated = union(
                spans.pieces(axis.spans(_stated(register, log, stated_until), "start", "end"), lives(register, axis))[0]
            )
        produced = production.production(scada.each_month(production.COLUMNS), register, axis)
        codes, code = coding.distinct_codes(log)
        entries = in_order(log, code, axis)
        del log, code  # they take most of the memory
        entries, clears = with_clearings(_without_far_ends(entries), codes)
        codes = coding.read_codes(codes, clears, settings, corrections, subsystems_of)
        if len(produced.producing):
            ended = entries.drop_nulls("end")
            codes = coding.checked_by_scada(codes, ended["row"].to_numpy(), as_spans(ended), produced)
        read = from_log(entries, codes, axis, stated, states, produced)
        tables[STATUS_CODES.name] = codes = _with_hours(codes, entries, read)
        states = _without_standby(states, read)
        logged = replace(read.record, caveats=log_caveats(read, entries, codes, states, produced, axis))
        doubts += log_doubts(read, codes, axis)

    outside = union(as_spans(logged.of_kind("external")), as_spans(states.of_kind("external")))
    sources = {"status": _owned(logged, outside, WITH_IT), "scada": _owned(states, outside, _SCADA_STEP)}
    stops = (axis.dated(_once(record.stops)).with_columns(source=pl.lit(name)) for name, record in sources.items())
    windows = (
        axis.dated(pl.DataFrame(record.known, ["start", "end"], orient="row")).with_columns(source=pl.lit(name))
        for name, record in sources.items()
    )
    tables[LOGGED_STOPS.name] = pl.concat(stops).with_row_index("position", 1)
    tables[LOGGED_WINDOWS.name] = pl.concat(windows)
    notes = [Note("warning", caveat, "service_events") for caveat in (*logged.caveats, *states.caveats)]
    if tables[LOGGED_WINDOWS.name].is_empty() and not notes:
        raise NotEnoughData(_NOTHING_LOGGED)
    return FleetAnalysis(tables, tuple(notes), doubts=tuple(doubts))


def _without_far_ends(entries: pl.DataFrame) -> pl.DataFrame:
    """An end over a year after the farm's last entry stands for "still open"."""
    start, end = (pl.col(name) % STRETCH for name in ("start", "end"))
    return entries.with_columns(pl.when(end <= start.max() + _FAR_END).then("end"))


def _once(stops: pl.DataFrame) -> pl.DataFrame:
    return stops.unique(["start", "end", "kind", "code", "cause"], keep="first", maintain_order=True)


def _stated(register: pl.DataFrame, log: pl.DataFrame, exported: datetime) -> pl.DataFrame:
    """The register's windows. An end that it leaves open, or puts after the export, is the log's."""
    start = pl.col("observed_from")
    end = pl.when(pl.col("observed_to") <= exported).then("observed_to")
    # Some systems write a far-off date for "still open".
    ended = pl.when(pl.col("end") <= pl.max("start") + _LONGEST_LAST_ENTRY).then("end")
    first, last = log.select(pl.min("start"), pl.coalesce(ended, "start").max().alias("end")).row(0)
    stated = register.filter(start.is_not_null() | end.is_not_null())
    return stated.select("turbine", start=start.fill_null(first), end=end.fill_null(last))


def _owned(record: Record, outside: np.ndarray, margin: int) -> Record:
    """An outside stop owns the faults that begin inside it, or within `margin` before it, until it ends."""
    stops = record.stops.with_row_index("place")
    whole = as_spans(stops)
    owner = np.r_[[[0, -1]], outside][np.searchsorted(outside[:, 0] - margin, whole[:, 0], "right")]
    owned = (stops["kind"] == "fault").to_numpy() & (whole[:, 0] < owner[:, 1]) & (whole[:, 1] >= owner[:, 0])
    release = pl.lit(owner[owned, 1])
    during = stops.filter(owned).with_columns(kind=pl.lit(OWNED, pl.Categorical), end=pl.min_horizontal("end", release))
    after = stops.filter(owned).with_columns(start=release).filter(pl.col("end") > pl.col("start") + margin)
    # What is left of a fault within the margin is only the turbine starting again.
    return replace(record, stops=pl.concat([stops.filter(~owned), during, after]).sort("start", "place").drop("place"))


def _without_standby(states: Record, read: LogRecord) -> Record:
    """Where the SCADA says only "stop", the log may know that the turbine waited for wind or untwisted its cables."""
    standby = union(as_spans(read.entries.filter(kind="running")) + np.array([-_SCADA_STEP, _SCADA_STEP]))
    whole = as_spans(states.stops)
    cause = states.stops["cause"].cast(pl.String)
    bare = cause.is_in([state for state in cause.unique() if says_only_stop(state)]).to_numpy()
    explained = bare & (spans.overlap(whole, standby) == np.diff(whole)[:, 0])
    return replace(states, stops=states.stops.filter(~explained))


def _with_hours(codes: pl.DataFrame, entries: pl.DataFrame, read: LogRecord) -> pl.DataFrame:
    """How long each code stood: as settled, or for one that is ignored as the log has it."""

    def hours(rows: pl.DataFrame) -> np.ndarray:
        length = (rows["end"] - rows["start"]).fill_null(0).to_numpy()
        return np.bincount(rows["row"].to_numpy(), length, codes.height) / HOUR

    settled = np.bincount(read.entries["row"].to_numpy(), minlength=codes.height) > 0
    stood = np.where(settled, hours(read.entries), hours(entries)).round(6)
    return codes.with_columns(pl.col("kind").replace({"runs": "running"}), hours=stood)
