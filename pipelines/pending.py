"""What a run would have to do."""

from assets import all_stages
from assets.framework.fingerprints import is_current, is_due
from assets.framework.survey import follows_inputs
from resources.farm_files import PER_FARM
from resources.project import Project


def farm_is_current(project: Project, farm: str) -> bool:
    """Whether a run for this farm would change nothing, and fetch nothing."""
    receipts = (project.receipts.get(project.inputs.register.slugs[farm], s.name) for s in all_stages())
    return not any(map(is_due, receipts)) and follows_inputs(all_stages(), project, farm)


def pending_farms(project: Project) -> list[str]:
    """The farms that need a run. Files that may hold any farm's rows are read first, to see whose they are."""
    inputs = project.inputs
    farms = project.inputs.register.farms
    for kind in PER_FARM if len(farms) > 1 else ():
        for file in set(inputs.candidates(farms[0], kind)) & set(inputs.candidates(farms[1], kind)):
            inputs.parsed(file)
    return [farm for farm in farms if not farm_is_current(project, farm)]


def fleet_is_current(project: Project) -> bool:
    """Whether a run for the fleet would change nothing."""
    return all(is_current(stage, project, None) for stage in all_stages() if not stage.per_farm)
