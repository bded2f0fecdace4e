"""Accept the frames that analysts have in a notebook."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from windrel.errors import nearest


def as_polars(frame: Any, columns: Iterable[str] = ()) -> pl.DataFrame:
    """A polars frame from a polars or pandas one, which must have the named columns."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif not isinstance(frame, pl.DataFrame):
        frame = pl.from_pandas(frame) if hasattr(frame, "iloc") else pl.DataFrame(frame)
    for name in columns:
        if name not in frame.columns:
            raise ValueError(f"The frame has no column '{name}'. {nearest(name, frame.columns)}")
    return frame
