"""Stop a whole command at once, on Ctrl+C or SIGTERM.

Dagster takes these signals for itself, and then fails one run and lets the next begin. It does so only in the main
thread, so the work is done in another. Ending the process in the middle of a step is safe: every file is written aside.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, TypeVar

Result = TypeVar("Result")
# The time for workers to end, and for the history to say that the run was cancelled.
GRACE_SECONDS = 2.5
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]

asked = threading.Event()
_last_acts: list[Callable[[], object]] = []


class Stopped(BaseException):
    """The command was asked to stop. `status` is its exit status: 130 for Ctrl+C, and 143 for SIGTERM."""

    def __init__(self, status: int = 130) -> None:
        super().__init__(status)
        self.status = status


def check() -> None:
    """Begin nothing more once a stop was asked for."""
    if asked.is_set():
        raise Stopped


@contextmanager
def on_stop(act: Callable[[], object]) -> Iterator[None]:
    """If a stop is asked for meanwhile, do this before the process ends."""
    _last_acts.append(act)
    try:
        check()
        yield
    finally:
        _last_acts.remove(act)


def shield_children() -> None:
    """Keep Ctrl+C from the processes that this thread starts. A terminal sends it to all, and each would complain."""
    if hasattr(signal, "pthread_sigmask") and threading.current_thread() is not threading.main_thread():
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """The work's result to come, from a thread that does not keep the process alive."""
    outcome: Future[Result] = Future()

    def attend() -> None:
        shield_children()
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attend, daemon=True).start()
    return outcome


def until_stopped(work: Callable[[], Result]) -> Result:
    """The work's result. On a signal it raises `Stopped`, and the caller must then call `leave`."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    received: list[int] = []

    def note(number: int, frame: Any) -> None:
        received.append(number)
        asked.set()

    before = {number: signal.signal(number, note) for number in _SIGNALS}
    outcome = in_background(work)
    while not outcome.done() and not received:
        wait([outcome], 0.05)  # an endless wait would miss Ctrl+C on Windows
    if received:
        wind_up()
        raise Stopped(130 if received[0] == signal.SIGINT else 128 + signal.SIGTERM)
    for number, handler in before.items():
        signal.signal(number, handler)
    return outcome.result()


def wind_up() -> None:
    """Do the last acts, but wait for none of them long."""
    asked.set()
    deadline = time.monotonic() + GRACE_SECONDS

    def quietly(act: Callable[[], object]) -> None:
        with suppress(Exception):
            act()

    threads = [threading.Thread(target=quietly, args=[act], daemon=True) for act in list(_last_acts)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))


def leave(status: int) -> NoReturn:
    """End the process without waiting for the thread that is at work."""
    os._exit(status)
