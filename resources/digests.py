"""Digests of content, by which unchanged work is recognised. File times are never trusted alone."""

import hashlib
import json
from pathlib import Path
from typing import Any

import polars as pl


def of_value(value: Any) -> str:
    """The digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def of_file(path: Path) -> str:
    """The digest of a file's bytes."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:24]


def of_hashes(schema: pl.Schema, rows: int, total: int) -> str:
    """The digest of a frame whose row hashes add up to `total`."""
    return of_value([list(schema.items()), rows, total])


def of_frame(frame: pl.DataFrame) -> str:
    """The digest of a frame's rows, in any order."""
    return of_hashes(frame.schema, frame.height, int(frame.hash_rows().sum()) if frame.height else 0)
