"""Torque histograms beside the paper's fastest method, its erf form vectorised in SciPy.

WINDREL_SHARED=... python -m benchmarks.torque_speed; two years of rows, resampled from the CARE week's operation.
"""

import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
import polars as pl
from scipy import special

from tests.loads.twins import ratio_masses
from windrel.loads import TorqueHistogram, torque_histogram

ROWS, EDGES = 105_120, np.linspace(-200, 2600, 201)
Rows = dict[str, np.ndarray]
_MOMENTS = ("power_mean_kw", "power_std_kw", "rotor_mean_rpm", "rotor_std_rpm")


def care_rows(shared: Path) -> pl.DataFrame:
    names = {"mean": "avg", "std": "std", "min": "min", "max": "max"}
    week = pl.read_csv(shared / "data/care/farm-a-turbine-0.csv", infer_schema_length=None).select(
        **{f"power_{ours}_kw": 2050 * pl.col(f"power_30_{theirs}") for ours, theirs in names.items()},
        **{f"rotor_{ours}_rpm": pl.col(f"sensor_52_{theirs}") for ours, theirs in names.items()},
    )
    return week.filter(pl.col("power_mean_kw") > 0, pl.col("rotor_mean_rpm") >= 1)


def resample(week: pl.DataFrame, size: int) -> Rows:
    chosen = np.random.default_rng(0).integers(week.height, size=size)
    return {name: week[name].to_numpy()[chosen] for name in week.columns}


def paper(rows: Rows) -> np.ndarray:
    """Equations 2, 3 and A.3 at the bins' middles, with the exponents combined, in chunks that fit the cache."""
    middles, total = (EDGES[:-1] + EDGES[1:]) / 2 * np.pi / 30, np.zeros(len(EDGES) - 1)
    for start in range(0, len(rows["power_mean_kw"]), 256):
        power, power_std, speed, speed_std = (rows[name][start : start + 256, None] for name in _MOMENTS)
        power_std, speed_std = np.maximum(power_std, 1e-3), np.maximum(speed_std, 1e-3)
        a, b, r = power / power_std, speed / speed_std, speed_std / power_std
        t = r * middles
        spread, square = 1 + t * t, a * a + b * b
        q = (b + a * t) / np.sqrt(spread)
        peak = q * np.exp((q * q - square) / 2) * special.erf(q / np.sqrt(2)) * np.sqrt(np.pi / 2)
        total += ((np.exp(-square / 2) + peak) / spread * r).sum(axis=0)
    return total * np.diff(EDGES) / 30


def distributed(rows: Rows) -> TorqueHistogram:
    return torque_histogram(*(rows[name] for name in _MOMENTS), EDGES)


def bounded(rows: Rows) -> TorqueHistogram:
    return torque_histogram(**rows, edges_knm=EDGES, method="bounded", rated_power_kw=2000)


def best_seconds(work: Callable[[Rows], object], rows: Rows, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(rows)
        times.append(time.perf_counter() - start)
    return min(times)


def worst_error(week: pl.DataFrame) -> float:
    """The largest error of a bin in any single row, against Owen's T."""
    worst = 0.0
    for power, power_std, speed, speed_std in week.select(_MOMENTS).rows():
        found = torque_histogram([power], [power_std], [speed], [speed_std], EDGES)
        exact = ratio_masses(power, max(power_std, 1e-7), speed, max(speed_std, 1e-9), 0.0, EDGES)
        worst = max(worst, np.abs(np.r_[found.below, found.bins, found.above] - exact).max())
    return worst


def bytes_per_row(work: Callable[[Rows], object], rows: Rows) -> float:
    tracemalloc.start()
    work(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / len(rows["power_mean_kw"])


def report(figure: str, target: str, met: bool) -> None:
    print(f"{figure} (target: {target}): {'met' if met else 'MISSED'}")


def main() -> None:
    week = care_rows(Path(os.environ.get("WINDREL_SHARED") or sys.exit("Set WINDREL_SHARED to the public data.")))
    rows, results = resample(week, ROWS), []
    baseline = best_seconds(paper, rows, 7)
    print(f"{ROWS:,} rows by {len(EDGES) - 1} bins. The paper's erf form: {1000 * baseline:.0f} ms")
    for threads, target in ((1, 20), (2, 70)):
        if threads > numba.config.NUMBA_NUM_THREADS:
            print(f"{threads} threads: not measured, since numba has fewer")
            continue
        numba.set_num_threads(threads)
        results.append(np.r_[distributed(rows).bins, bounded(rows).bins])
        ours, own = best_seconds(distributed, rows, 50), best_seconds(bounded, rows, 20)
        faster = baseline / ours
        report(
            f"{threads} thread(s): distributed {1000 * ours:.1f} ms, {faster:.0f} times as fast",
            f"{target}",
            faster >= target,
        )
        report(
            f"{threads} thread(s): bounded {1000 * own:.1f} ms, {own / ours:.1f} times distributed",
            "at most 10",
            own <= 10 * ours,
        )
    if len(results) == 2:
        report("Results on 1 and 2 threads", "the same to the bit", np.array_equal(*results))
    error = worst_error(week)
    report(f"Largest error of a bin in one row: {error:.1e}", "1e-6", error <= 1e-6)
    many = resample(week, 10 * ROWS)
    for work in (distributed, bounded):
        used = bytes_per_row(work, many)
        report(
            f"{work.__name__}: {used:.0f} bytes a row at {10 * ROWS:,} rows",
            "far under a row of bins, 1,600",
            used < 160,
        )


if __name__ == "__main__":
    main()
