"""Reports classified by RDS-PP and ZEUS."""

from assets.framework.stage import farm_asset
from assets.framework.step import Step
from windrel.errors import NotEnoughData
from windrel.tables.reports import CLASSIFIED_REPORTS, REPORTS


@farm_asset("failures", CLASSIFIED_REPORTS, reads=[REPORTS], settings=["classify", "failures"])
def classified_reports(step: Step) -> None:
    """Give each report a subsystem and ZEUS codes, and decide whether it is a failure."""
    from windrel.classify import classify_reports

    reports = step.read(REPORTS)
    if reports.is_empty():
        raise NotEnoughData("No reports. Put them in inputs/reports/<farm>/.")
    step.write(CLASSIFIED_REPORTS, classify_reports(reports))
