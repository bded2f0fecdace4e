"""The state of a whole project, from its receipts and inputs."""

import polars as pl

import assets
from assets.framework.fingerprints import is_current, is_due
from resources.accounts import Duplicates, account_for_files, add_up
from resources.inputs import PER_FARM
from resources.lake import FLEET
from resources.project import Project
from windrel.report.statuses import rank
from windrel.tables.audit import ANALYSIS_STATUS, FARMS, FINDINGS


def _follows_inputs(project: Project, farm: str) -> bool:
    return all(is_current(stage, project, farm) for stage in assets.all_stages() if stage.per_farm)


def farm_is_current(project: Project, farm: str) -> bool:
    """Whether a run for this farm would change nothing, and fetch nothing."""
    receipts = (project.receipts.get(project.inputs.register.slugs[farm], s.name) for s in assets.all_stages())
    return not any(map(is_due, receipts)) and _follows_inputs(project, farm)


def pending_farms(project: Project) -> list[str]:
    """The farms that need a run. Files that may hold any farm's rows are read first, to see whose they are."""
    inputs, farms = project.inputs, project.inputs.register.farms
    for kind in PER_FARM if len(farms) > 1 else ():
        for file in set(inputs.candidates(farms[0], kind)) & set(inputs.candidates(farms[1], kind)):
            inputs.parsed(file)
    return [farm for farm in farms if not farm_is_current(project, farm)]


def fleet_is_current(project: Project) -> bool:
    """Whether a run for the fleet would change nothing."""
    return all(is_current(stage, project, None) for stage in assets.all_stages() if not stage.per_farm)


def farm_error(project: Project, slug: str) -> str | None:
    """Why the last run of a farm, or of the fleet, failed; None if it did not."""
    errors = (project.receipts.get(slug, stage.name).error for stage in assets.all_stages())
    return "\n".join(dict.fromkeys(filter(None, errors))) or None


def _farm_state(project: Project, farm: str, slug: str) -> tuple[str, str | None]:
    if _follows_inputs(project, farm):
        return "current", None
    stages = (stage for stage in assets.all_stages() if stage.per_farm)
    built = any(project.receipts.get(slug, stage.name).outputs for stage in stages)
    waiting = "Its inputs or settings have changed since its last full run." if built else "It has not been run."
    return "stale" if built else "missing", farm_error(project, slug) or waiting


def survey(project: Project) -> dict[str, pl.DataFrame]:
    """The audit's tables, by name."""
    inputs, farms, findings, tallies = project.inputs, [], [], list[Duplicates]()
    statuses: list[tuple[str, str, str, str | None]] = [
        ("register", FLEET, "failed", f) for f in inputs.register_faults()
    ]
    if project.settings.project.simulated:
        findings.append(("project", FLEET, "These inputs are simulated. No figure here describes real turbines."))
    for farm, slug in ((FLEET, FLEET), *inputs.register.slugs.items()):
        for stage in (s for s in assets.all_stages() if s.per_farm == (slug != FLEET) and not s.after_audit):
            receipt = project.receipts.get(slug, stage.name)
            failed = [(stage.name, farm, "failed", receipt.error)]
            statuses += failed if receipt.error else receipt.statuses
            findings += [(analysis, farm, text) for analysis, text in receipt.findings]
            tallies += receipt.duplicates.values()
        if slug != FLEET:
            state, reason = _farm_state(project, farm, slug)
            farms.append((farm, slug, inputs.register.of(farm).height, state, reason))
            if state != "current":
                use = "Fleet results use its last good tables." if state == "stale" else "Fleet results leave it out."
                statuses.append(("fleet_results", farm, state, f"{use} {reason}"))
    findings.sort(key=lambda row: (row[1] != FLEET, row[0] != "project", rank(row[0]) * (row[1] == FLEET)))
    files, rejected = account_for_files(inputs, add_up(tallies), wait=False)
    return {
        "farms": pl.DataFrame(farms, schema=FARMS.schema, orient="row"),
        "analysis_status": pl.DataFrame(statuses, schema=ANALYSIS_STATUS.schema, orient="row").unique(),
        "findings": pl.DataFrame(
            [(n, *row) for n, row in enumerate(findings, 1)], schema=FINDINGS.schema, orient="row"
        ),
        "input_files": files,
        "rejected_rows": rejected,
    }
