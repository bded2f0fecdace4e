"""Time at risk, failures and their rates."""

from datetime import UTC, datetime

from assets.framework.stage import farm_asset, fleet_asset
from assets.framework.step import Step
from windrel.errors import NotEnoughData
from windrel.failures import events, rates, windows
from windrel.tables.register import REGISTER, TURBINES
from windrel.tables.reports import CLASSIFIED_REPORTS, FAILURE_RATES, FAILURES


@farm_asset("failures", FAILURES, TURBINES, reads=[REGISTER, CLASSIFIED_REPORTS], settings=["failures"])
def failures(step: Step) -> None:
    """Find when each turbine was at risk, and the failures in that time. They are written together."""
    classified = step.read(CLASSIFIED_REPORTS)
    turbines = windows.observed_windows(step.read(REGISTER), classified["start"], datetime.now(UTC))
    step.write(TURBINES, turbines)
    if classified.is_empty():
        raise NotEnoughData("No reports, so the farm is unobserved. Put them in inputs/reports/<farm>/.")
    counted = events.failures_at_risk(classified, turbines)
    step.write(FAILURES, counted)
    if outside := classified["is_failure"].sum() - counted.height:
        step.status("warning", f"{outside} failures lie outside their turbine's observed window, and are left out.")
    for caveat in windows.caveats(turbines, classified["start"]):
        step.status("warning", caveat, analysis="observation_windows")


@fleet_asset("failures", FAILURE_RATES, reads=[FAILURES, TURBINES])
def failure_rates(step: Step) -> None:
    """Failures per turbine-year and per MW-year."""
    table = rates.failure_rates(step.read(FAILURES), step.read(TURBINES))
    step.write(FAILURE_RATES, table)
    whole = table.row(0, named=True)
    step.finding(
        f"{whole['failures']:,} failures in {whole['turbine_years']:,.1f} turbine-years: "
        f"{whole['rate_per_turbine_year']:.2f} per turbine and year."
    )
