"""Time-based availability: Czahor and Meeker's equation 1, over the time that is known."""

import numpy as np
import polars as pl

from windrel.scada import spans
from windrel.scada.spans import STRETCH, Axis
from windrel.scada.stops import Timeline

_LEVELS = {"turbine_month": ["turbine", "month"], "turbine": ["turbine"], "farm_month": ["month"], "farm": []}


def availability(timeline: Timeline, axis: Axis, lives: np.ndarray, production: pl.DataFrame) -> pl.DataFrame:
    """Every turbine in every month from the first to the last of which anything is known, and their totals."""
    known = timeline.known
    instants = np.r_[known[:, 0], known[:, 1] - 1, timeline.starts] % STRETCH - axis.origins[0]
    first, last = np.array([instants.min(), instants.max()]).astype("datetime64[ms]").astype("datetime64[M]")
    edges = axis.origins[:, None] + np.arange(first, last + 2).astype("datetime64[ms]").astype(np.int64)
    months = np.c_[edges[:, :-1].ravel(), edges[:, 1:].ravel()]
    sets = {
        "period": spans.union(lives, known),
        "available": spans.without(known, spans.union(timeline.down, timeline.external)),
        "downtime": timeline.down,
        "external": timeline.external,
        "fault": timeline.fault,
        "known": known,
    }
    rows = pl.DataFrame(
        {
            "start": months[:, 0],
            "turbine": axis.turbine(months[:, 0]),
            "month": spans.times(months[:, 0]),
            "events": np.diff(np.searchsorted(timeline.starts, months))[:, 0],
        }
        | {name: spans.overlap(months, within).astype(np.int64) for name, within in sets.items()}
    )
    rows = rows.filter(pl.col("period") > 0).join(production, on="start", how="left", maintain_order="left")
    # Whole numbers add up alike in any order.
    rows = rows.with_columns((pl.col("power_h", "energy_kwh").fill_null(0) * 6e3).round().cast(pl.Int64))
    sums = pl.sum("events", "power_h", "energy_kwh", *sets)
    levels = [rows.group_by(*keys, level=pl.lit(level)).agg(sums) for level, keys in _LEVELS.items()]
    known_ms, unknown = pl.when(pl.col("known") > 0).then("known"), pl.col("period") - pl.col("known")
    return pl.concat(levels, how="diagonal").with_columns(
        (pl.col(*sets) / spans.HOUR).round(9).name.suffix("_h"),
        unknown_h=(unknown / spans.HOUR).round(9),
        unknown_share=unknown / pl.col("period"),
        availability=1 - pl.col("downtime") / known_ms,
        operational_availability=pl.col("available") / known_ms,
        power_h=(pl.col("power_h") / 6e3).round(9),
        available_power_kw=pl.when(pl.col("power_h") > 0).then(pl.col("energy_kwh") / pl.col("power_h")),
    )
