"""Dates, zones and faster SCADA."""

from datetime import timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from tests.readers.reading import accounts, refusal, rows, utc


def reports(farm, *dates):
    farm.put("reports/north/a.csv", "turbine,start,text\n" + "".join(f"T01,{d},job {n}\n" for n, d in enumerate(dates)))


def test_a_date_that_reads_two_ways_stops_the_file_until_it_is_settled(farm):
    reports(farm, "03/04/2021")
    assert "03/04/2021" in refusal(farm)
    assert "date_order" in refusal(farm)
    farm.settings('inputs.reports.date_order = "month-first"')
    assert rows(farm, "reports")["start"].to_list() == [utc(2021, 3, 4)]


def test_one_date_settles_the_whole_column(farm):
    reports(farm, "03/04/2021", "25/12/2021")
    assert rows(farm, "reports")["start"].to_list() == [utc(2021, 4, 3), utc(2021, 12, 25)]


def test_the_order_is_never_decided_row_by_row(farm):
    reports(farm, "03/04/2021", "25/12/2021", "12/26/2021")
    assert "mixes day-first and month-first" in refusal(farm)


def test_the_date_that_settles_a_long_series_may_come_last(farm):
    times = pl.datetime_range(utc(2021, 1, 1), utc(2021, 1, 13, 1), "30s", eager=True)
    farm.put(
        "scada/north/a.csv", pl.DataFrame({"turbine": "T01", "time": times.dt.strftime("%m/%d/%Y %T"), "power_kw": 900})
    )
    assert rows(farm, "scada")["time"].equals(times)


@pytest.mark.parametrize("date", ["2021-02-30", "2021-13-01", "2021-03-04 25:00", "soon", "0021-03-04", "17"])
def test_what_is_no_date_is_rejected(farm, date):
    reports(farm, "2021-03-04", date)
    assert rows(farm, "reports").height == 1
    assert date in accounts(farm)[1].filter(source_row=3)["reason"].item()


def test_date_and_clock_in_two_columns(farm):
    farm.put("scada/north/a.csv", "Anlage;Datum;Uhrzeit;Leistung\nT01;04.03.2021;23:50;1\nT01;04.03.2021;24:00;2\n")
    assert rows(farm, "scada")["time"].to_list() == [utc(2021, 3, 4, 23, 50), utc(2021, 3, 5)]


@pytest.mark.parametrize("arrangement", ["by time", "by turbine", "newest first", "by local time"])
@pytest.mark.parametrize("night", [utc(2021, 10, 30, 23), utc(2021, 3, 27, 23)])
def test_local_times_survive_the_clock_changes(farm, night, arrangement):
    truth = [(name, night + timedelta(minutes=10 * n), 100.0 + n) for n in range(24) for name in ("007", "T01")]
    lines = [f"{name},{time.astimezone(ZoneInfo('Europe/Berlin')):%F %R},{power}\n" for name, time, power in truth]
    lines = {
        "by time": lines,
        "by turbine": sorted(lines, key=lambda line: line[:3]),
        "newest first": lines[::-1],
        "by local time": sorted(lines, key=lambda line: line[4:20]),
    }[arrangement]
    farm.put("scada/north/a.csv", "turbine,time,power_mean_kw\n" + "".join(lines))
    farm.settings('inputs.time_zone = "Europe/Berlin"')
    assert rows(farm, "scada").select("turbine", "time", "power_mean_kw").rows() == truth


def test_a_reading_in_the_hour_that_the_clocks_skip_is_rejected(farm):
    farm.put(
        "scada/north/a.csv", "turbine,time (Europe/Berlin),power\nT01,2021-03-28 01:50,50\nT01,2021-03-28 02:00,60\n"
    )
    assert rows(farm, "scada")["time"].to_list() == [utc(2021, 3, 28, 0, 50)]
    assert "clocks skip" in accounts(farm)[1]["reason"].item()


def test_an_offset_in_the_cell_beats_the_setting_and_a_bare_date_keeps_its_day(farm):
    reports(farm, "2021-07-01T12:00-03:00", "2021-07-02 12:00", "2021-07-03")
    farm.settings('inputs.time_zone = "Europe/Madrid"')
    assert rows(farm, "reports")["start"].to_list() == [utc(2021, 7, 1, 15), utc(2021, 7, 2, 10), utc(2021, 7, 3)]


def test_local_time_with_no_zone_is_not_taken_for_utc(farm):
    farm.put("scada/north/a.csv", "turbine,Time (local),power\nT01,2021-03-04 10:00,50\n")
    assert "time_zone" in refusal(farm)


def test_a_stamp_at_the_end_moves_to_the_start(farm):
    farm.put("scada/north/a.csv", "turbine,time,power\nT01,2021-04-01 00:00,50\nT01,2021-04-01 00:10,60\n")
    farm.settings('inputs.scada.stamp = "end"')
    assert rows(farm, "scada")["time"].to_list() == [utc(2021, 3, 31, 23, 50), utc(2021, 4, 1)]


def test_quarter_hours_do_not_pass_for_ten_minutes(farm):
    lines = (f"T01,2021-03-04 {10 + n // 4}:{15 * (n % 4):02d},900\n" for n in range(12))
    farm.put("scada/north/a.csv", "turbine,time,power\n" + "".join(lines))
    assert "15 minutes apart" in refusal(farm)


@pytest.mark.parametrize("cuts", [(0, 250, 1333, 1800), (0, 1, 601, 1799, 1800)])
def test_fast_samples_reduce_correctly_across_files_and_months(farm, cuts):
    rng = np.random.default_rng(0)
    speed = rng.normal(13, 1, 1800)
    power = 100 * speed + rng.normal(0, 80, 1800)
    times = pl.datetime_range(utc(2021, 1, 31, 23, 40), utc(2021, 2, 1, 0, 10), "1s", closed="left", eager=True)
    samples = pl.DataFrame({"turbine": "T01", "time": times, "power_kw": power, "rotor_rpm": speed})
    for first, last in pairwise(cuts):
        farm.put(f"scada/north/{first}.csv", samples[max(first - 20, 0) if last - first > 1 else first : last])
    farm.build("scada_10min")
    table, power, speed = farm.table("scada_10min"), power.reshape(3, 600), speed.reshape(3, 600)
    assert table["samples"].to_list() == [600] * 3
    for name, expected in {
        "power_mean_kw": power.mean(1),
        "power_std_kw": power.std(1),
        "power_min_kw": power.min(1),
        "rotor_max_rpm": speed.max(1),
        "power_rotor_correlation": [np.corrcoef(p, w)[0, 1] for p, w in zip(power, speed, strict=True)],
    }.items():
        np.testing.assert_allclose(table[name], expected, atol=1e-8)
