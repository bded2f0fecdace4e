"""Failures with age, and what drives them."""

from dataclasses import replace

from assets.framework.stage import fleet_asset
from assets.framework.step import Step
from windrel.tables.recurrent import FAILS_CHECK, MISFIT_P, NHPP_FIT_CHECKS, NHPP_MODELS, RECURRENT_TABLES
from windrel.tables.register import OBSERVED_WINDOWS, TURBINES
from windrel.tables.reports import FAILURES
from windrel.tables.weather import COVARIATES_TWO_DAY, TURBINE_CURVES

_INPUTS = (TURBINES, FAILURES, COVARIATES_TWO_DAY, TURBINE_CURVES, OBSERVED_WINDOWS)


@fleet_asset(
    "recurrent",
    *RECURRENT_TABLES,
    reads=_INPUTS,
    settings=["recurrent"],
    checks={
        "fits_converged": "Every model that had enough failures converged.",
        "fits_match_failures": "No preferred model is at odds with its failures by age or by calendar month.",
    },
)
def nhpp(step: Step) -> None:
    """Nelson-Aalen curves, life phases, and NHPP regressions on design and weather, for each part of the turbine."""
    from windrel.recurrent import analyse_fleet

    turbines, failures, two_day, curves, windows = (step.read(table) for table in _INPUTS)
    analysis = analyse_fleet(
        turbines, failures, two_day, curves, step.settings.recurrent, windows=windows, reuse=step.reusing(FAILURES)
    )
    # The papers' procedures make no finding by themselves. The asset `evidence` does.
    step.keep(replace(analysis, findings=()))
    stuck = analysis.tables[NHPP_MODELS.name].filter(status="not_converged")
    named = [f"{subsystem}: {model}" for subsystem, model in stuck["subsystem", "model"].rows()]
    step.check("fits_converged", not named, "; ".join(named) or "No fit failed to converge.", not_converged=len(named))
    misfits = analysis.tables[NHPP_FIT_CHECKS.name].filter("preferred", FAILS_CHECK)
    named = [f"{subsystem} by {by}" for subsystem, by in dict.fromkeys(misfits["subsystem", "by"].rows())]
    step.check(
        "fits_match_failures",
        not named,
        "; ".join(named) or f"No misfit at the {MISFIT_P:.1%} level.",
        misfits=len(named),
    )
