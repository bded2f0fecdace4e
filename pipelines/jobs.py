"""The two jobs: one run for each farm, then one for the fleet."""

from pathlib import Path

import dagster as dg

from assets import all_stages
from assets.framework.graph import build_asset
from pipelines.automation import FARM_JOB, FLEET_JOB, fleet_sensor, input_sensor, monthly_schedule, project_settings
from resources.project_resource import project_resource

# A retry runs every step again, and each skips what is already done.
RETRY = {"dagster/retry_strategy": "ALL_STEPS"}


def _assets(per_farm: bool) -> dg.AssetSelection:
    stages = (stage for stage in all_stages() if stage.per_farm == per_farm)
    return dg.AssetSelection.assets(*(key for stage in stages for key in stage.keys))


def build_definitions(folder: Path) -> dg.Definitions:
    """The assets and jobs of one project. Steps run in their run's process: a subprocess costs seconds."""
    stages, settings = all_stages(), project_settings(folder)
    jobs = [
        dg.define_asset_job(FARM_JOB, _assets(True), description="Bring one farm's tables up to date.", run_tags=RETRY),
        dg.define_asset_job(
            FLEET_JOB, _assets(False), description="Fit the fleet's models to the farms' tables.", run_tags=RETRY
        ),
    ]
    return dg.Definitions(
        assets=[build_asset(stage, stages) for stage in stages],
        jobs=jobs,
        schedules=[monthly_schedule(folder, settings)],
        sensors=[fleet_sensor(folder, settings), input_sensor(folder, settings)],
        resources={"project": project_resource(folder.absolute())},
        executor=dg.in_process_executor,
    )
