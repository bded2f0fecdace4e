"""Service events and their windows, as intervals of age in days."""

from dataclasses import dataclass

import polars as pl

KEYS = ["farm", "turbine"]


@dataclass(frozen=True)
class Fleet:
    """`turbines` numbers each turbine as a `unit` and gives its age `origin`; `intervals` also has `downtime_s`."""

    turbines: pl.DataFrame
    intervals: pl.DataFrame
    left_out: int


def days_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return (end - start).dt.total_milliseconds() / 86_400_000


def fleet_exposure(turbines: pl.DataFrame, events: pl.DataFrame, windows: pl.DataFrame) -> Fleet:
    """Time and events outside a turbine's windows or life, or on its day of commissioning, are left out."""
    seen = windows.group_by(KEYS).agg(seen=pl.min("start"))
    turbines = turbines.select(*KEYS, "rated_power_kw", "commissioned", "decommissioned").join(seen, KEYS, "left")
    turbines = turbines.sort(KEYS).with_row_index("unit").with_columns(origin=pl.coalesce("commissioned", "seen"))
    origin, age = pl.col("origin"), pl.col("stop")
    runs = windows.join(turbines, KEYS).select(
        "unit",
        entry=days_between(origin, pl.col("start")).clip(0),
        exit=days_between(origin, pl.min_horizontal("end", "decommissioned")),
    )
    runs = runs.filter(pl.col("exit") > pl.col("entry")).sort("unit", "entry")
    aged = events.join(turbines, KEYS).with_columns(stop=days_between(origin, pl.col("start")))
    aged = aged.filter(age > 0, (age >= 1) | pl.col("commissioned").is_null()).sort("unit", "stop")
    aged = aged.join_asof(runs, left_on="stop", right_on="entry", by="unit", check_sortedness=False)
    # Whole seconds let downtime be counted like events.
    counted = aged.filter(age > pl.col("entry"), age <= pl.col("exit")).select(
        "unit", "entry", "stop", events=1, downtime_s=(pl.col("downtime_h").fill_null(0) * 3600).round()
    )
    ends = runs.select("unit", "entry", stop="exit", events=0, downtime_s=0.0)
    rows = pl.concat([counted, ends]).sort("unit", "stop", "events", descending=[False, False, True])
    rows = rows.with_columns(start=age.shift().over("unit", "entry").fill_null(pl.col("entry")))
    intervals = rows.filter(age > pl.col("start")).select("unit", "start", "stop", "events", "downtime_s")
    return Fleet(turbines, intervals, events.height - counted.height)
