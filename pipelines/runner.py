"""Bring a lake up to date from the command line, through Dagster."""

import shutil
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assets import all_stages
from pipelines import stopping
from pipelines.crew import Crew, usual_workers
from pipelines.delivery import REGISTER
from pipelines.home import check_folder_name
from pipelines.loading import loading
from pipelines.pending import fleet_is_current, pending_farms
from resources import marks, shared_wait
from resources.files import DISK_FULL
from resources.lake import FLEET
from resources.project import Project, RunOptions
from resources.source_records import stale_sources
from windrel.errors import SettingsError, WindrelError, nearest

if TYPE_CHECKING:
    from pipelines.launching import Launcher

_LEAST_FREE_BYTES = 10 * 2**20


class WrongCall(SettingsError):
    """The command's own arguments are wrong, which is for whoever typed them and not for an alert."""


@dataclass
class Runner:
    """Fetches the sources, runs each farm that has something new, then the fleet. `report` is told how each went.

    A crew of `workers` does the steps, while Dagster's runs follow behind in a thread and collect them. With one
    worker there is no crew, and the runs do the steps themselves.
    """

    project: Project
    report: Callable[[str, str], None] = lambda name, outcome: None
    workers: int | None = None
    failures: dict[str, str] = field(default_factory=dict)

    def run(self, farms: Sequence[str] = ()) -> None:
        """Run the named farms, or all of them. What failed is left in `failures`."""
        check_folder_name(self.project.folder)
        try:
            with marks.commanding(self.project.folder):
                self.fetch()
                self._update(self._chosen(farms))
        finally:
            _opened.cache_clear()
        if faults := self.project.inputs.register_faults():
            self.failures[REGISTER] = "\n".join(faults)

    def fetch(self) -> None:
        """Fetch the sources. One that fails is marked stale in its record."""
        folder = self.project.folder
        options = self.project.options
        if not (sources := self.project.settings.sources):
            return
        # Forcing a run must neither load the database with all its history, nor accept an answer that has shrunk.
        error, _ = _launcher(folder).launch("sources", replace(options, force=False))
        _opened.cache_clear()  # the files and the farms may now be others
        self.project = Project(folder, options)
        stale = stale_sources(self.project)
        if error == DISK_FULL or (error and not stale):
            raise WindrelError(error)
        for source in sources:
            self.report(f"source {source.name}", "failed" if source.name in stale else "fetched")

    def _chosen(self, names: Sequence[str]) -> list[str]:
        register = self.project.inputs.register
        for name in names:
            if register.farm_named(name) is None:
                raise WrongCall(f"'{name}' is no farm of the register. {nearest(name, register.farms)}")
        return [farm for farm in register.farms if not names or farm in map(register.farm_named, names)]

    def _update(self, chosen: list[str]) -> None:
        size = self.workers or usual_workers()
        crew = Crew(self.project.folder, size, len(chosen))
        runs = _Runs(self, crew if size > 1 else None)
        with crew, stopping.on_stop(crew.close), runs:
            if size > 1:  # one loads on the spare core, while this process looks for what is new
                crew.start(1 if self.project.lake.state.exists() else size)
            self._farms(chosen, runs)
            project = self.project
            if project.options.force or FLEET in marks.unrecorded(project.folder) or not fleet_is_current(project):
                runs.fleet()
            else:
                runs.finish()
                self.report(FLEET, "nothing new")

    def _farms(self, chosen: list[str], runs: "_Runs") -> None:
        project = self.project
        options = self.project.options
        slugs = project.inputs.register.slugs
        pending = chosen
        if not options.force:
            due = {slugs[farm] for farm in pending_farms(project)} | marks.unrecorded(project.folder)
            pending = [farm for farm in chosen if slugs[farm] in due]
        if len(pending) < len(chosen):
            self.report(f"{len(chosen) - len(pending)} of {len(chosen)} farms", "nothing new")
        runs.farms(pending, replace(options, store_wait="shared" if len(pending) > 1 else "own"))
        if waiting := [farm for farm in shared_wait.awaited(project) if farm in pending]:
            runs.finish()
            self.report("ERA5", f"waiting up to {project.settings.download.wait_minutes:g} minutes for the data store")
            with_news = shared_wait.wait_together(project, waiting)
            runs.farms(with_news, replace(options, force=False, store_wait="over"))


class _Runs:
    """The runs of one command, one after another."""

    def __init__(self, runner: Runner, crew: Crew | None) -> None:
        self._runner = runner
        self._project = runner.project
        self._crew = crew
        self._behind: Future[None] | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Whatever else went wrong, the farms that were made are entered in the history."""
        if self._behind and kind and issubclass(kind, Exception):
            wait([self._behind])

    def farms(self, farms: list[str], options: RunOptions) -> None:
        """Returns when the farms' tables are made. Their runs may then still be under way."""
        if not farms:
            return
        slugs = [self._project.inputs.register.slugs[farm] for farm in farms]
        self._prepare(slugs)
        tasks = self._crew.take_farms(slugs, options) if self._crew else []

        def launch_all() -> None:
            for index, (farm, slug) in enumerate(zip(farms, slugs, strict=True)):
                error, seconds = self._launch("farm", options, slug)
                seconds = tasks[index].done.result() if tasks else seconds
                self._tell(farm, error, f"{seconds:.1f} s", f" ({index + 1} of {len(farms)})")

        self._behind = stopping.in_background(launch_all)
        for task in tasks:
            either: list[Future[Any]] = [task.done, self._behind]
            wait(either, return_when=FIRST_COMPLETED)
        if self._behind.done() or not tasks:
            self.finish()

    def fleet(self) -> None:
        """Returns when every run has ended."""
        options = self._project.options
        started = time.perf_counter()
        self._prepare([FLEET])
        if self._crew:
            self._crew.take_fleet([stage for stage in all_stages() if not stage.per_farm], options)
        self.finish()
        error, _ = self._launch("fleet", options)
        self._tell(FLEET, error, f"{time.perf_counter() - started:.1f} s")
        if error:  # a failed model must not keep the audit from saying so
            audit = [key for stage in all_stages() if stage.after_audit for key in stage.keys]
            _launcher(self._project.folder).launch("fleet", options, only=audit)

    def finish(self) -> None:
        """Wait for the farms' runs."""
        if self._behind:
            self._behind.result()

    def _prepare(self, scopes: list[str]) -> None:
        """If the command is stopped between a step and its run, the history lacks it. The next command mends that."""
        _require_room(self._project.folder)
        marks.set_unrecorded(self._project.folder, scopes, True)

    def _launch(self, job: str, options: RunOptions, slug: str | None = None) -> tuple[str | None, float]:
        ended = _launcher(self._project.folder).launch(job, options, slug)
        stopping.check()
        marks.set_unrecorded(self._project.folder, [slug or FLEET], False)
        return ended

    def _tell(self, name: str, error: str | None, duration: str, position: str = "") -> None:
        if error == DISK_FULL:  # every other farm would fail alike
            raise WindrelError(DISK_FULL)
        if error:
            self._runner.failures[name] = error
        self._runner.report(name, ("failed" if error else f"done in {duration}") + position)


def _require_room(folder: Path) -> None:
    """Dagster complains at length of each event that it cannot store, so no run begins on a disk that is full."""
    if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        raise WindrelError(DISK_FULL)


def _launcher(folder: Path) -> "Launcher":
    _require_room(folder)
    return _opened(folder)


@cache
def _opened(folder: Path) -> "Launcher":
    with loading():
        from pipelines.launching import Launcher  # Dagster takes seconds to import, and is often not needed

        return Launcher(folder)
