"""ZINB-Mnet with 10 folds by 100 penalties, beside statsmodels' L1 fit, and its growth with rows.

WINDREL_SHARED=... python -m benchmarks.count_speed; CPU seconds on one thread, after compilation.
"""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from statsmodels.discrete.count_model import ZeroInflatedNegativeBinomialP
from threadpoolctl import threadpool_limits

from tests.counts.fleets import COVARIATES, draw_months
from windrel.counts import fit_counts

FITS, TARGET_S, TARGET_RATIO, TARGET_EXPONENT = 1000, 2.3, 200, 1.1


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median of some runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def statsmodels_fit(data: pl.DataFrame, covariates: list[str]) -> None:
    """The L1 part of lam = 0.12 and lam_zero = 0.05, a pair from the reference answers; it has no ridge or MCP."""
    values = data.select(covariates).to_numpy()
    design = np.c_[np.ones(len(values)), (values - values.mean(0)) / values.std(0)]
    weights = 0.5 * len(values) * np.r_[0, [0.05] * len(covariates), 0, [0.12] * len(covariates), 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = ZeroInflatedNegativeBinomialP(
            data["y"].to_numpy(), design, exog_infl=design, exposure=data["turbines"].to_numpy()
        )
        model.fit_regularized(alpha=weights, maxiter=1000, disp=False)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def main() -> None:
    if not os.environ.get("WINDREL_SHARED"):
        sys.exit("Set WINDREL_SHARED to the folder of reference answers.")
    path = Path(os.environ["WINDREL_SHARED"]) / "reference/counts/farms.csv"
    data, names = pl.read_csv(path), json.loads(path.with_suffix(".json").read_text())["covariates"]
    tuned = partial(fit_counts, family="zinb", penalty="mnet")
    reference = partial(tuned, data, "y", names, exposure="turbines")
    print(f"first call, with compilation unless cached: {cpu_seconds(reference):.1f} s")
    ours, peer = cpu_seconds(reference, 5), cpu_seconds(partial(statsmodels_fit, data, names), 5)
    ratio = peer / (ours / FITS)
    print(f"{data.height} rows, {FITS} fits: {ours:.2f} s; target {TARGET_S} s {verdict(ours <= TARGET_S)}")
    print(f"statsmodels, one fit: {peer:.3f} s, which is {ratio:.0f} times one of ours on its path; ", end="")
    print(f"target {TARGET_RATIO} {verdict(ratio >= TARGET_RATIO)}")
    sizes, times = (400, 2_000, 8_000, 40_000), []
    for size in sizes:
        rows = draw_months(0, size // 40, 40, failures=1.4 * size, zero=(-1.0, {"wind_ms": -0.9}))
        times.append(cpu_seconds(partial(tuned, rows, "failures", COVARIATES, exposure="turbine_months")))
        print(f"{size:>6} simulated rows: {times[-1]:6.2f} s, {1000 * times[-1] / size:.2f} ms a row")
    exponent = np.polyfit(np.log(sizes), np.log(times), 1)[0]
    print(f"time grows as rows^{exponent:.2f}; target {TARGET_EXPONENT} {verdict(exponent <= TARGET_EXPONENT)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
