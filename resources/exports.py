"""Write an export into a folder that may hold the user's own files, and their edits of an earlier export."""

from collections.abc import Mapping
from pathlib import Path

from resources import digests
from resources.files import write_atomically
from windrel.errors import SettingsError

_MARK = "# Written by `windrel export`: "


def replace_export(folder: Path, files: Mapping[str, str]) -> None:
    """Write `files`, whose format has # comments, and remove the rest of an earlier export, unless it was edited."""
    if folder.is_file():
        raise SettingsError(f"{folder} is a file. Name a folder.")
    targets = {folder / name: text for name, text in files.items()}
    for path in targets:
        if path.exists() and not _is_unedited(path):
            raise SettingsError(f"{path} is yours or has your edits, and would be lost. Move it, or use --out.")
    for path, text in targets.items():
        write_atomically(path, (_signature(path, text) + text).encode())
    for parent in {path.parent for path in targets}:
        for path in filter(_is_unedited, set(parent.iterdir()) - targets.keys()):
            path.unlink()


def _signature(path: Path, text: str) -> str:
    return f"{_MARK}{digests.of_value([path.name, text])}\n"


def _is_unedited(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open(encoding="utf-8", errors="replace") as stream:
        first = stream.readline(100)
        return first.startswith(_MARK) and first == _signature(path, stream.read())
