"""Fetch a node's missing months: queue jobs, wait under a deadline, and fall back or split where needed."""

import logging
import time
from collections import Counter, deque
from datetime import UTC, date, datetime

from filelock import FileLock, Timeout

from resources.cds import ClimateDataStore, ServiceError
from resources.downloads import NodeStore
from resources.files import read_json, write_json
from windrel.errors import InputError
from windrel.weather.cds_requests import SERIES, Request
from windrel.weather.needs import runs

MOST_JOBS, MOST_TRIES = 4, 3
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.5, 60
_WAITED = "The Climate Data Store has not finished in time. Its jobs are kept, and the next run takes them up."
log = logging.getLogger("windrel")


class Fetch:
    """One farm's turn at its node. Job ids are on disk from the moment that they exist."""

    def __init__(self, service: ClimateDataStore, store: NodeStore, seconds: float) -> None:
        self._service, self._store, self._deadline = service, store, time.monotonic() + seconds
        self._jobs: dict[str, Request] = {}
        self._waiting: deque[Request] = deque()
        self._tries = Counter[Request]()
        self._problems: list[str] = []

    def run(self, months: list[str]) -> list[str]:
        """Fetch those of these months that are due, and return what went wrong, in words."""
        try:
            with FileLock(self._store.folder / ".lock", timeout=max(self._deadline - time.monotonic(), 0)):
                self._plan(months)
                self._work()
        except Timeout:
            self._problems.append(_WAITED)
        return list(dict.fromkeys(self._problems))

    def _plan(self, months: list[str]) -> None:
        for job, (dataset, first, last) in (read_json(self._store.folder / "jobs.json") or {}).items():
            self._jobs[job] = Request(dataset, date.fromisoformat(first), date.fromisoformat(last))
        queued = {f"{day:%Y-%m}" for request in self._jobs.values() for day in request.days}
        due = (m for m in months if m not in queued and (self._store.due(m) or float("inf")) <= time.time())
        self._waiting.extend(Request.series(run, datetime.now(UTC).date()) for run in runs(due))

    def _remember(self) -> None:
        jobs = {job: [r.dataset, str(r.first), str(r.last)] for job, r in self._jobs.items()}
        write_json(self._store.folder / "jobs.json", jobs)

    def _work(self) -> None:
        pause, outages = FIRST_PAUSE_SECONDS, 0
        while self._jobs or self._waiting:
            wait = pause
            try:
                if self._round():
                    pause, outages = FIRST_PAUSE_SECONDS, 0
                    continue
                outages = 0
            except ServiceError as error:
                outages += error.kind == "outage"
                if error.kind == "account":
                    return self._problems.append(str(error))
                if outages > MOST_TRIES:
                    return self._problems.append(f"The Climate Data Store is out of reach ({error}). Run again later.")
                wait = max(error.wait or 0, pause)
            if time.monotonic() + wait > self._deadline:
                return self._problems.append(_WAITED)
            left = (self._deadline - time.monotonic()) / 60
            log.info(
                "waiting for ERA5: %d jobs queued, %d to come, %.0f minutes left",
                len(self._jobs),
                len(self._waiting),
                left,
            )
            time.sleep(wait)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)
        return None

    def _round(self) -> bool:
        """Collect what is ready and queue what there is room for. Says whether anything moved."""
        moved = False
        for job, request in list(self._jobs.items()):
            try:
                if not self._service.is_ready(job):
                    continue
                self._collect(job, request)
            except ServiceError as error:
                if error.kind in ("account", "outage") or (
                    error.kind == "wait" and "queued requests" not in str(error)
                ):
                    raise
                self._finish(job)
                self._recover(request, error)
            else:
                self._finish(job)
            moved = True
        while self._waiting and len(self._jobs) < MOST_JOBS:
            request = self._waiting.popleft()
            try:
                self._jobs[self._service.submit(request.dataset, request.body(self._store.node))] = request
                self._remember()
            except ServiceError as error:
                self._recover(request, error)
            moved = True
        return moved

    def _finish(self, job: str) -> None:
        del self._jobs[job]
        self._remember()

    def _collect(self, job: str, request: Request) -> None:
        draft = self._store.folder / ".download.tmp"
        try:
            self._service.download(job, draft, self._deadline)
            self._store.add(draft, request)
            log.info("fetched ERA5 for %s to %s", request.first, request.last)
        except InputError as error:
            raise ServiceError("failed", f"the file that it sent is not usable: {error}") from None
        finally:
            draft.unlink(missing_ok=True)

    def _recover(self, request: Request, error: ServiceError) -> None:
        """Put back what can be asked for another way. Raises what needs a pause, or the user."""
        self._tries[request] += error.kind != "wait"
        series_is_down = error.kind == "outage" and request.dataset == SERIES and self._tries[request] >= MOST_TRIES
        if error.kind in ("account", "wait", "outage") and not series_is_down:
            self._waiting.appendleft(request)
            raise error
        if error.kind == "large" and request.halves():
            self._waiting.extendleft(reversed(request.halves()))
        elif error.kind == "expired" and self._tries[request] < MOST_TRIES:
            self._waiting.appendleft(request)
        elif error.kind == "future":
            self._problems.append("ERA5 does not have the latest months yet; a later run fetches them.")
        elif series_is_down:
            rest = (request, *self._waiting)
            self._waiting = deque(part for whole in rest for part in whole.by_month())
        elif request.dataset == SERIES:
            self._waiting.extendleft(reversed(request.by_month()))
        else:
            self._problems.append(f"The Climate Data Store could not deliver some months: {error}")
            if sum(text == self._problems[-1] for text in self._problems) >= 2 * MOST_JOBS:
                self._waiting.clear()  # the rest would fail alike
