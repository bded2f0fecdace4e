"""Frames as compact bytes, for the parsed forms of files."""

import numpy as np
import polars as pl

# Readings seldom have more than three decimals. As whole thousandths they compress in half the time.
_IN_THOUSANDTHS = " in thousandths"
_NO_VALUE = np.iinfo(np.int32).min
_SIZE_BYTES = 8


def packed(frame: pl.DataFrame) -> bytes:
    """The bytes from which `unpacked` gives the same values. Only the sign of a zero can be lost."""
    import pyarrow as pa

    plain = pl.DataFrame(map(_as_thousandths, frame)).write_ipc(None).getbuffer()
    return len(plain).to_bytes(_SIZE_BYTES) + pa.Codec("zstd", 1).compress(plain, asbytes=True)


def unpacked(content: bytes) -> pl.DataFrame:
    """The frame that was `packed`."""
    import pyarrow as pa

    size = int.from_bytes(content[:_SIZE_BYTES])
    plain = pa.Codec("zstd").decompress(memoryview(content)[_SIZE_BYTES:], size, asbytes=True)
    return pl.DataFrame(map(_as_read, pl.read_ipc(plain)))


def _as_thousandths(column: pl.Series) -> pl.Series:
    if column.dtype != pl.Float64:
        return column
    values = column.to_numpy()
    with np.errstate(all="ignore"):
        whole = np.rint(values * 1000).astype(np.int32)
    is_exact = (whole / 1000 == values) & (whole != _NO_VALUE)
    if np.count_nonzero(is_exact) != column.count():
        return column
    return pl.Series(column.name + _IN_THOUSANDTHS, np.where(is_exact, whole, _NO_VALUE))


def _as_read(column: pl.Series) -> pl.Series:
    if column.dtype != pl.Int32 or not column.name.endswith(_IN_THOUSANDTHS):
        return column
    whole = column.to_numpy()
    values = whole / 1000
    values[lacking := whole == _NO_VALUE] = np.nan
    return pl.Series(column.name.removesuffix(_IN_THOUSANDTHS), values, nan_to_null=bool(lacking.any()))
