"""A seeded study of how often the selection takes a covariate that has no effect."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.nhpp import verdict
from benchmarks.nhpp_study import FLEETS, VARIANCE
from windrel.recurrent import select_covariates
from windrel.simulate.failures import Process
from windrel.simulate.intervals import draw_intervals, draw_units


def main() -> None:
    chosen = []
    for seed in range(FLEETS):
        rng = np.random.default_rng([2, seed])
        process = Process(0.9, 1.8, {"log_rated_power_kw": 0.6})
        intervals = draw_intervals(draw_units(250, 4.0, rng), process, VARIANCE, rng)
        chosen.append(select_covariates(intervals, ["rated_power_kw", "commissioning_year"], seed=seed).selected)
    false, true = (np.mean([name in one for one in chosen]) for name in ("commissioning_year", "rated_power_kw"))
    print(f"Selection with 100 subsamples in {FLEETS:,} fleets; the two candidates correlate at about 0.8:")
    print(f"  the one with no effect is selected in {false:.1%} (at most 10%: {verdict(false <= 0.1)})")
    print(f"  the one with an effect is selected in {true:.1%}")


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):
        main()
