"""The jobs, in their order: the sources, a run for each farm, the wait for weather, the fleet, and delivery."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import dagster as dg

from assets import all_stages
from assets.framework.fetched import build_sources
from assets.framework.graph import build_asset
from assets.framework.names import Names
from pipelines.automation import input_sensor, monthly_schedule
from pipelines.crew import Crew, usual_workers
from pipelines.delivery import deliver, failures_in_receipts, tell_of_error
from pipelines.following import fleet_sensor
from pipelines.home import partitions_name, shared_home
from pipelines.instance import own_runs
from pipelines.pending import farm_is_current, fleet_is_current
from pipelines.requests import DELIVERY_JOB, FARM_JOB, FLEET_JOB, SOURCES_JOB, WEATHER_JOB
from resources.lake import FLEET
from resources.marks import COMMAND_TAG, PROJECT_TAG, project_id
from resources.project import Project
from resources.project_resource import project_resource
from resources.shared_wait import wait_together
from windrel.errors import SettingsError, WindrelError
from windrel.settings import Settings
from windrel.settings.cron import EXAMPLE

# A retry runs every step again, and each skips what is already done.
RETRY = {"dagster/retry_strategy": "ALL_STEPS"}
# Below this, starting workers costs more than they save.
_TURBINES_FOR_A_CREW = 200


def build_definitions(folder: Path, home: Path | None = None) -> dg.Definitions:
    """The assets and jobs of one project, for the instance at `home`; by default the one that Dagster is using.

    Steps run in their run's process: a subprocess costs seconds.
    """
    folder = Path(folder).absolute()
    stages = all_stages()
    settings = _settings(folder)
    if home is None:
        home = shared_home() or (Path(named) if (named := os.environ.get("DAGSTER_HOME")) else None)
    names = Names(partitions_name(folder, home), settings.project.asset_prefix)
    tags = RETRY | {PROJECT_TAG: project_id(folder)}
    assets = [build_asset(stage, stages, names, settings.sources) for stage in stages]
    per_farm = [asset for asset in assets if asset.partitions_def]
    for_fleet = [asset for asset in assets if not asset.partitions_def]
    asset_jobs = [
        _asset_job(FARM_JOB, per_farm, "Bring one farm's tables up to date.", tags),
        _asset_job(FLEET_JOB, for_fleet, "Fit the fleet's models to the farms' tables.", tags),
    ]
    if settings.sources:
        assets.append(sources := build_sources(settings.sources, names))
        asset_jobs.append(_asset_job(SOURCES_JOB, [sources], "Fetch the sources. The farms then follow.", tags))
    try:
        schedule = monthly_schedule(folder, settings, names)
    except dg.DagsterInvalidDefinitionError:
        raise SettingsError(f"windrel.toml, project.schedule: Dagster cannot follow it. {EXAMPLE}") from None
    jobs = [*asset_jobs, _weather_job(tags), _delivery_job(folder, tags)]
    followers = [job for job in jobs if job.name != SOURCES_JOB]
    return dg.Definitions(
        assets=assets,
        jobs=jobs,
        schedules=[schedule],
        sensors=[
            fleet_sensor(folder, settings.project, names, followers),
            input_sensor(folder, settings.project, names),
        ],
        resources={"project": project_resource(folder, partial(_crew_for, names))},
        executor=dg.in_process_executor,
    )


@contextmanager
def _crew_for(names: Names, project: Project, run: dg.DagsterRun | None) -> Iterator[None]:
    """A large fleet's analyses run side by side also when the daemon or the UI began them."""
    if run is None or run.job_name != FLEET_JOB or COMMAND_TAG in run.tags or run.op_selection:
        yield
        return
    chosen = [
        stage
        for stage in all_stages()
        if not stage.per_farm
        and (run.asset_selection is None or names.key(stage.keys[0]) in run.asset_selection)
        and (run.step_keys_to_execute is None or stage.name in run.step_keys_to_execute)
    ]
    with Crew(project.folder, usual_workers()) as crew:
        with suppress(WindrelError):  # the first step says what is wrong with the register
            is_large = project.inputs.register.turbines.height >= _TURBINES_FOR_A_CREW
            if is_large and usual_workers() > 1 and len(chosen) > 1:
                crew.take_fleet(chosen, project.options)
        yield


def _settings(folder: Path) -> Settings:
    """The definitions must load even if the project is absent or its settings are wrong; a run then says why."""
    try:
        return Project(folder).settings
    except (WindrelError, OSError):
        return Settings()


def _asset_job(name: str, assets: list[dg.AssetsDefinition], description: str, tags: dict[str, str]) -> Any:
    return dg.define_asset_job(name, dg.AssetSelection.assets(*assets), description=description, run_tags=tags)


def _weather_job(tags: dict[str, str]) -> dg.JobDefinition:
    @dg.op(required_resource_keys={"project"})
    def wait_for_the_data_store(context: dg.OpExecutionContext) -> None:
        project: Project = context.resources.project
        with_news = wait_together(project, project.inputs.register.farms)
        context.add_output_metadata({"farms_with_news": len(with_news)})

    @dg.job(name=WEATHER_JOB, run_tags=tags, description="Wait once for the ERA5 that the farms have asked for.")
    def weather() -> None:
        wait_for_the_data_store()

    return weather


def _delivery_job(folder: Path, tags: dict[str, str]) -> dg.JobDefinition:
    @dg.op
    def publish_and_alert(context: dg.OpExecutionContext) -> None:
        # It opens the project itself, since a project that cannot be opened is one of the things to tell.
        try:
            project = Project(folder)
            with project.alive(context.run.run_id):
                failures = failures_in_receipts(project)
                delivery = deliver(project, _lost_runs(context.instance, project) | failures)
        except Exception as error:
            delivery = tell_of_error(folder, error)
            if not isinstance(error, WindrelError | OSError):
                raise
        for line in delivery.done:
            context.log.info(line)
        for line in (*delivery.losses, *delivery.unsent):
            context.log.warning(line)
        if delivery.failure:
            raise dg.Failure(delivery.failure, allow_retries=False)

    @dg.job(name=DELIVERY_JOB, run_tags=tags, description="Publish the lake and the report, and send one message.")
    def delivery() -> None:
        publish_and_alert()

    return delivery


def _lost_runs(instance: dg.DagsterInstance, project: Project) -> dict[str, str]:
    """The farms whose last run failed, and the fleet. A run that was killed leaves no word of it in a receipt."""
    subjects = {farm: {"dagster/partition": slug} for farm, slug in project.inputs.register.slugs.items()}
    subjects[FLEET] = {}
    lost = {}
    for name, tags in subjects.items():
        runs = instance.get_runs(own_runs(project.folder, tags, job_name=None if tags else FLEET_JOB), limit=1)
        if runs and runs[0].is_failure and not (farm_is_current(project, name) if tags else fleet_is_current(project)):
            lost[name] = "Its run ended early, perhaps for lack of memory. The UI has its log; run it again there."
    return lost
