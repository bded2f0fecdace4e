"""Monthly failure counts against weather."""

from dataclasses import replace

import polars as pl

from assets.framework.stage import fleet_asset
from assets.framework.step import Step
from windrel.tables.counts import COUNT_MODELS, COUNT_TABLES
from windrel.tables.register import OBSERVED_WINDOWS, TURBINES
from windrel.tables.reports import FAILURES
from windrel.tables.weather import COVARIATES_MONTHLY

_INPUTS = (TURBINES, FAILURES, COVARIATES_MONTHLY, OBSERVED_WINDOWS)


@fleet_asset(
    "counts",
    *COUNT_TABLES,
    reads=_INPUTS,
    settings=["counts"],
    checks={
        "fits_converged": "Every model converged, or was found to separate.",
        "most_failures_used": "Missing covariates keep at most half of the fleet's failures out of its models.",
    },
)
def count_regressions(step: Step) -> None:
    """Poisson, negative binomial and zero-inflated regressions of monthly failures on weather, age and design."""
    from windrel.counts import analyse_fleet

    turbines, failures, monthly, windows = (step.read(table) for table in _INPUTS)
    analysis = analyse_fleet(
        turbines, failures, monthly, step.settings.counts, windows=windows, reuse=step.reusing(FAILURES)
    )
    # The paper's procedure makes no finding by itself. The asset `evidence` does.
    step.keep(replace(analysis, findings=()))
    models = analysis.tables[COUNT_MODELS.name]
    stuck = models.filter(status="not_converged")["farm", "subsystem", "model"]
    named = [" ".join(filter(None, row)) for row in stuck.rows()]
    step.check("fits_converged", not named, "; ".join(named) or "No fit failed to converge.", not_converged=len(named))
    thin = models.filter(pl.col("failures_left_out") > pl.col("failures"), scope="fleet", model="constant")
    named = [f"{name}: {lost} left out" for name, lost in thin["subsystem", "failures_left_out"].rows()]
    step.check(
        "most_failures_used",
        not named,
        "; ".join(named) or "No model lost over half of its failures.",
        thin_models=len(named),
    )
