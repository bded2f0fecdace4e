"""The fleet's whole recurrent-event analysis at 120 simulated farms, 6,120 turbines and 15,500 turbine-years."""

import resource
import sys
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from benchmarks.nhpp import verdict
from windrel.recurrent import analyse_fleet
from windrel.simulate.failures import PROCESSES
from windrel.simulate.intervals import draw_intervals, draw_units

FARMS, EACH, DAYS = 120, 51, 925
END = datetime(2026, 1, 1, tzinfo=UTC)
START = END - timedelta(days=DAYS)


def later(time: pl.Expr, years: pl.Expr) -> pl.Expr:
    return time + pl.duration(seconds=(years * 365.25 * 86_400).cast(pl.Int64))


def simulate(rng: np.random.Generator) -> tuple[pl.DataFrame, ...]:
    """Nine subsystems of two components each; weather is given, but has no effect."""
    units = draw_units(FARMS * EACH, DAYS / 365.25, rng, EACH).with_columns(stop=pl.col("start") + DAYS / 365.25)
    turbines = units.with_columns(
        pl.col("farm").cast(pl.String),
        turbine=pl.col("unit").cast(pl.String),
        site=pl.col("onshore").replace_strict({0: "offshore", 1: "onshore"}),
        commissioned=later(pl.lit(START), -pl.col("start")),
        observed_from=START,
        observed_to=END,
        age_assumed=False,
    ).with_columns(age_origin="commissioned")
    failures = []
    for subsystem, process in PROCESSES.items():
        rows = turbines.with_columns(absolute_humidity_gm3=0.0, load_fraction=0.0)
        failed = draw_intervals(rows, process, 0.25, rng).filter(events=1)
        failures.append(
            failed.select("farm", "turbine", time=later(pl.col("commissioned"), pl.col("stop"))).with_columns(
                subsystem=pl.lit(subsystem), component=rng.choice(["a", "b"], failed.height), at_commissioning=False
            )
        )
    curves = turbines.select("farm", "turbine", hub_height_m=100.0, power_curve=pl.lit("generic"))
    starts = pl.datetime_range(START - timedelta(days=2), END + timedelta(days=2), "2d", eager=True).dt.truncate("48h")
    blocks = curves.drop("turbine").unique(maintain_order=True).join(starts.to_frame("start"), how="cross")
    weather = {"absolute_humidity_gm3": rng.uniform(3, 15, blocks.height), "load_fraction": rng.random(blocks.height)}
    return turbines, pl.concat(failures), blocks.with_columns(**weather), curves


def main() -> None:
    tables = simulate(np.random.default_rng(0))
    begun, begun_cpu = time.perf_counter(), time.process_time()
    models = analyse_fleet(*tables).tables["nhpp_models"]
    wall, cpu = time.perf_counter() - begun, time.process_time() - begun_cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{tables[1].height:,} failures, {models['subsystem'].n_unique()} parts, {models.height} models")
    print(f"{wall:.0f} s, {cpu:.0f} s of CPU (at most 180 s: {verdict(wall <= 180)})")
    print(f"Peak memory {peak / 1e9:.2f} GB (at most 6: {verdict(peak <= 6e9)})")


if __name__ == "__main__":
    main()
