"""CPU time of the hierarchical model and of the cost forecast, beside JAGS's stated rate.

WINDREL_SHARED=... python -m benchmarks.cost_speed [turbines]

Without the folder of reference answers, the first figure is for a simulated fleet of the same size.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks.cost_fleets import simulate_fleet
from windrel.costs import fit_downtime, fit_hierarchy, fit_use_rate, forecast_turbine
from windrel.costs.analysis import analyse_costs
from windrel.settings.costs import CostSettings

JAGS_DRAWS_PER_S, TARGET_DRAWS_PER_S, TARGET_PATHS_S, TARGET_FLEET_S = 85, 25_000, 1.0, 30.0


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def main() -> None:
    fleet, shared = simulate_fleet(0), os.environ.get("WINDREL_SHARED")
    intervals = pl.read_csv(Path(shared, "reference", "hierarchy", "fleet.csv")) if shared else fleet.intervals
    print(
        f"{'reference' if shared else 'simulated'} fleet; baseline, as stated: JAGS, {JAGS_DRAWS_PER_S} draws a second"
    )
    for prior, age in (((0.001, 0.001), "own"), ((1.0, 0.1), "own"), ((0.001, 0.001), None)):
        runs = [timed(partial(fit_hierarchy, intervals, prior=prior, reference_age=age, seed=s)) for s in range(5)]
        rate = min(fit.effective_draws / seconds for fit, seconds in runs)
        print(
            f"prior {prior}, {age or 'common'} reference age: {rate:,.0f} effective draws a CPU second, worst "
            f"parameter and worst of 5 seeds; target {TARGET_DRAWS_PER_S:,} {verdict(rate >= TARGET_DRAWS_PER_S)}"
        )
    series = fleet.tables["use_rates"].with_columns(unit="turbine", day=pl.col("day").dt.epoch("d"))
    models = fit_hierarchy(fleet.intervals), fit_downtime(fleet.tables["events"]), fit_use_rate(series)
    _, seconds = timed(partial(forecast_turbine, *models, days=2000, paths=10_000))
    print(f"10,000 paths over 2,000 days: {seconds:.2f} CPU s; target 1 s {verdict(seconds <= TARGET_PATHS_S)}")
    turbines = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    tables = simulate_fleet(0, turbines, late=True, per_farm=50).tables
    settings = CostSettings(price_per_mwh=80, cost_per_visit=1500, capacity_factor=0.3)
    analysis, seconds = timed(partial(analyse_costs, **tables, settings=settings))
    print(
        f"{turbines:,} turbines with late entry, fitted and each forecast for 24 months on 10,000 paths: "
        f"{seconds:.1f} CPU s, R-hat {analysis.check_figures['chains_converged']['r_hat']:.3f}"
        + f"; target 30 s {verdict(seconds <= TARGET_FLEET_S)}"
        * (turbines == 1000)
    )


if __name__ == "__main__":
    main()
