"""`[project]`: what the project is."""

from pydantic import Field

from windrel.settings.section import Section


class ProjectSettings(Section):
    """What the project is."""

    simulated: bool = Field(False, description="The inputs are simulated, and every summary says so.")
