"""The Parquet lake: where tables lie, what they hold, and its format version."""

import json
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby
from pathlib import Path
from typing import IO, NamedTuple

import polars as pl
from filelock import FileLock

from resources import digests
from resources.files import is_held, read_json, write_json
from windrel.errors import SettingsError
from windrel.periods import month_bounds
from windrel.tables import Table, all_tables

FORMAT_VERSION = 1
FLEET = "fleet"
FOOTER_KEY = "windrel"
_MOST_OPEN = 50
# For each month, or "" in a table without time: the digest of its rows, and their number.
Parts = dict[str, tuple[str, int]]


class _Footer(NamedTuple):
    """Files with the same `read_with` have the same columns, and are read in one query: that is three times as fast."""

    parts: Parts
    read_with: object


class Lake:
    """The folder `lake/`. A scope is a farm's slug, or `FLEET`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.state = folder / ".state"
        self._footers: dict[tuple[Path, int, int, int], _Footer] = {}

    def check_format(self) -> None:
        """Refuse a lake that a later release wrote."""
        stored = read_json(self.folder / ".format.json") or {}
        if stored.get("format", FORMAT_VERSION) > FORMAT_VERSION:
            raise SettingsError(
                f"{self.folder} has format {stored['format']}, from a newer windrel; this one reads format "
                f"{FORMAT_VERSION}. Upgrade windrel, or move the lake away to build a new one."
            )

    @contextmanager
    def locked(self, scope: str, asset: str | None = None) -> Iterator[Path]:
        """Sole right to write a scope, or one `asset` of it, and a clean folder for files that are not finished yet."""
        self.check_format()
        write_json(self.folder / ".format.json", {"format": FORMAT_VERSION})
        name = f"{scope}.{asset}" if asset else scope
        staging = self.folder / ".staging" / name
        with FileLock(self.folder / ".locks" / f"{name}.lock"):
            shutil.rmtree(staging, ignore_errors=True)
            for leftover in (self.state / scope).glob(f".{asset}.*.tmp" if asset else ".*.tmp"):
                leftover.unlink()
            staging.mkdir(parents=True)
            try:
                yield staging
            finally:
                shutil.rmtree(staging, ignore_errors=True)

    def busy(self) -> bool:
        """Whether any run is writing at this moment."""
        return any(is_held(path) for path in (self.folder / ".locks").glob("*.lock"))

    def path(self, table: Table, scope: str, month: str = "") -> Path:
        """The file that holds, or would hold, a month of a table."""
        folder = self.folder / table.name / scope if table.per_farm else self.folder / table.name
        return folder / f"{month[:4] if table.layout == 'yearly' else 'data'}.parquet"

    def files(self, table: Table, scope: str) -> list[Path]:
        """A table's files in one scope."""
        path = self.path(table, scope)
        if table.layout == "yearly":
            return sorted(path.parent.glob("[0-9][0-9][0-9][0-9].parquet"))
        return [path] if path.is_file() else []

    def footer(self, path: Path) -> Parts:
        """What a file holds, by its own account. A damaged file matches no digest, and so is made again."""
        return self._footer(path).parts

    def _footer(self, path: Path) -> _Footer:
        try:
            status = path.stat()
            stamp = (path, status.st_ino, status.st_ctime_ns, status.st_size)
            if stamp not in self._footers:
                with path.open("rb") as stream:
                    metadata = pl.read_parquet_metadata(stream)
                stored = json.loads(metadata[FOOTER_KEY])["parts"]
                parts = {month: (digest, rows) for month, (digest, rows) in stored.items()}
                self._footers[stamp] = _Footer(parts, sys.intern(metadata.get("ARROW:schema", str(path))))
            return self._footers[stamp]
        except (OSError, KeyError, ValueError, pl.exceptions.PolarsError):
            return _Footer({"damaged": (path.name, 0)} if path.exists() else {}, path)

    def parts(self, table: Table, scope: str) -> Parts:
        """What a table holds in one scope."""
        return {month: part for path in self.files(table, scope) for month, part in self.footer(path).items()}

    def digest(self, table: Table, scope: str) -> str | None:
        """The digest of a table's content; None if it was never written. A yearly table may have no file."""
        written = table.layout == "yearly" or self.files(table, scope)
        return digests.of_value(self.parts(table, scope)) if written else None

    def read(
        self,
        table: Table,
        scopes: Sequence[str],
        month: str | None = None,
        columns: Sequence[str] | None = None,
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """A table's rows in some scopes, or only one month of them, or only those `where` a condition holds."""
        footers = {path: self._footer(path) for scope in scopes for path in self.files(table, scope)}
        paths = [path for path, footer in footers.items() if _must_be_read(table, footer.parts, month)]
        frames = []
        for _, alike in groupby(paths, lambda path: footers[path].read_with):
            together = list(alike)
            for first in range(0, len(together), _MOST_OPEN):
                # One handle for each, so that a file that is replaced meanwhile stays whole.
                with ExitStack() as files:
                    streams: list[IO[bytes]] = [
                        files.enter_context(path.open("rb")) for path in together[first : first + _MOST_OPEN]
                    ]
                    rows = pl.scan_parquet(streams) if where is None else pl.scan_parquet(streams).filter(where)
                    frames.append(_selected(rows, table, month, columns).collect())
        # Beside the declared schema, files of an earlier release gain the columns that they lack.
        empty = table.empty()
        if columns:
            empty = empty[[name for name in columns if name in empty]]
        frame = pl.concat([empty, *frames], how="diagonal_relaxed")
        return frame.select(columns) if columns else frame

    def _farm_folders(self) -> list[Path]:
        parents = [self.folder / table.name for table in all_tables().values() if table.per_farm] + [self.state]
        return [path for parent in parents for path in parent.glob("*") if path.is_dir() and path.name != FLEET]

    def slugs(self) -> set[str]:
        """The farms that have anything in the lake."""
        return {folder.name for folder in self._farm_folders()}

    def remove_farm(self, slug: str) -> None:
        """Remove a farm's tables and state, each folder in one step."""
        with self.locked(slug) as staging:
            for folder in (folder for folder in self._farm_folders() if folder.name == slug):
                folder.rename(staging / folder.parent.name)


def _must_be_read(table: Table, parts: Parts, month: str | None) -> bool:
    """A file without rows is spared, unless it may add columns. One that is damaged is not, so that it is noticed."""
    if month is not None:
        return month in parts
    return table.open or "damaged" in parts or any(rows for _, rows in parts.values())


def _selected(rows: pl.LazyFrame, table: Table, month: str | None, columns: Sequence[str] | None) -> pl.LazyFrame:
    if month and table.time:
        rows = rows.filter(pl.col(table.time).is_between(*month_bounds(month), closed="left"))
    rows = rows.with_columns(table.derived) if table.derived else rows
    return rows.select(name for name in rows.collect_schema() if name in columns) if columns else rows
