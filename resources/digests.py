"""Digests of content, by which unchanged work is recognised. File times are never trusted alone."""

import hashlib
import importlib.util
import json
from functools import cache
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


@cache
def of_code(*packages: str) -> str:
    """The digest of packages' source and data files, and of polars' version, on which row hashes depend."""
    digest = hashlib.sha256(pl.__version__.encode())
    for package in packages:
        spec = importlib.util.find_spec(package)
        for folder in (spec and spec.submodule_search_locations) or ():
            for path in sorted(Path(folder).rglob("*")):
                if path.is_file() and "__pycache__" not in path.parts:
                    digest.update(path.read_bytes())
    return digest.hexdigest()[:24]
