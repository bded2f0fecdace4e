"""One process of the crew. Orders come on its standard input, and results leave on its standard output."""

import copy
import importlib
import logging
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING, Any

from pipelines.loading import loading
from pipelines.memory import keep_trimming, resident_bytes

if TYPE_CHECKING:
    from assets.framework.declaration import Stage
    from assets.framework.work import Work
    from pipelines.crew import Order
    from resources.project import Project

# As many as Dagster lets into one pool.
POOL_PLACES = 2
_SLOW_TO_IMPORT = (
    "pyarrow.parquet",
    "scipy.special",
    "windrel.components",
    "numba",
    "windrel.budget",
    "scipy.optimize",
    "scipy.stats",
    "matplotlib.figure",
    "windrel.report.page",
)
# Freed memory is not all given back, so a worker that holds more than this after an order asks to be replaced.
_MOST_KEPT_BYTES = 600 * 2**20


def serve() -> None:
    """Work until the input is closed, as it also is if the process that started this one is killed."""
    send = _sender()
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()
    threading.Thread(target=keep_trimming, args=[_MOST_KEPT_BYTES], daemon=True).start()
    log = logging.getLogger("windrel")
    log.setLevel(logging.INFO)
    log.addHandler(_Relay(send))
    with loading():
        from assets import all_stages
        from resources.project import Project

        all_stages()
    project = None
    batch = None
    _load_while_idle(orders)
    while True:
        number, order = pickle.loads(orders.get())
        # If the project cannot be opened, the run finds that out for itself, and says why.
        if order.batch != batch:
            project = None
            with suppress(Exception):
                project = Project(order.folder, order.options)
            batch = order.batch
        for result in _carry_out(order, project, number) if project else ():
            send(result)
        send(resident_bytes() > _MOST_KEPT_BYTES)


def _load_while_idle(orders: queue.SimpleQueue[bytes]) -> None:
    """Until the first order comes, import what the fleet's analyses will need."""
    with loading(), suppress(Exception):  # the step that needs a module that is broken will say so
        for module in _SLOW_TO_IMPORT:
            if orders.empty():
                importlib.import_module(module)


def _carry_out(order: "Order", project: "Project", number: int) -> Iterator[tuple[str, "Work"]]:
    """As in Dagster, what reads the tables of a step that failed is left undone."""
    from assets import all_stages
    from assets.framework.work import Fault, Work, do_work, upstream

    stages = all_stages()
    by_name = {stage.name: stage for stage in stages}
    lacking: set[str] = set()
    for stage in (by_name[name] for name in order.assets):
        if lacking and lacking & set(upstream(stage, stages)):
            lacking.update(stage.keys)
            continue
        try:
            with _place_in_pool(stage, project, number):
                work = do_work(stage, stages, project, order.scope if stage.per_farm else None)
        except BaseException:  # a panic in polars is no Exception
            work = Work(fault=Fault(traceback.format_exc(), "bug"))
        if work.fault:
            lacking.update(stage.keys)
        yield stage.name, work


def _place_in_pool(stage: "Stage", project: "Project", number: int) -> AbstractContextManager[Any]:
    from filelock import FileLock

    from resources.cds_account import find_account

    if not (stage.pool and find_account()):
        return nullcontext()
    return FileLock(project.cache / "pools" / f"{stage.pool}-{number % POOL_PLACES}.lock")


def _sender() -> Callable[[object], None]:
    """Takes the standard output for itself. Whatever a library prints then goes with the errors."""
    stream = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    lock = threading.Lock()

    def send(message: object) -> None:
        with lock:
            try:
                stream.write(pickle.dumps(message))
                stream.flush()
            except OSError:  # nobody is listening any more
                os._exit(1)

    return send


def _listen(orders: queue.SimpleQueue[bytes]) -> None:
    """An order is a line of hexadecimal digits. Unpickling it here would import beside the main thread."""
    with suppress(OSError):
        for line in sys.stdin.buffer:
            orders.put(bytes.fromhex(line.decode()))
    os._exit(1)


class _Relay(logging.Handler):
    def __init__(self, send: Callable[[object], None]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        plain = copy.copy(record)
        plain.msg = self.format(record)
        plain.args = None
        plain.exc_info = None
        self._send(plain)
