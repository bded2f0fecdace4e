"""Service events, availability, and what they will cost."""

from datetime import UTC, datetime

import polars as pl

from assets.framework.stage import farm_asset, fleet_asset
from assets.framework.step import Step
from windrel.errors import NotEnoughData
from windrel.tables.costs import (
    AVAILABILITY,
    COST_TABLES,
    SERVICE_EVENTS,
    SERVICE_TABLES,
    SERVICE_WINDOWS,
    USE_RATES,
)
from windrel.tables.register import REGISTER, TURBINES
from windrel.tables.reports import CLASSIFIED_REPORTS
from windrel.tables.scada import SCADA_10MIN, STATUS_LOG

_RECORDS = (TURBINES, REGISTER, STATUS_LOG, CLASSIFIED_REPORTS)
_HISTORY = (TURBINES, SERVICE_EVENTS, SERVICE_WINDOWS, AVAILABILITY, USE_RATES)


@farm_asset("costs", *SERVICE_TABLES, reads=[*_RECORDS, SCADA_10MIN], settings=["service"])
def service_events(step: Step) -> None:
    """Each stop once, from the status log, the SCADA and the reports, and the availability that is left."""
    from windrel.scada.service import farm_service

    def month_of(columns: list[str], month: str) -> pl.DataFrame:
        return step.read(SCADA_10MIN, columns, month)

    turbines, register, log, reports = (step.read(table) for table in _RECORDS)
    months, now = list(step.months(SCADA_10MIN)), datetime.now(UTC)
    service = farm_service(turbines, register, log, reports, months, month_of, step.settings.service, now)
    for table, rows in service.tables.items():
        step.write(table, rows)
    for caveat in service.caveats:
        step.status("warning", caveat)


@fleet_asset(
    "costs",
    *COST_TABLES,
    reads=_HISTORY,
    settings=["costs"],
    checks={"chains_converged": "The hierarchical model's R-hat is at most 1.02, with 400 effective draws or more."},
)
def cost_forecast(step: Step) -> None:
    """Czahor and Meeker's models of events, downtime and use, and the forecasts that follow from them."""
    from windrel.costs.analysis import analyse_costs

    turbines, events, windows, availability, use_rates = (step.read(table) for table in _HISTORY)
    analysis = analyse_costs(turbines, events, windows, availability, use_rates, step.settings.costs)
    for table, rows in analysis.tables.items():
        step.write(table, rows)
    for finding in analysis.findings:
        step.finding(finding)
    if fit := analysis.hierarchy:
        figures = f"The worst R-hat is {fit.r_hat:.3f}, and the fewest effective draws are {fit.effective_draws:,.0f}."
        step.check("chains_converged", fit.converged, figures)
        if not fit.converged:
            step.status("warning", f"The chains have not converged. {figures} Raise draws under [costs].")
    if analysis.lack:
        raise NotEnoughData(analysis.lack)
    for caveat in analysis.caveats:
        step.status("warning", caveat)
