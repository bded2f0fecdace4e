"""A table saved in any form reads back equal."""

import tempfile
from datetime import datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tests.projects import Folder
from tests.readers.forms import Form, forms
from tests.readers.reading import REGISTER, accounts, rows
from windrel.readers import delimited

TURBINES = st.sampled_from(["T01", "007"])
TIMES = st.integers(0, 200_000).map(lambda n: datetime(2019, 1, 1) + timedelta(minutes=10 * n))
TEXTS = st.text('abcXYZ äöüñç€ ,;|\t"\n#019', max_size=30).map(lambda text: f"Job {text}.")
SETTLING = datetime(2023, 3, 24, 15, 40)  # a day above 12, without which the order of dates is refused


def amounts(low, high):
    return st.none() | st.integers(low * 100, high * 100).map(lambda cents: cents / 100).filter(lambda x: x > -200)


def read_back(form, kind, header, table):
    with tempfile.TemporaryDirectory() as directory:
        folder = Folder(directory)
        folder.put("turbines/register.csv", REGISTER)
        name, content = form.save(header, table)
        folder.put(f"{kind}/north/{name}", content)
        found = rows(folder, kind).select(header)
        assert accounts(folder)[1].is_empty()
    expected = pl.DataFrame(table, schema=header, orient="row", infer_schema_length=None)
    expected = expected.with_columns(pl.col(pl.Datetime).dt.replace_time_zone("UTC"))
    assert_frame_equal(found, expected, check_row_order=False, rel_tol=1e-12)


@settings(max_examples=80)
@given(forms, st.lists(st.tuples(TURBINES, TIMES, TEXTS, amounts(0, 900), amounts(0, 2_000_000)), max_size=8))
def test_reports_read_back_equal(form, table):
    table = [[f"{n:04d}", *row] for n, row in enumerate([*table, ("T01", SETTLING, "Öl", 1.5, 1234.5)])]
    read_back(form, "reports", ["report_id", "turbine", "start", "text", "downtime_h", "cost"], table)


@settings(max_examples=60)
@given(
    forms,
    st.lists(st.tuples(TURBINES, TIMES, amounts(-20, 2050), amounts(0, 20)), unique_by=lambda r: r[1], max_size=8),
)
def test_scada_reads_back_equal(form, table):
    table = [*map(list, table), ["T01", SETTLING, 1234.5, 12.5]]
    read_back(form, "scada", ["turbine", "time", "power_mean_kw", "rotor_mean_rpm"], table)


@pytest.mark.parametrize("block", [61, 97, 256])
@pytest.mark.parametrize(
    "form", [Form(line_end="\r\n"), Form(encoding="utf-16", preamble="title"), Form(line_end="\r")]
)
def test_the_size_of_blocks_changes_nothing(monkeypatch, form, block):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block)
    table = [["T01", SETTLING + timedelta(days=n), f'Zeile {n},\n"größer"\nEnde' if n % 3 else "Öl"] for n in range(30)]
    read_back(form, "reports", ["turbine", "start", "text"], table)
