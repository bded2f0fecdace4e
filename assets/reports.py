"""Maintenance reports."""

from assets.framework.stage import farm_asset
from assets.framework.step import Step
from windrel.errors import NotEnoughData
from windrel.tables.register import REGISTER
from windrel.tables.reports import REPORTS


@farm_asset("inputs", REPORTS, reads=[REGISTER], files=["reports"])
def reports(step: Step) -> None:
    """Merge the farm's exports, so that each report counts once."""
    rows = step.rows("reports")
    if rows is None:
        raise NotEnoughData("No reports, so the farm is unobserved. Put them in inputs/reports/<farm>/.")
    step.write(REPORTS, rows)
