"""The last step: what was read, what ran, what was found, and which farms are stale."""

from assets.framework import survey
from assets.framework.stage import fleet_asset
from assets.framework.step import Step
from resources import digests
from resources.project import Project
from windrel.tables.audit import ANALYSIS_STATUS, FARMS, FINDINGS, INPUT_FILES, REJECTED_ROWS


def _state(project: Project, farm: str | None, wait: bool) -> object:
    tables = {name: digests.of_frame(frame) for name, frame in survey.survey(project).items()}
    return [tables, project.removed_farms(), str(project.inputs.register.turbines.schema)]


@fleet_asset(
    "audit",
    ANALYSIS_STATUS,
    FINDINGS,
    FARMS,
    INPUT_FILES,
    REJECTED_ROWS,
    also=_state,
    after_audit=True,
    checks={"farms_current": "Every farm of the register is up to date in the fleet's results."},
)
def audit(step: Step) -> None:
    """Gather every asset's statuses and findings, and account for each input file and rejected row.

    Farms that have left the register are removed from the lake here, and stale ones get the columns of the others.
    """
    found = survey.survey(step.project)
    step.project.tidy()
    for table in (ANALYSIS_STATUS, FINDINGS, FARMS, INPUT_FILES, REJECTED_ROWS):
        step.write(table, found[table.name])
    behind = [f"{farm} is {status}" for farm, status in found["farms"]["farm", "status"].rows() if status != "current"]
    step.check("farms_current", not behind, "; ".join(behind) or "All farms are current.")
