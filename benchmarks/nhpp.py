"""One NHPP at Pelka and Fischer's size, beside surpyval's, which has no frailty.

Needs the extra `benchmarks`. With `--alone`, surpyval is left out.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

from windrel.simulate.failures import Process
from windrel.simulate.intervals import PELKA_TABLE_3, draw_intervals, draw_units, with_weather

TURBINES, YEARS, COVARIATES = 6121, 15_490 / 6121, list(PELKA_TABLE_3)


def simulate(path: Path) -> None:
    rng = np.random.default_rng(2023)
    rows = with_weather(draw_units(TURBINES, YEARS, rng).select("unit", "start", "stop", *COVARIATES[:4]), rng)
    draw_intervals(rows, Process(0.85, 9.0, PELKA_TABLE_3), 0.6, rng).write_parquet(path)


def ours(path: Path) -> dict:
    from windrel.recurrent import fit_nhpp

    intervals, seconds = pl.read_parquet(path).rechunk(), {}
    fit_nhpp(intervals.filter(pl.col("unit") < 500), COVARIATES)  # compiles the kernel, or loads it
    for share in (4, 2, 1):
        part, times = intervals.head((intervals["unit"] < TURBINES // share).sum()), []
        for _ in range(3):
            begun = time.process_time()
            fit = fit_nhpp(part, COVARIATES)
            times.append(time.process_time() - begun)
        seconds[part.height] = float(np.median(times))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"seconds": seconds, "peak": peak, "fit": fit, "plain": fit_nhpp(intervals, COVARIATES, frailty=False)}


def peer(path: Path) -> tuple[float, np.ndarray]:
    from surpyval.recurrent import CrowAMSAA, ProportionalIntensityNHPP

    intervals = pl.read_parquet(path)
    unit, start, stop, events = (intervals[name].to_numpy() for name in ("unit", "start", "stop", "events"))
    # Centred for it, since a raw calendar year would overflow its intensity.
    covariates = intervals.select(pl.col(COVARIATES) - pl.col(COVARIATES).mean()).to_numpy()
    begun = time.process_time()
    model = ProportionalIntensityNHPP.fit_tvc(unit, start, stop, 1 - events, covariates, baseline=CrowAMSAA)
    return time.process_time() - begun, np.asarray(model.coeffs)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def main() -> None:
    # Each part has a process of its own, so that the peak memory is the fit's.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        path = Path(folder, "intervals.parquet")
        pool.submit(simulate, path).result()
        found = pool.submit(ours, path).result()
        fit, (few, *_, (rows, seconds)) = found["fit"], found["seconds"].items()
        print(f"Simulated: {fit.units:,} turbines, {rows:,} rows, {fit.failures:,} failures, 6 covariates.")
        print("fit_nhpp with frailty, standard errors and input checks, median CPU time of 3:")
        for count, taken in found["seconds"].items():
            print(f"  {count:>9,} rows  {taken:.3f} s")
        power = np.log(seconds / few[1]) / np.log(rows / few[0])
        print(f"Time grows as rows^{power:.2f} (linear, taken as at most 1.2: {verdict(power <= 1.2)})")
        print(f"Peak memory {found['peak'] / 1e9:.2f} GB (at most 1.5: {verdict(found['peak'] <= 1.5e9)})", flush=True)
        if "--alone" in sys.argv:
            return
        try:
            theirs, coefficients = pool.submit(peer, path).result()
        except ModuleNotFoundError:
            sys.exit('surpyval is not installed, so there is no ratio. Run: pip install ".[benchmarks]"')
    ratio, plain = theirs / seconds, found["plain"]
    apart = max(
        abs(b - plain.coefficients[n]) / plain.std_errors[n] for n, b in zip(COVARIATES, coefficients, strict=True)
    )
    print(f"surpyval fit_tvc: {theirs:.1f} s; its coefficients are within {apart:.3f} errors of ours without frailty")
    print(f"Ours takes 1/{ratio:.0f} of its time (1/50: {verdict(ratio >= 50)}; 1/150: {verdict(ratio >= 150)})")


if __name__ == "__main__":
    main()
