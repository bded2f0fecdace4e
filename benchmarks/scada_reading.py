"""Clean SCADA CSV into the lake, beside a bare polars read and write of the same columns.

python -m benchmarks.scada_reading [--tenfold | --layouts]; the tenfold run needs 25 GB of temporary space.
--layouts reads the same kind of data with a column for each turbine, as tags and in two tables, and a status log.
"""

import multiprocessing
import resource
import shutil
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
from windrel.tables.scada import SCADA_10MIN, STATUS_LOG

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


def in_layout(folder: Path, layout: str) -> None:
    """Save the project's SCADA again in another layout."""
    path = folder / "inputs/scada/a/scada.csv"
    plain = path.rename(folder / "plain.csv")
    for number, block in enumerate(pl.scan_csv(plain).collect_batches(chunk_size=200_000)):
        tables = {path: block}
        if layout == "wide":
            tables[path] = block.pivot("turbine", index="time")
        elif layout == "tags":
            long = block.unpivot(list(RANGES), index=["turbine", "time"])
            tables[path] = long.select("time", "value", tag=pl.format("{}.{}", "turbine", "variable"))
        else:
            tables = {path: block.drop("^(rotor|wind).*$"), path.with_stem("speeds"): block.drop("^power.*$")}
        for target, table in tables.items():
            with target.open("ab") as stream:
                table.write_csv(stream, include_header=not number)


def write_log(folder: Path, rows: int) -> None:
    """A simulated status log whose stamps lack seconds, so that many entries share one."""
    rng = np.random.default_rng(0)
    (folder / "inputs/status/a").mkdir(parents=True)
    with (folder / "inputs/status/a/log.csv").open("wb") as stream:
        for number in range(TURBINES):
            count = rows // TURBINES
            log = pl.DataFrame({"minute": rng.choice([0, 1, 80], count).cumsum(), "code": rng.integers(0, 400, count)})
            start = datetime(2015, 1, 1) + pl.duration(minutes="minute")
            log.select(
                "code",
                turbine=pl.lit(f"T{number:03d}"),
                start=start,
                end=start + pl.duration(minutes=5),
                state=pl.when(pl.col("code") < 100).then(pl.lit("fault")).otherwise(pl.lit("warning")),
                message=pl.format("Temperature too high at sensor {}", "code"),
            ).write_csv(stream, include_header=not number, datetime_format="%Y-%m-%d %H:%M")


def status(folder: Path) -> int:
    project = Project(folder)
    for stage in all_stages():
        if stage.name in ("register", "logs_and_mast"):
            run_stage(stage, project, "a")
    return sum(rows for _, rows in project.lake.parts(STATUS_LOG, "a").values())


def _write_layout(folder: Path, layout: str) -> None:
    write_project(folder, {"status": 0, "tags": ROWS // 8}.get(layout, ROWS // 2), TURBINES)
    if layout == "status":
        shutil.rmtree(folder / "inputs/scada")
        write_log(folder, ROWS // 2)
    elif layout != "plain":
        in_layout(folder, layout)


def layouts(names: list[str]) -> None:
    for layout in names or ("plain", "wide", "tables", "tags", "status"):
        with tempfile.TemporaryDirectory() as scratch:
            # A process inherits the peak memory of the one that starts it.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                pool.submit(_write_layout, Path(scratch), layout).result()
            print(f"{layout:7}", end="")
            measure(status if layout == "status" else windrel, Path(scratch))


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
    if "--layouts" in sys.argv:
        layouts(sys.argv[2:])
        return
    with tempfile.TemporaryDirectory() as scratch:
        write_project(Path(scratch), ROWS, TURBINES)
        (baseline, _), (ours, peak) = measure(bare, Path(scratch)), measure(windrel, Path(scratch))
    print(f"{ours / baseline:.2f} times the baseline (target: at most 2); {peak:.2f} GB (target: under 2)")
    if "--tenfold" in sys.argv:
        with tempfile.TemporaryDirectory() as scratch:
            write_project(Path(scratch), 10 * ROWS, 4 * TURBINES)
            large, peak = measure(windrel, Path(scratch))
        print(f"{large / ours:.1f} times as long (target: about 10); {peak:.2f} GB (target: under 3)")


if __name__ == "__main__":
    main()
