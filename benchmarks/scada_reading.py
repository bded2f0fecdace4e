"""Clean SCADA CSV into the lake, beside a bare polars read and write of the same columns.

python -m benchmarks.scada_reading [--tenfold]; the tenfold run needs 25 GB of temporary space.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

from assets import all_stages
from assets.framework.running import run_stage
from resources.project import Project
from windrel.tables.scada import SCADA_10MIN

ROWS, TURBINES = 10_000_000, 50
RANGES = {
    **dict.fromkeys(("power_mean_kw", "power_min_kw", "power_max_kw"), 2000),
    **dict.fromkeys(("rotor_mean_rpm", "wind_mean_ms"), 16),
    **{"power_std_kw": 200, "rotor_std_rpm": 2, "wind_std_ms": 2},
}


def write_project(folder: Path, rows: int, turbines: int) -> None:
    """One farm, whose SCADA is one file in the order of time."""
    rng, names = np.random.default_rng(0), pl.DataFrame({"turbine": [f"T{n:03d}" for n in range(turbines)]})
    for kind in ("turbines", "scada/a"):
        (folder / "inputs" / kind).mkdir(parents=True)
    names.with_columns(farm=pl.lit("a"), rated_power_kw=2000).write_csv(folder / "inputs/turbines/register.csv")
    steps = 200_000 // turbines
    with (folder / "inputs/scada/a/scada.csv").open("wb") as stream:
        for first in range(0, rows // turbines, steps):
            times = pl.select(time=datetime(2015, 1, 1) + pl.duration(minutes=10 * pl.int_range(first, first + steps)))
            block = times.join(names, how="cross", maintain_order="left_right")
            block = block.with_columns(**{name: rng.uniform(0, top, block.height) for name, top in RANGES.items()})
            block.write_csv(stream, include_header=not first, float_precision=2, datetime_format="%Y-%m-%d %H:%M:%S")


def bare(folder: Path) -> int:
    frame = pl.read_csv(folder / "inputs/scada/a/scada.csv")
    frame = frame.with_columns(pl.col("time").str.to_datetime("%Y-%m-%d %H:%M:%S"))
    frame.write_parquet(folder / "bare.parquet")
    return frame.height


def windrel(folder: Path) -> int:
    project = Project(folder)
    for stage in all_stages():
        if stage.name in ("register", "scada_10min"):
            run_stage(stage, project, "a")
    return sum(rows for _, rows in project.lake.parts(SCADA_10MIN, "a").values())


def _timed(work: Callable[[Path], int], folder: Path) -> tuple[int, float, float, float]:
    import pyarrow.parquet  # noqa: F401  (start-up)

    all_stages()
    wall, cpu = time.perf_counter(), time.process_time()
    rows = work(folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return rows, time.perf_counter() - wall, time.process_time() - cpu, peak


def measure(work: Callable[[Path], int], folder: Path) -> tuple[float, float]:
    """Seconds and peak GB, in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        rows, wall, cpu, peak = pool.submit(_timed, work, folder).result()
    print(f"{work.__name__:8} {rows:>12,} rows  {wall:6.1f} s  {cpu:6.1f} CPU s  {peak:.2f} GB")
    return wall, peak


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_project(Path(scratch), ROWS, TURBINES)
        (baseline, _), (ours, peak) = measure(bare, Path(scratch)), measure(windrel, Path(scratch))
    print(f"{ours / baseline:.2f} times the baseline (target: at most 3); {peak:.2f} GB (target: under 2)")
    if "--tenfold" in sys.argv:
        with tempfile.TemporaryDirectory() as scratch:
            write_project(Path(scratch), 10 * ROWS, 4 * TURBINES)
            large, peak = measure(windrel, Path(scratch))
        print(f"{large / ours:.1f} times as long (target: about 10); {peak:.2f} GB (target: under 3)")


if __name__ == "__main__":
    main()
