"""Small simulated fleets, as intervals and as the lake's tables."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from windrel.recurrent import analyse_fleet
from windrel.settings.recurrent import RecurrentSettings
from windrel.simulate.failures import Process
from windrel.simulate.intervals import draw_intervals, draw_units, with_weather

START, END = datetime(2020, 1, 1, tzinfo=UTC), datetime(2024, 1, 1, tzinfo=UTC)


def simulated(effects=None, *, seed=0, units=200, variance=0.4, process=None, weather_days=None):
    rng = np.random.default_rng(seed)
    rows = draw_units(units, 4.0, rng)
    rows = with_weather(rows, rng, weather_days) if weather_days else rows
    return draw_intervals(rows, process or Process(1.1, 2.0, effects or {}), variance, rng)


def intervals(*rows):
    return pl.DataFrame(rows, schema=["unit", "start", "stop", "events"], orient="row", strict=False)


def turbines(farms=4, each=15, **columns):
    """Observed from START to END, at ages from 1 to 14."""
    rng, count = np.random.default_rng(1), farms * each
    commissioned = [START - timedelta(days=int(days)) for days in rng.integers(365, 3650, count)]
    frame = pl.DataFrame(
        {
            "farm": [f"F{number // each}" for number in range(count)],
            "turbine": [f"T{number % each:02d}" for number in range(count)],
            "rated_power_kw": rng.choice([1500.0, 2000.0, 3000.0], count),
            "commissioned": commissioned,
            "site": "onshore",
            "observed_from": START,
            "observed_to": END,
        }
    )
    return frame.with_columns(**columns).with_columns(
        age_origin=pl.coalesce("commissioned", "observed_from"), age_assumed=pl.col("commissioned").is_null()
    )


def failures(fleet, per_turbine=4.0, subsystem="MDK", component=None, seed=0):
    """At a constant rate; `per_turbine` may give each turbine its own mean."""
    rng = np.random.default_rng(seed)
    failed = fleet[np.repeat(np.arange(fleet.height), rng.poisson(per_turbine, fleet.height))]
    return (
        failed.select("farm", "turbine")
        .with_columns(
            time=pl.Series(
                [START + (END - START) * share for share in rng.random(failed.height)], dtype=fleet["observed_to"].dtype
            ),
            subsystem=pl.lit(subsystem, pl.String),
            component=pl.lit(component, pl.String),
            at_commissioning=False,
        )
        .head(failed.height)
    )


def weather(fleet):
    """`covariates_two_day` and `turbine_curves` for these turbines."""
    curves = fleet.select("farm", "turbine", hub_height_m=100.0, power_curve=pl.lit("generic"))
    starts = pl.datetime_range(START - timedelta(days=10), END + timedelta(days=10), "2d", eager=True).dt.truncate(
        "48h"
    )
    blocks = curves.drop("turbine").unique(maintain_order=True).join(starts.to_frame("start"), how="cross")
    rng = np.random.default_rng(2)
    values = {"absolute_humidity_gm3": rng.uniform(3, 15, blocks.height), "load_fraction": rng.random(blocks.height)}
    return blocks.with_columns(**values), curves


def analyse(*tables, **settings):
    return analyse_fleet(*tables, settings=RecurrentSettings(**{"subsamples": 5, "resamples": 50, **settings}))


def reasons(analysis):
    return "\n".join(reason or "" for _, reason, _, _ in analysis.statuses)
