"""`[project]`: what the project is."""

from pydantic import Field

from windrel.settings.section import Section


class ProjectSettings(Section):
    """What the project is."""

    simulated: bool = Field(False, description="The inputs are simulated, and every summary says so.")
    schedule: str = Field(
        "0 3 7 * *",
        pattern=r"^\S+( \S+){4}$",
        description="When the scheduled run starts, as cron in UTC. ERA5 has a whole month five days after its end.",
    )
    watch_inputs: bool = Field(False, description="Start with the sensor for new and changed input files switched on.")
    settle_seconds: int = Field(30, ge=1, description="How long files must stay unchanged before a sensor acts.")
