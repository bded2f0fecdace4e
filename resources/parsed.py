"""Input files in parsed form, kept by content, so that each is read once however often it is needed."""

import io
import os
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock

from resources import digests
from resources.files import read_json, write_json
from resources.pieces import packed, unpacked
from windrel.canonical.kinds import SAMPLED
from windrel.errors import InputError
from windrel.periods import split_by_month
from windrel.readers.ahead import ahead
from windrel.readers.reading import FileReader, PassedOver
from windrel.readers.sheet_reader import REJECTED, Batch
from windrel.readers.sheets import STANDS_FOR

KEEP_UNUSED = timedelta(hours=1)


@dataclass
class Parsed:
    """What reading a file gave. Its rows lie in pieces by farm and, for SCADA, by month; "" is neither."""

    key: str
    error: str | None = None
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    span: list[str] = field(default_factory=list)
    rows: dict[str, int] = field(default_factory=dict)
    rejected: dict[str, int] = field(default_factory=dict)
    first_reason: dict[str, str] = field(default_factory=dict)
    pieces: dict[str, dict[str, list[tuple[int, int, str]]]] = field(default_factory=dict)
    size: int = 0
    expires: float | None = None
    passed_over: str | None = None
    proposals: list[Any] = field(default_factory=list)
    has_power: dict[str, dict[str, bool]] = field(default_factory=dict)
    has_samples: bool = False


class ParsedFiles:
    """A folder of parsed files. Deleting it loses nothing but time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def find(self, key: str) -> Parsed | None:
        """The entry, if it is there and whole."""
        stored = read_json(self.folder / key / "parsed.json")
        try:
            parsed = Parsed(**stored)
            whole = (self.folder / key / "rows").stat().st_size == parsed.size
        except (TypeError, OSError):
            return None
        return parsed if whole and time.time() < (parsed.expires or float("inf")) else None

    def add(self, key: str, reader: FileReader) -> Parsed:
        """Read a file and keep the outcome, be it rows or a refusal. Runs that share a file read it once."""
        with FileLock(self.folder.with_name("locks") / f"{key[:2]}.lock"):
            return self.find(key) or self._add(key, reader)

    def _add(self, key: str, reader: FileReader) -> Parsed:
        draft = self.folder / f"{key}.draft"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        before = reader.path.stat()
        try:
            try:
                parsed = _store(key, reader, draft)
            except PassedOver as reason:
                parsed = Parsed(key, passed_over=str(reason))
                (draft / "rows").write_bytes(b"")
            except InputError as error:
                # A file that cannot be opened may be readable soon, with the same content.
                parsed = Parsed(key, str(error), expires=time.time() + 5 if "cannot be opened" in str(error) else None)
                (draft / "rows").write_bytes(b"")
            parsed.proposals = list(reader.proposals)
            after = reader.path.stat()
            if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
                return Parsed(key, f"inputs/{reader.name}: it changed while being read. Run again once it is copied.")
            write_json(draft / "parsed.json", asdict(parsed))
            shutil.rmtree(self.folder / key, ignore_errors=True)
            draft.rename(self.folder / key)
            return parsed
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def rows(self, parsed: Parsed, farm: str, month: str = "") -> Iterator[pl.DataFrame]:
        """The pieces of one farm and month, in the file's order."""
        for offset, length, _ in parsed.pieces.get(farm, {}).get(month, ()):
            with (self.folder / parsed.key / "rows").open("rb") as stream:
                stream.seek(offset)
                yield unpacked(stream.read(length))

    def rejected(self, parsed: Parsed) -> pl.DataFrame:
        """The file's rejected rows."""
        if not parsed.rejected:
            return pl.DataFrame(schema=REJECTED)
        return pl.read_ipc(io.BytesIO((self.folder / parsed.key / "rejected").read_bytes()))

    def keep_only(self, keys: set[str]) -> None:
        """Remove other entries once no run can still be using them, and the drafts of runs that died."""
        for entry in self.folder.iterdir() if self.folder.is_dir() else ():
            try:
                if entry.name in keys:
                    os.utime(entry)
                elif time.time() - max(p.stat().st_mtime for p in (entry, *entry.iterdir())) > KEEP_UNUSED.seconds:
                    shutil.rmtree(entry, ignore_errors=True)
            except FileNotFoundError:
                continue


def _store(key: str, reader: FileReader, draft: Path) -> Parsed:
    parsed = Parsed(key)
    counts = Counter[str]()
    rejected = [pl.DataFrame(schema=REJECTED)]
    ends = list[datetime]()
    with (draft / "rows").open("wb") as stream:
        for batch in ahead(reader.batches()) if reader.kind.name == "scada" else reader.batches():
            rejected.append(batch.rejected)
            if reader.kind.time and batch.rows.height:
                ends += batch.rows.select(a=pl.min(reader.kind.time), b=pl.max(reader.kind.time)).row(0)
            for farm, month, piece in _pieces(batch, reader):
                counts[farm] += int(piece[STANDS_FOR].sum()) if STANDS_FOR in piece else piece.height
                piece = piece.drop(STANDS_FOR, strict=False)
                parsed.has_samples |= SAMPLED in piece
                content = packed(piece)
                place = (stream.tell(), len(content), digests.of_frame(piece))
                parsed.pieces.setdefault(farm, {}).setdefault(month, []).append(place)
                stream.write(content)
        parsed.size = stream.tell()
    parsed.rows = dict(counts)
    parsed.understood = reader.understood
    parsed.warnings = reader.warnings
    parsed.has_power = reader.has_power
    parsed.span = [min(ends).isoformat(), max(ends).isoformat()] if ends else []
    bad = pl.concat(rejected)
    bad.write_ipc(draft / "rejected", compression="lz4")
    each = bad.group_by(pl.col("farm").fill_null(""), maintain_order=True)
    for farm, count, row, reason in each.agg(pl.len(), pl.first("source_row", "reason")).rows():
        parsed.rejected[farm] = count
        parsed.first_reason[farm] = f"row {row}: {reason}"
    if bad["reason"].str.contains("in the future", literal=True).any():
        parsed.expires = time.time() + 12 * 3600
    return parsed


def _pieces(batch: Batch, reader: FileReader) -> Iterator[tuple[str, str, pl.DataFrame]]:
    rows = batch.rows
    if rows.is_empty():
        return
    if reader.register is None:
        yield "", "", rows
        return
    one = (rows["farm"] == rows["farm"][0]).all()
    by_farm = {(rows["farm"][0],): rows} if one else rows.partition_by("farm", as_dict=True)
    for (farm,), own in by_farm.items():
        months = split_by_month(own.drop("farm"), "time") if reader.kind.name == "scada" else {"": own.drop("farm")}
        for month, piece in months.items():
            yield farm, month, piece
