"""Walgern et al.'s whole selection: 1,089 simulated turbines, 8 models and 100 subsamples each."""

import time

import numpy as np

from benchmarks.nhpp import verdict
from windrel.recurrent import select_covariates
from windrel.simulate.failures import Process
from windrel.simulate.intervals import WALGERN_TABLE_5, draw_intervals, draw_units

TURBINES, YEARS = 1089, 4244 / 1089
OWN_CANDIDATES = {"MDA_pitch": "hydraulic_pitch", "MSE": "fully_rated", "MDK": "direct_drive", "MKA": "direct_drive"}


def main() -> None:
    rng = np.random.default_rng(2026)
    units = draw_units(TURBINES, YEARS, rng)
    fleets = {
        name: draw_intervals(units, Process(1.1, 0.4 if name == "all" else 3.0, effects), 0.4, rng)
        for name, effects in WALGERN_TABLE_5.items()
    }
    begun, begun_cpu = time.perf_counter(), time.process_time()
    for name, intervals in fleets.items():
        candidates = ["onshore", "commissioning_year", "rated_power_kw", OWN_CANDIDATES.get(name)]
        selection = select_covariates(intervals, [c for c in candidates if c], cluster="farm")
        rates = ", ".join(
            f"{term} {rate:.0%}" for term, rate in selection.inclusion_rates["term", "inclusion_rate"].rows()
        )
        same = set(selection.fit.coefficients) == set(WALGERN_TABLE_5[name])
        print(f"{name:<10} {selection.fit.failures:>6,} failures; {rates}; {'the' if same else 'not the'} true terms")
    wall, cpu = time.perf_counter() - begun, time.process_time() - begun_cpu
    print(f"{wall:.1f} s, {cpu:.1f} s of CPU (at most 60 s: {verdict(wall <= 60)})")


if __name__ == "__main__":
    main()
