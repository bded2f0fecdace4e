"""Fleets small enough to reckon by hand."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from windrel.forecast import forecast_fleet
from windrel.settings import Settings


def day(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def farm(name="North", count=10, start="2020-01-01", end="2024-01-01", rated_kw=2000.0, **dates):
    times = {"commissioned": "2010-01-01", "decommissioned": None, "observed_from": start, "observed_to": end} | dates
    turbines = pl.DataFrame({"farm": name, "turbine": [f"T{n}" for n in range(count)], "rated_power_kw": rated_kw})
    return turbines.with_columns(pl.lit(t and day(t), pl.Datetime("us", "UTC")).alias(n) for n, t in times.items())


def evenly(turbines, each, subsystem="MSE"):
    """So many failures of each turbine, staggered at equal steps, so that there is nothing for a model to find."""
    rows, stagger = [], ((pl.int_range(pl.len()) + 0.5) / pl.len()).over("farm").alias("stagger")
    for name, turbine, start, end, late in turbines.select("farm", "turbine", "^observed_.*$", stagger).rows():
        shares = (np.arange(each) + late) / each
        times = [start + timedelta(seconds=int((end - start).total_seconds() * share)) for share in shares]
        rows += [(name, turbine, time, subsystem) for time in times]
    schema = {"farm": pl.String, "turbine": pl.String, "time": pl.Datetime("us", "UTC"), "subsystem": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def forecast(*frames, **settings):
    return forecast_fleet(*frames, settings=Settings.model_validate({"forecast": settings}))


def said(analysis):
    return " ".join(filter(None, [*analysis.findings, *(note[1] for note in analysis.statuses)]))
