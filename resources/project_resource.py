"""The project as a Dagster resource, whose run config is the run's options."""

from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from resources.history import reuse_connections
from resources.project import Project, RunOptions
from windrel.errors import WindrelError

_OPTIONS = {
    "first_month": dg.Field(dg.Noneable(str), None, description="YYYY-MM. Time series before it stay as they are."),
    "last_month": dg.Field(dg.Noneable(str), None, description="YYYY-MM. Time series after it stay as they are."),
    "force": dg.Field(bool, False, description="Redo work whose inputs have not changed."),
}


def project_resource(folder: Path) -> dg.ResourceDefinition:
    """The folder is no part of the config: the UI would demand it again along with any month."""

    @dg.resource(config_schema=_OPTIONS, description=f"The project in {folder}, and what a run may change in it.")
    def project(context: dg.InitResourceContext) -> Iterator[Project]:
        if context.instance:
            reuse_connections(context.instance)
        try:
            opened = Project(folder, RunOptions(**context.resource_config))
        except WindrelError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        with opened.alive(context.run.run_id if context.run else "none"):
            yield opened

    return project
