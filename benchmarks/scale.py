"""A simulated fleet of Pelka and Fischer's size through `windrel run`, beside one a tenth as large.

python -m benchmarks.scale; it takes about ten minutes.
"""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import dagster as dg
import polars as pl
import psutil

from assets import all_stages
from windrel.simulate import simulate_project

TURBINES, YEARS = 51, 3


def run(folder: Path) -> tuple[float, float]:
    """Seconds, and peak GB over all of the command's processes."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, "-m", "pipelines.cli", "run", folder], stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (command, *command.children(recursive=True))))
            time.sleep(0.2)
    if command.returncode:
        sys.exit("The run failed.")
    return time.perf_counter() - started, peak / 2**30


def where_the_time_goes(folder: Path) -> Counter[str]:
    """Seconds within runs, by asset; what is left of the runs' time is Dagster's."""
    spent = Counter[str]()
    with dg.DagsterInstance.from_config(str(folder / ".windrel" / "dagster")) as instance:
        for stage in all_stages():
            for record in instance.fetch_materializations(dg.AssetKey(stage.keys[0]), 1000).records:
                spent[stage.name] += record.asset_materialization.metadata["seconds"].value
        runs = instance.get_run_records()
        spent["Dagster"] = sum(run.end_time - run.start_time for run in runs) - spent.total()
    return spent


def measure(farms: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        simulate_project(folder, farms, TURBINES, YEARS, scada_farms=0)
        seconds, peak = run(folder)
        turbines, spent = pl.read_parquet(folder / "lake" / "turbines"), where_the_time_goes(folder)
        print(f"{farms} farms, {turbines.height:,} turbines, {turbines['observed_years'].sum():,.0f} turbine-years")
        print(f"  first run {seconds:.0f} s, {peak:.2f} GB (targets at 120 farms: 1,200 s, 6 GB)")
        print(f"  unchanged {run(folder)[0]:.0f} s (target at 120 farms: 120 s)")
        print("  " + ", ".join(f"{name} {part / spent.total():.0%}" for name, part in spent.most_common()), flush=True)
    return seconds


if __name__ == "__main__":
    small = measure(12)
    print(f"Ten times the farms take {measure(120) / small:.1f} times as long (target: at most 10)")
