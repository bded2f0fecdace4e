"""Write files so that a crash leaves the old one or the new one, and never a part."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a small file in one step. Nothing is written if it already has this content."""
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, value: Any) -> None:
    """Replace a JSON file in one step."""
    write_atomically(path, json.dumps(value, indent=1).encode())


def read_json(path: Path) -> Any:
    """A JSON file of windrel's own; None if it is absent or damaged, so that its work is done again."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def flush(path: Path) -> None:
    """Wait until a file is on the disk, so that a power cut cannot leave it empty under its final name."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def is_held(lock: Path) -> bool:
    """Whether a living process holds this lock."""
    try:
        with FileLock(lock, blocking=False):
            return False
    except Timeout:
        return True
