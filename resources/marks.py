"""What a project's processes leave for each other in `.windrel/`: work that is due, and who is at work."""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from filelock import FileLock

from resources import digests
from resources.files import is_held, read_json, write_atomically, write_json

# Tags of runs: whose they are, that `windrel run` made them and sees to what follows, and how they wait for ERA5.
PROJECT_TAG = "windrel/project"
COMMAND_TAG = "windrel/command"
WAIT_TAG = "windrel/store_wait"
# What the daemon owes: runs of the farms, a look at the fleet, and publishing with the alerts.
Work = Literal["farms", "fleet", "delivery"]


def project_id(folder: Path) -> str:
    """Tells a project from the others on one Dagster instance."""
    return digests.of_value(str(folder.resolve()))[:8]


def ask_for(folder: Path, *works: Work) -> None:
    """Have the daemon do these, once the runs under way have finished."""
    for work in works:
        write_json(folder / ".windrel" / "due" / f"{work}.json", uuid.uuid4().hex)


def last_asked(folder: Path, work: Work) -> str | None:
    """A value that changes each time that the work is asked for."""
    return read_json(folder / ".windrel" / "due" / f"{work}.json")


@contextmanager
def commanding(folder: Path) -> Iterator[None]:
    """Keep the daemon from running the fleet between the farms of a command."""
    lock = folder / ".windrel" / "commands" / f"{uuid.uuid4().hex}.lock"
    with FileLock(lock):
        yield
    lock.unlink(missing_ok=True)


def is_commanded(folder: Path) -> bool:
    """Whether `windrel run` is at work."""
    for lock in (folder / ".windrel" / "commands").glob("*.lock"):
        if is_held(lock):
            return True
        with suppress(OSError):
            lock.unlink()
    return False


def unrecorded(folder: Path) -> set[str]:
    """The farms, by slug, and the fleet, whose work a command began and whose run it did not see through."""
    return {path.name for path in (folder / ".windrel" / "unrecorded").glob("[!.]*")}


def set_unrecorded(folder: Path, scopes: Iterable[str], is_unrecorded: bool) -> None:
    """Add scopes to those, or take them out."""
    for scope in scopes:
        mark = folder / ".windrel" / "unrecorded" / scope
        if is_unrecorded:
            write_atomically(mark, b"")
        else:
            mark.unlink(missing_ok=True)
