"""The one Dagster resource: the project, with the run's options."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from pydantic import Field

from resources.project import Project, RunOptions
from windrel.errors import WindrelError


class ProjectResource(dg.ConfigurableResource[Project]):
    """The project folder, and what this run may change in it."""

    folder: str = Field(description="The project folder.")
    first_month: str | None = Field(default=None, description="YYYY-MM. Time series before it stay as they are.")
    last_month: str | None = Field(default=None, description="YYYY-MM. Time series after it stay as they are.")
    force: bool = Field(default=False, description="Redo work whose inputs have not changed.")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Project]:
        try:
            project = Project(self.folder, RunOptions(self.first_month, self.last_month, self.force))
        except WindrelError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        with project.alive(context.run.run_id if context.run else "none"):
            yield project
