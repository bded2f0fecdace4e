"""Bring a lake up to date from the command line, through Dagster."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from assets import all_stages
from assets.framework.fingerprints import is_current
from assets.framework.survey import farm_error, farm_is_current
from resources.lake import FLEET
from resources.project import Project
from windrel.errors import SettingsError, nearest

if TYPE_CHECKING:
    import dagster as dg


@dataclass
class Runner:
    """Runs each farm that has something new, then the fleet. `report` is told how each one went."""

    project: Project
    report: Callable[[str, str], None] = lambda name, outcome: None
    failures: dict[str, str] = field(default_factory=dict)

    def run(self, farms: Sequence[str] = ()) -> None:
        """Run the named farms, or all of them. What failed is left in `failures`."""
        project, force = self.project, self.project.options.force
        register = project.inputs.register
        for farm in self._chosen(farms):
            if force or not farm_is_current(project, farm):
                self._launch("farm", farm, register.slugs[farm])
            else:
                self.report(farm, "nothing new")
        fleet = [stage for stage in all_stages() if not stage.per_farm]
        if not force and all(is_current(stage, project, None) for stage in fleet):
            self.report(FLEET, "nothing new")
        elif not self._launch(FLEET, FLEET, None):
            # A failed model must not keep the audit from saying so.
            audit = [table.name for stage in fleet if stage.after_audit for table in stage.tables]
            self._execute(FLEET, None, audit)
        if faults := project.inputs.register_faults():
            self.failures["register"] = "\n".join(faults)

    def _chosen(self, names: Sequence[str]) -> list[str]:
        register = self.project.inputs.register
        for name in names:
            if register.farm_named(name) is None:
                raise SettingsError(f"'{name}' is no farm of the register. {nearest(name, register.farms)}")
        return [farm for farm in register.farms if not names or farm in map(register.farm_named, names)]

    def _launch(self, job: str, name: str, slug: str | None) -> bool:
        started = time.perf_counter()
        result = self._execute(job, slug)
        if not result.success:
            events = (event.message for event in result.all_events if event.is_failure and event.message)
            self.failures[name] = farm_error(self.project, slug or FLEET) or next(events, "The run failed.")
        self.report(name, f"done in {time.perf_counter() - started:.1f} s" if result.success else "failed")
        return result.success

    def _execute(self, job: str, slug: str | None, only: Sequence[str] = ()) -> "dg.ExecuteInProcessResult":
        import dagster as dg

        options = {name: value for name, value in asdict(self.project.options).items() if value}
        if job not in self._jobs:
            self._jobs[job] = self._definitions.resolve_job_def(job)
        return self._jobs[job].execute_in_process(
            run_config={
                "resources": {"project": {"config": {"folder": str(self.project.folder), **options}}},
                "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
            },
            instance=self._instance,
            partition_key=slug,
            asset_selection=[dg.AssetKey(name) for name in only] or None,
            raise_on_error=False,
        )

    @cached_property
    def _jobs(self) -> dict[str, "dg.JobDefinition"]:
        return {}

    @cached_property
    def _definitions(self) -> "dg.Definitions":
        from pipelines.jobs import build_definitions

        return build_definitions(self.project.folder)

    @cached_property
    def _instance(self) -> "dg.DagsterInstance":
        from pipelines.instance import open_instance

        return open_instance(self.project)
