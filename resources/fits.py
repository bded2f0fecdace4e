"""Fits kept between runs, each under a key of its own data. Deleting them loses nothing but time."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

import polars as pl

from resources import digests
from resources.files import write_atomically
from windrel.tables.analysis import FleetAnalysis, Note


def kept_fit(folder: Path, name: str, key: str, make: Callable[[], FleetAnalysis], force: bool) -> FleetAnalysis:
    """The tables and statuses that `make` gave for this `key`, or gives now. Each `name` keeps only its latest."""
    path = folder / digests.of_value(name)
    if not force and (found := _read(path, key)):
        return found
    made = make()
    tables = {name: frame.write_ipc(None, compression="lz4").getvalue() for name, frame in made.tables.items()}
    header = {"key": key, "statuses": made.statuses, "sizes": {name: len(blob) for name, blob in tables.items()}}
    content = b"".join([json.dumps(header).encode(), b"\n", *tables.values()])
    write_atomically(path, hashlib.sha256(content).digest() + content)
    return made


def _read(path: Path, key: str) -> FleetAnalysis | None:
    """None if the file is absent, damaged or of other data."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:32], stored[32:]
    if hashlib.sha256(content).digest() != checksum:
        return None
    line, _, blobs = content.partition(b"\n")
    header = json.loads(line)
    if header["key"] != key:
        return None
    tables = {}
    for name, size in header["sizes"].items():
        tables[name] = pl.read_ipc(blobs[:size])
        blobs = blobs[size:]
    return FleetAnalysis(tables, tuple(Note(*note) for note in header["statuses"]))
