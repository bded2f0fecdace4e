"""The project as a Dagster resource, whose run config is the run's options."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import dagster as dg

from resources import marks
from resources.history import reuse_connections
from resources.project import Project, RunOptions
from windrel.errors import WindrelError

_OPTIONS = {
    "first_month": dg.Field(dg.Noneable(str), None, description="YYYY-MM. Time series before it stay as they are."),
    "last_month": dg.Field(dg.Noneable(str), None, description="YYYY-MM. Time series after it stay as they are."),
    "force": dg.Field(bool, False, description="Redo work whose inputs have not changed."),
}


def project_resource(
    folder: Path, helping: Callable[[Project, Any], AbstractContextManager[Any]] = lambda project, run: nullcontext()
) -> dg.ResourceDefinition:
    """The folder is no part of the config: the UI would demand it again along with any month.

    `helping` is given the project and the run, and is held open until that ends.
    """

    @dg.resource(config_schema=_OPTIONS, description=f"The project in {folder}, and what a run may change in it.")
    def project(context: dg.InitResourceContext) -> Iterator[Project]:
        tags = context.run.tags if context.run else {}
        if context.instance:
            reuse_connections(context.instance)
            if context.run and marks.PROJECT_TAG not in tags:  # launched from the graph of assets, and not as a job
                context.instance.add_run_tags(context.run.run_id, {marks.PROJECT_TAG: marks.project_id(folder)})
        if context.run and marks.COMMAND_TAG not in tags and folder.is_dir():
            marks.ask_for(folder, "delivery")
        # The farms of a backfill share their wait. A farm that is run by itself has nobody to share it with.
        store_wait: Any = tags.get(marks.WAIT_TAG, "shared" if "dagster/backfill" in tags else "own")
        try:
            opened = Project(folder, RunOptions(**context.resource_config, store_wait=store_wait))
        except WindrelError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        with opened.alive(context.run.run_id if context.run else "none"), helping(opened, context.run):
            yield opened

    return project
