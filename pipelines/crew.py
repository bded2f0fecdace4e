"""Worker processes that do steps side by side. Dagster's run then has only to collect each step's result."""

import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from assets import all_stages
from assets.framework.declaration import Stage
from assets.framework.work import Fault, Work, handed_out, upstream
from pipelines.memory import ALLOCATOR
from resources.lake import FLEET, Lake
from resources.project import RunOptions
from resources.receipts import Receipts

# A worker can take 3 GB on a large farm.
MOST_WORKERS = 4
KILLED = "A worker was killed, perhaps for lack of memory. Run again with --jobs 1."
# The longest begin first, so that the workers end together. The budget follows the forecast in its process, where it
# finds that one's fits.
_LONGEST = (("failure_forecast", "budget"), ("nhpp",), ("cost_forecast",), ("count_regressions",), ("report",))
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from pipelines.worker import serve; serve()"
)
log = logging.getLogger("windrel")


def usual_workers() -> int:
    """One for each core, within `MOST_WORKERS`."""
    return min(_cores(), MOST_WORKERS)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Order:
    """What a worker is asked to do: some assets of one scope, in turn. It opens the project anew for each `batch`."""

    folder: Path
    options: RunOptions
    batch: int
    scope: str
    assets: tuple[str, ...]


@dataclass(eq=False)
class Task:
    """An order that waits for some assets of its scope. `done` gets the seconds that it took."""

    order: Order
    results: dict[str, Future[Work | None]]
    waits_for: list[Future[Work | None]]
    done: Future[float] = field(default_factory=Future)


class Crew:
    """Up to `size` workers for one project. They end with the crew, or with this process however that ends.

    They share out the cores for polars' threads, unless there are too few `farms` to keep them all busy.
    """

    def __init__(self, folder: Path, size: int, farms: int = MOST_WORKERS) -> None:
        threads = max(_cores() // max(min(size, farms), 1), 1)
        # BLAS gets one thread, since its idle ones would spin on the other workers' cores.
        self._environment = (
            {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": str(threads)} | dict(os.environ) | ALLOCATOR
        )
        self._folder = folder
        self._size = size
        self._batches = 0
        self._waiting: list[Task] = []
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._doing: dict[int, str] = {}
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def take_farms(self, slugs: Sequence[str], options: RunOptions) -> list[Task]:
        """A task for each farm, with all its assets."""
        self._batches += 1
        names = tuple(stage.name for stage in all_stages() if stage.per_farm)
        orders = (Order(self._folder, options, self._batches, slug, names) for slug in slugs)
        return self._queue([Task(order, {name: Future() for name in names}, []) for order in orders])

    def take_fleet(self, stages: Sequence[Stage], options: RunOptions) -> list[Task]:
        """Tasks for these assets of the fleet, each of which waits for those that it reads."""
        self._batches += 1
        results: dict[str, Future[Work | None]] = {stage.name: Future() for stage in stages}
        groups = [tuple(name for name in group if name in results) for group in _LONGEST]
        groups += [(name,) for name in results if not any(name in group for group in groups)]
        tasks = []
        for names in filter(None, groups):
            earlier = {name for stage in stages if stage.name in names for name in _comes_after(stage, stages)}
            order = Order(self._folder, options, self._batches, FLEET, names)
            own = {name: results[name] for name in names}
            tasks.append(Task(order, own, [results[name] for name in earlier - set(names)]))
        return self._queue(tasks)

    def start(self, workers: int) -> None:
        """Have so many workers started. They take a second to load."""
        while len(self._threads) < workers:
            thread = threading.Thread(target=self._attend, args=[len(self._threads)], daemon=True)
            self._threads.append(thread)
            thread.start()

    def close(self) -> None:
        """End the workers at once. That is safe in the middle of a step, since every file is written aside."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            for process in self._processes:
                process.kill()
        for thread in self._threads:
            thread.join()
        for key in [key for key in list(handed_out) if key[0] == self._folder]:
            handed_out.pop(key, None)

    def _queue(self, tasks: list[Task]) -> list[Task]:
        for task in tasks:
            handed_out.update({(self._folder, task.order.scope, name): one for name, one in task.results.items()})
        with self._changed:
            self._waiting += tasks
            self._changed.notify_all()
        if tasks:
            self.start(self._size)
        return tasks

    def _attend(self, number: int) -> None:
        """Keep one worker busy, and replace it if it is killed."""
        process = self._hire()
        while task := self._next_task():
            started = time.perf_counter()
            if process and process.poll() is not None:
                _dismiss(process)
                process = self._hire()
            undone = None  # the run then does the step itself, if it comes to it
            if process and all(_went_well(result.result()) for result in task.waits_for):
                try:
                    self._carry_out(task, process, number)
                except Exception:  # its pipe has closed, or holds what is no message
                    _dismiss(process)
                    undone = Work(fault=Fault(KILLED))
            if self._closed:
                break
            if undone:
                self._note_killed(task)
            self._doing.pop(number, None)
            for result in task.results.values():
                if not result.done():
                    result.set_result(undone)
            task.done.set_result(time.perf_counter() - started)
            with self._changed:
                self._changed.notify_all()
        if process:
            _dismiss(process)

    def _note_killed(self, task: Task) -> None:
        """The audit goes by the receipts, and would take the tables that were left as they were for current."""
        receipts = Receipts(Lake(self._folder / "lake").state)
        scope = task.order.scope
        unfinished = [name for name, result in task.results.items() if not result.done()]
        with suppress(OSError):
            for name in unfinished if scope == FLEET else unfinished[:1]:
                receipts.put(scope, name, replace(receipts.get(scope, name), error=KILLED))

    def _hire(self) -> subprocess.Popen[bytes] | None:
        """None if no process can be started."""
        command = [sys.executable, "-P", "-c", _START, *map(os.path.abspath, sys.path)]
        with self._changed, suppress(OSError):
            if not self._closed:
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self._environment
                )
                self._processes.append(process)
                return process
        return None

    def _next_task(self) -> Task | None:
        with self._changed:
            while not self._closed:
                for task in self._waiting:
                    if all(result.done() for result in task.waits_for):
                        self._waiting.remove(task)
                        return task
                self._changed.wait()
        return None

    def _carry_out(self, task: Task, process: Any, number: int) -> None:
        process.stdin.write(pickle.dumps((number, task.order)).hex().encode() + b"\n")
        process.stdin.flush()
        while not isinstance(message := pickle.load(process.stdout), bool):
            if isinstance(message, logging.LogRecord):
                self._pass_on(message, number)
            else:
                name, work = message
                task.results[name].set_result(work)
                with self._changed:
                    self._changed.notify_all()
        if message:  # its last word is whether it should be replaced
            _dismiss(process)

    def _pass_on(self, record: logging.LogRecord, number: int) -> None:
        """A warning goes on as it is. News of progress is joined to that of the other workers."""
        if record.levelno > logging.INFO:
            log.handle(record)
        else:
            self._doing[number] = record.getMessage()
            log.info("%s", " | ".join(doing for _, doing in sorted(self._doing.copy().items())))


def _comes_after(stage: Stage, stages: Sequence[Stage]) -> list[str]:
    """The assets whose tables it reads. The audit tidies the lake, so nothing may run beside it."""
    tables = set(upstream(stage, all_stages()))
    names = [other.name for other in stages if tables & set(other.keys)]
    if stage.name == "audit":
        return [other.name for other in stages if not other.after_audit]
    return names + [other.name for other in stages if stage.after_audit and other.name == "audit"]


def _went_well(work: Work | None) -> bool:
    return work is not None and work.fault is None


def _dismiss(process: Any) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            pipe.close()
