"""The page and the workbook that tell the results."""

from assets.framework.declaration import Outside
from assets.framework.stage import fleet_asset
from assets.framework.step import Step
from windrel import __version__
from windrel.report.results import SETTINGS, TABLES

# Both documents name it.
_VERSION = Outside("the version", lambda *_: __version__, str)


@fleet_asset(
    "report",
    reads=list(TABLES.values()),
    settings=SETTINGS,
    documents=["index.html", "records.js"],
    uses=[_VERSION],
    after_audit=True,
    checks={"everything_drawn": "Every picture whose data exist is on the page."},
)
def report(step: Step) -> None:
    """What changed, what it costs and what to do, down to each order, as a page that opens offline."""
    from windrel.report.page import render_report

    page = render_report(step.read, step.settings)
    step.document("index.html", page.html.encode())
    if page.records:
        step.document("records.js", page.records.encode())
    step.check(
        "everything_drawn",
        not page.faults,
        "; ".join(page.faults) or "No picture failed.",
        pictures_failed=len(page.faults),
    )


@fleet_asset(
    "report",
    reads=list(TABLES.values()),
    settings=SETTINGS,
    documents=["report.xlsx"],
    uses=[_VERSION],
    after_audit=True,
)
def workbook(step: Step) -> None:
    """The budget, rates, causes, risks, spares, watch list, failures with their orders and record checks, for Excel."""
    from windrel.report.workbook import render_workbook

    step.document_unless_open("report.xlsx", render_workbook(step.read, step.settings))
