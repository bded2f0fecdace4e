"""A table in brief, with the figures that matter of some. Dagster plots each, by farm and from run to run."""

import re
from typing import Any

import polars as pl

from resources.lake import Lake
from windrel.tables import Table

PREVIEW_ROWS = 8
_AVAILABILITY_PCT = 100 * pl.col("availability")
_KNOWN_MONTH = (pl.col("level") == "farm_month") & pl.col("availability").is_not_null()
_FLEET_IN_ALL = (pl.col("level") == "fleet") & (pl.col("subsystem") == "all")


def _coverage(kind: str) -> pl.Expr:
    return 100 * pl.col("share").filter(pl.col("input") == kind).mean()


_FIGURES: dict[str, dict[str, pl.Expr]] = {
    "failures": {
        "failures": pl.len(),
        "downtime_h": pl.when(pl.col("downtime_h").count() > 0).then(pl.sum("downtime_h")),
    },
    "availability": {
        "availability_pct": _AVAILABILITY_PCT.filter(pl.col("level") == "farm").first(),
        "last_month_availability_pct": _AVAILABILITY_PCT.filter(_KNOWN_MONTH).last(),
    },
    "coverage": {f"{kind}_coverage_pct": _coverage(kind) for kind in ("reports", "status", "scada", "era5")},
    "failure_rates": {"failures_per_turbine_year": pl.col("rate_per_turbine_year").filter(_FLEET_IN_ALL).first()},
}


def figures_of(table: Table, lake: Lake, scope: str) -> dict[str, float]:
    """A table's figures by name, without those that it has no rows for."""
    if table.name not in _FIGURES:
        return {}
    figures = lake.read(table, [scope]).select(**_FIGURES[table.name]).fill_nan(None).row(0, named=True)
    return {name: round(value, 4) for name, value in figures.items() if value is not None}


def describe(table: Table, lake: Lake, scope: str) -> dict[str, Any]:
    """Row count, span of time, place, main figures and first rows."""
    parts = lake.parts(table, scope)
    rows = sum(count for _, count in parts.values())
    metadata: dict[str, Any] = {
        "dagster/partition_row_count" if table.per_farm else "dagster/row_count": rows,
        "path": str(lake.path(table, scope).parent),
    }
    metadata |= figures_of(table, lake, scope)
    if rows:
        with lake.files(table, scope)[0].open("rb") as stream:
            metadata["preview"] = _markdown(pl.read_parquet(stream, n_rows=PREVIEW_ROWS))
        if table.time:
            metadata["months"] = f"{min(parts)} to {max(parts)}"
    return metadata


def _markdown(frame: pl.DataFrame) -> str:
    lines = [map(_cell, frame.columns), ["---"] * frame.width, *(map(_cell, row) for row in frame.rows())]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: Any) -> str:
    """Users' text must stay text, so every mark that Markdown could act on is escaped."""
    text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    return re.sub(r"([^\w\s]|_)", r"\\\1", " ".join(text[:120].split()))
