"""Parsed rows come back as they were."""

import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from resources.pieces import packed, unpacked

READINGS = st.one_of(st.none(), st.integers(-(2**31) - 2, 2**31 + 2).map(lambda whole: whole / 1000))


@given(st.lists(READINGS), st.lists(st.one_of(READINGS, st.floats())))
def test_any_numbers_come_back_to_the_bit(readings, anything):
    for values in (readings, anything, [*readings, -(2**31) / 1000]):
        frame = pl.DataFrame({"power_mean_kw": pl.Series(values, dtype=pl.Float64)}).with_row_index("source_row")
        frame = frame.with_columns(text=pl.format("ö{}", "source_row"))
        assert_frame_equal(unpacked(packed(frame)), frame, check_exact=True)


def test_readings_with_two_decimals_take_under_half_of_their_eight_bytes():
    frame = pl.DataFrame({"power_mean_kw": np.random.default_rng(0).uniform(0, 2000, 50_000).round(2)})
    assert len(packed(frame)) < 3.5 * frame.height
