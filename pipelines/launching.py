"""Execute a project's jobs in this process, recorded in its history."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path

from assets import all_stages
from assets.framework.names import Names
from assets.framework.survey import farm_error
from pipelines import stopping
from pipelines.instance import dagster_home, open_instance
from pipelines.jobs import build_definitions
from pipelines.requests import SOURCES_JOB
from resources.files import DISK_FULL
from resources.history import asking_once
from resources.lake import FLEET
from resources.marks import COMMAND_TAG, PROJECT_TAG, WAIT_TAG, project_id
from resources.project import Project, RunOptions


class Launcher:
    """A project's instance and jobs, opened once for many runs."""

    def __init__(self, folder: Path) -> None:
        self._project = Project(folder)
        self._instance = open_instance(self._project)
        # Dagster asks this of its database several times for every table, and within a command it cannot change.
        self._instance.has_dynamic_partition = cache(self._instance.has_dynamic_partition)  # type: ignore[method-assign]
        self._job = cache(build_definitions(folder, dagster_home(folder)).resolve_job_def)
        self._names = Names(prefix=self._project.settings.project.asset_prefix)

    def launch(
        self, job: str, options: RunOptions, slug: str | None = None, only: Sequence[str] = ()
    ) -> tuple[str | None, float]:
        """Why the run failed, or None; and the seconds that it took."""
        started = time.perf_counter()
        project = self._project
        config = {name: value for name, value in asdict(options).items() if value and name != "store_wait"}
        tags = {PROJECT_TAG: project_id(project.folder), COMMAND_TAG: "run", WAIT_TAG: options.store_wait}
        run_id = str(uuid.uuid4())
        with stopping.on_stop(lambda: self._cancel(run_id)), asking_once(self._instance):
            result = self._job(job).execute_in_process(
                run_config={
                    "resources": {"project": {"config": config}},
                    "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
                },
                instance=self._instance,
                partition_key=slug,
                asset_selection=[self._names.key(name) for name in only] or None,
                raise_on_error=False,
                run_id=run_id,
                tags=tags,
            )
        error = None
        if not result.success:
            causes = (getattr(event.event_specific_data, "error", None) for event in result.all_events)
            cause = next((cause.cause or cause for cause in causes if cause), None)
            said = cause.message.strip().removeprefix("dagster._core.definitions.events.Failure: ") if cause else ""
            in_receipts = None if job == SOURCES_JOB else farm_error(all_stages(), project, slug or FLEET)
            error = in_receipts or said or "The run failed."
            if DISK_FULL in said:
                error = DISK_FULL
        return error, time.perf_counter() - started

    def _cancel(self, run_id: str) -> None:
        if (run := self._instance.get_run_by_id(run_id)) and not run.is_finished:
            self._instance.report_run_canceled(run, "The command was stopped. Every table is whole.")
            self._instance.event_log_storage.free_concurrency_slots_for_run(run_id)
