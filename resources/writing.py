"""Write tables to the lake: aside first, then moved into place together. What is unchanged stays untouched."""

import errno
import io
import json
import uuid
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from resources import digests, source_code
from resources.files import flush, patiently, write_atomically
from resources.lake import FOOTER_KEY, FORMAT_VERSION, Lake, Parts
from windrel import __version__
from windrel.periods import month_label, month_number
from windrel.tables import Table, TableError

_empty_files: dict[str, bytes] = {}


class Transaction:
    """The files that one asset writes in one scope. With `force`, even unchanged ones are written."""

    def __init__(self, lake: Lake, scope: str, staging: Path, asset: str, force: bool) -> None:
        self.lake = lake
        self.scope = scope
        self.force = force
        self._staging = staging
        self._asset = asset
        self._moves: dict[Path, Path | None] = {}

    def stage(self, target: Path) -> Path:
        """A file to write, which will become `target`."""
        self._moves[target] = draft = self._staging / f"{uuid.uuid4().hex}.tmp"
        return draft

    def remove(self, target: Path) -> None:
        """Have a file removed."""
        self._moves[target] = None

    def footer(self, table: Table, parts: Parts) -> dict[str, str]:
        """What a file says of itself."""
        made = {"format": FORMAT_VERSION, "version": __version__, "table": table.name, "asset": self._asset}
        return {FOOTER_KEY: json.dumps({**made, "code": source_code.of_everything(), "parts": parts})}

    def write(self, table: Table, frame: pl.DataFrame, only: set[Path] | None = None) -> None:
        """Replace a table, or `only` some files of it."""
        frame = table.conform(frame)
        files = {self.lake.path(table, self.scope): (frame, {"": (digests.of_frame(frame), frame.height)})}
        if table.time and (frame.height or table.layout == "yearly"):
            files = self._by_month(table, frame, table.time)
        for path in set(self.lake.files(table, self.scope)) - files.keys():
            self.remove(path)
        for path, (rows, parts) in files.items():
            if (self.force and (only is None or path in only)) or self.lake.footer(path) != parts:
                footer = self.footer(table, parts)
                if rows.height:
                    _write(self.stage(path), rows, footer)
                else:
                    self.stage(path).write_bytes(_empty_file(rows, footer))

    def _by_month(self, table: Table, frame: pl.DataFrame, time: str) -> dict[Path, tuple[pl.DataFrame, Parts]]:
        rows = frame.with_columns(_month=month_number(pl.col(time)), _hash=frame.hash_rows())
        rows = rows.sort("_month", maintain_order=True)
        files: dict[Path, tuple[int, Parts]] = {}
        offset = 0
        for number, count, total in rows.group_by("_month", maintain_order=True).agg(pl.len(), pl.sum("_hash")).rows():
            month = month_label(number)
            _, parts = files.setdefault(self.lake.path(table, self.scope, month), (offset, {}))
            parts[month] = digests.of_hashes(frame.schema, count, total), count
            offset += count
        rows = rows.drop("_month", "_hash")
        return {path: (rows.slice(at, sum(n for _, n in parts.values())), parts) for path, (at, parts) in files.items()}

    def commit(self) -> int:
        """Move everything into place, and say how many files changed."""
        for draft in filter(None, self._moves.values()):
            flush(draft)
        for target, source in self._moves.items():
            if source:
                target.parent.mkdir(parents=True, exist_ok=True)
                move(source, target)
            else:
                patiently(partial(target.unlink, missing_ok=True))
        return len(self._moves)


def _write(target: Path | io.BytesIO, rows: pl.DataFrame, footer: dict[str, str]) -> None:
    with parquet_writer(target, rows) as writer:
        # A slice at a time, since Arrow's copy of a long log would double the memory.
        for piece in rows.iter_slices(250_000) if rows.height else [rows]:
            writer.write_table(piece.to_arrow())
        writer.add_key_value_metadata(footer)


def _empty_file(rows: pl.DataFrame, footer: dict[str, str]) -> bytes:
    """Most farms lack most kinds of input. The footer names the table and has the digest of its columns."""
    if (key := footer[FOOTER_KEY]) not in _empty_files:
        _write(content := io.BytesIO(), rows, footer)
        _empty_files[key] = content.getvalue()
    return _empty_files[key]


def move(source: Path, target: Path) -> None:
    """Put a finished file in its place."""
    try:
        patiently(lambda: source.replace(target))
    except OSError as error:
        if error.errno != errno.EXDEV:  # the lake may be a link to another disk than report/
            raise
        write_atomically(target, source.read_bytes())


def parquet_writer(path: Path | io.BytesIO, like: pl.DataFrame) -> Any:
    """A writer of frames like this one, in a form that every BI tool reads."""
    import pyarrow.parquet as pq

    texts = [name for name, type in like.schema.items() if type == pl.String]
    times = [name for name, type in like.schema.items() if type == pl.Datetime]
    return pq.ParquetWriter(
        path,
        like.clear().to_arrow().schema,
        compression="snappy",
        use_dictionary=texts,
        write_statistics=times + [name for name in texts if name in ("farm", "turbine")],
    )


class MonthlyWriter:
    """Replaces a table month by month, in order, holding one month in memory. Months not given are removed."""

    def __init__(self, transaction: Transaction, table: Table) -> None:
        self._transaction = transaction
        self._table = table
        self._lake = transaction.lake
        self._scope = transaction.scope
        self.old = self._lake.parts(table, self._scope)
        self._unvisited = set(self._lake.files(table, self._scope))
        self._path: Path | None = None
        self._parts: Parts = {}
        self._writer: Any = None

    def keep(self, month: str) -> None:
        """Leave a month as it is."""
        if month in self.old:
            self._turn_to(month)
            if self._writer:
                self._copy(month)
            self._parts[month] = self.old[month]

    def put(self, month: str, frame: pl.DataFrame) -> str | None:
        """Replace a month, and return its digest; None if it has no rows."""
        frame = self._table.conform(frame)
        if frame.is_empty():
            return None
        time = pl.col(str(self._table.time))
        if {*map(month_label, frame.select(a=month_number(time.min()), b=month_number(time.max())).row(0))} != {month}:
            raise TableError(f"{self._table.name} was given rows outside {month}")
        part = digests.of_frame(frame), frame.height
        if part == self.old.get(month) and not self._transaction.force:
            self.keep(month)
        else:
            self._turn_to(month)
            self._open()
            self._writer.write_table(frame.to_arrow())
            self._parts[month] = part
        return part[0]

    def close(self) -> None:
        """Finish the last file, and remove those that no month was given for."""
        self._turn_to(None)
        if not self._parts:
            self._transaction.write(self._table, self._table.empty())
        else:
            for path in self._unvisited:
                self._transaction.remove(path)

    def _turn_to(self, month: str | None) -> None:
        path = self._lake.path(self._table, self._scope, month) if month else None
        if path == self._path:
            return
        if self._path and (self._writer or self._parts != self._lake.footer(self._path)):
            self._open()
            self._writer.add_key_value_metadata(self._transaction.footer(self._table, self._parts))
            self._writer.close()
        self._path = path
        self._writer = None
        if path:
            self._parts = {}
            self._unvisited.discard(path)

    def _open(self) -> None:
        if self._writer is None and self._path:
            self._writer = parquet_writer(self._transaction.stage(self._path), self._table.empty())
            for month in self._parts:
                self._copy(month)

    def _copy(self, month: str) -> None:
        self._writer.write_table(
            self._lake.read(self._table, [self._scope], month, list(self._table.schema)).to_arrow()
        )
