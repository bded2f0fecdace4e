import csv
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from windrel.errors import SettingsError
from windrel.scada import spans
from windrel.settings import parse_settings

REGISTER = "farm,turbine,rated_power_kw,commissioned\nF,A,2000,2020-01-01\nF,B,2000,2020-01-01\n"


def at(text):
    return datetime.fromisoformat(f"2021-{text}").replace(tzinfo=UTC)


def scada(first, last, stops=(), gaps=(), running="run"):
    """Turbine A at 1,000 kW, turning at as many rpm as the day of the month, and still in its stops."""
    time = pl.col("time")
    rows = pl.DataFrame({"time": pl.datetime_range(at(first), at(last), "10m", closed="left", eager=True)})
    state = pl.lit(running)
    for start, end, name in stops:
        state = pl.when(time.is_between(at(start), at(end), "left")).then(pl.lit(name)).otherwise(state)
    for start, end in gaps:
        rows = rows.filter(~time.is_between(at(start), at(end), "left"))
    up = state == running
    return rows.with_columns(
        turbine=pl.lit("A"), state=state, power_mean_kw=up * 1000, rotor_mean_rpm=up * time.dt.day()
    )


def build(project, **inputs):
    project.put("turbines/register.csv", inputs.pop("turbines", REGISTER))
    for kind, content in inputs.items():
        project.put(f"{kind}/F/data.csv", content)
    project.build("service_events")
    assert not project.errors
    return project.table("service_events")


def total(project, turbine="A"):
    return project.table("availability").filter(level="turbine", turbine=turbine).row(0, named=True)


def reasons(project):
    from resources.project import Project

    receipts = (Project(project.path).receipts.get("f", name) for name in ("logged_stops", "service_events"))
    return " ".join(row[3] or "" for receipt in receipts for row in receipt.statuses)


def test_scada_stops_merge_across_states_months_and_files_and_an_open_one_is_censored(project):
    stops = [
        ("01-31 22:00", "02-01 01:00", "fault"),
        ("02-01 01:00", "02-01 03:00", "Service"),
        ("02-05 00:00", "02-05 12:00", "waiting for wind"),
        ("02-06 00:00", "02-06 06:00", "grid loss"),
        ("02-28 20:00", "03-01 00:00", "fault"),
    ]
    project.put("scada/F/january.csv", scada("01-01", "02-01", stops))
    events = build(project, scada=scada("02-01", "03-01", stops, gaps=[("02-10", "02-12")]))
    assert events["start", "end", "downtime_h", "censored", "kind"].rows() == [
        (at("01-31 22:00"), at("02-01 03:00"), 5, False, "fault"),
        (at("02-28 20:00"), None, 4, True, "fault"),
    ]
    assert events["use_rate_rpm"][0] == pytest.approx((17 * 2 + sum(range(18, 31)) * 24 + 31 * 22) / 336)
    months = project.table("availability").filter(level="turbine_month", turbine="A")
    assert months["downtime_h", "fault_h", "external_h", "unknown_h", "events"].rows() == [
        (2, 2, 0, 0, 1),
        (7, 5, 6, 48, 1),
    ]
    assert months["availability"].to_list() == pytest.approx([1 - 2 / 744, 1 - 7 / 624])
    assert months["available_power_kw"][0] == pytest.approx(1000)
    assert (total(project, "B")["availability"], total(project, "B")["unknown_share"]) == (None, 1)
    assert project.table("service_windows")["end"].to_list() == [at("02-10"), at("03-01")]


def test_missing_data_within_a_stop_is_neither_downtime_nor_a_second_event(project):
    stops = [("01-02 00:00", "01-02 10:00", "fault"), ("01-04 00:00", "01-04 03:00", "fault")]
    gaps = [("01-02 04:00", "01-02 05:00"), ("01-04 02:00", "01-06")]
    events = build(project, scada=scada("01-01", "01-10", stops, gaps))
    assert events["downtime_h", "censored", "use_rate_rpm"].rows() == [(9, False, None), (2, True, None)]


def test_a_stop_in_all_three_sources_counts_once_at_the_logs_times(project):
    events = build(
        project,
        scada=scada("01-01", "01-10", [("01-05 10:00", "01-05 13:10", "fault")]),
        status="turbine,start,end,state\nA,2021-01-01 00:00,,run\nA,2021-01-05 10:04,2021-01-05 13:04,fault\n",
        reports="turbine,start,downtime_h,cost,text\nA,2021-01-05 00:00,3.5,900,Pitch motor replaced\n"
        "A,2021-01-20 08:00,2,,Annual service\nB,2021-01-05 09:00,0,,Inspection\nB,2021-01-07 09:00,,,Inspection\n",
    )
    assert events["turbine", "start", "downtime_h", "source", "cost"].rows() == [
        ("A", at("01-05 10:04"), 3, "status+scada+reports", 900),
        ("A", at("01-20 08:00"), 2, "reports", None),
        ("B", at("01-05 09:00"), 0, "reports", None),
    ]


def test_a_report_completes_a_stop_that_the_scada_lost_sight_of(project):
    events = build(
        project,
        scada=scada("01-01", "01-05 12:00", [("01-05 10:00", "01-06", "fault")]),
        reports="turbine,start,end,text\nA,2021-01-05 10:00,2021-01-07 10:00,Converter replaced\n",
    )
    assert events["downtime_h", "censored"].rows() == [(48, False)]


def test_states_without_ends_last_until_the_next_and_warnings_change_nothing(project):
    log = "01-01 00:00,run|01-02 00:00,fault|01-02 01:00,warning|01-02 05:00,run|01-03 00:00,xyz|01-04 00:00,run"
    rows = [f"A,2021-{row}" for row in [*log.split("|"), "01-09 00:00,service"]] + ["B,2021-01-10 00:00,fault"]
    events = build(project, status="\n".join(["turbine,start,state", *rows]))
    assert events["downtime_h", "censored"].rows() == [(5, False), (24, True), (None, True)]
    assert total(project)["unknown_h"] == 24 + 22 * 24
    assert "'xyz'" in reasons(project)


def test_a_stop_that_lost_its_end_does_not_swallow_the_time_to_the_next(project):
    log = "turbine,start,end,state\nA,2021-01-02 00:00,,Stop\nA,2021-01-20 00:00,2021-01-20 02:00,Stop\n"
    assert build(project, status=log)["downtime_h", "censored"].rows() == [(None, True), (2, False)]
    assert total(project)["available_h"] == 0


def test_a_stated_window_makes_a_turbine_with_no_entry_observed(project):
    register = "farm,turbine,rated_power_kw,observed_from,observed_to\n" + "".join(
        f"F,{name},2000,2021-01-01 00:00,2021-02-01 00:00\n" for name in "AB"
    )
    events = build(project, turbines=register, status="turbine,start,end,state\nA,2021-01-30 00:00,,fault\n")
    assert events["end", "downtime_h"].rows() == [(None, 48)]
    assert (total(project, "B")["availability"], total(project, "B")["unknown_h"]) == (1, 0)


def test_a_missing_export_of_a_busy_log_is_unknown_time(project):
    days = [at("01-01") + timedelta(days=day) for day in (*range(31), *range(120, 151))]
    build(project, status=pl.DataFrame({"turbine": "A", "start": days, "state": "Informational"}))
    assert total(project)["available_h"] == 60 * 24
    assert "1 silence too long" in reasons(project)


def test_numbered_states_need_a_setting(project):
    rows = scada("01-01", "01-03", [("01-02 00:00", "01-02 02:00", "7")], running="1")
    assert build(project, scada=rows).is_empty()
    assert "'1', '7'" in reasons(project)
    project.settings("[service]\nservice_states = [7]\n")
    assert build(project)["downtime_h", "kind"].rows() == [(2, "service")]
    with pytest.raises(SettingsError, match="in both"):
        parse_settings(b'[service]\nservice_states = [7]\nfault_states = ["7"]')


def test_an_end_before_its_start_is_no_event(project):
    log = (
        "turbine,start,end,state\nA,2021-01-05 00:00,2021-01-02 09:00,fault\nA,2021-01-06 00:00,2021-01-06 01:00,fault"
    )
    assert build(project, status=log)["start"].to_list() == [at("01-06")]


def test_greenbyte_downtime_is_that_of_its_stop_rows(project, shared):
    folder = shared / "data" / "greenbyte"
    for path in folder.iterdir():
        project.put(f"{'status' if path.name.startswith('Status') else 'turbines'}/{path.name}", path)
    project.build("cost_forecast")
    assert not project.errors
    for farm, count in (("Kelmarsh", 7), ("Penmanshiel", 1)):
        lines = next(folder.glob(f"Status_{farm}*")).read_text(encoding="utf-8-sig").splitlines()
        hours = {"Forced outage": 0, "Scheduled Maintenance": 0, "Out of Environmental Specification": 0}
        for row in csv.DictReader(line for line in lines if not line.startswith("#")):
            if row["Status"] == "Stop":
                hours[row["IEC category"]] += np.dot(
                    [int(x) for x in row["Duration"].split(":")], [1, 1 / 60, 1 / 3600]
                )
        fault, service, external = hours.values()
        events = project.table("service_events").filter(farm=farm)
        assert (events.height, events["downtime_h"].sum()) == (count, pytest.approx(fault + service))
        whole = project.table("availability").filter(farm=farm, level="farm")
        assert whole["downtime_h", "fault_h", "external_h"].row(0) == pytest.approx((fault + service, fault, external))


def test_a_log_without_states_is_read_by_its_messages_and_says_that_it_guessed(project, shared):
    project.put("status/F/log.csv.gz", shared / "data" / "edp" / "wind-farm-1-logs-testing.csv.gz")
    build(project, turbines="farm,turbine,rated_power_kw\n" + "".join(f"F,T{n:02d},2000\n" for n in (1, 6, 7, 9, 11)))
    # Vestas gives a time of reset to the entries that stop the turbine, and to none of its remarks.
    reset = project.table("status_log").drop_nulls("end").sort("turbine", "start")
    start = pl.max_horizontal("start", pl.col("end").cum_max().shift().over("turbine"))
    hours = reset.select((pl.col("end") - start).dt.total_seconds().clip(0).sum() / 3600).item()
    assert project.table("availability").filter(level="farm")["downtime_h"].item() == pytest.approx(hours, rel=0.05)
    assert "does not say whether the turbine stopped" in reasons(project)


def test_a_log_of_bare_codes_is_not_taken_for_full_availability(project):
    build(project, status="turbine,start,end,code\nA,2021-01-02 00:00,2021-01-02 03:00,412\n")
    assert project.table("availability").is_empty()
    assert "has no states" in reasons(project)


SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 8)), max_size=8)


@given(SPANS, SPANS)
def test_spans_behave_as_sets_of_instants(one, other):
    def instants(rows):
        return {point for start, end in rows for point in range(start, end)}

    one, other = (np.array([(a, a + n) for a, n in rows], dtype=np.int64).reshape(-1, 2) for rows in (one, other))
    merged = spans.union(other)
    assert instants(merged) == instants(other)
    assert (merged[1:, 0] > merged[:-1, 1]).all()
    assert instants(spans.without(one, merged)) == instants(one) - instants(other)
    assert spans.overlap(one, merged).tolist() == [len(instants([row]) & instants(other)) for row in one]
    assert set(np.flatnonzero(spans.holds(merged, np.arange(50)))) == instants(other)


def test_a_stop_from_outside_is_no_downtime_but_the_turbine_did_not_operate(project):
    stops = [("01-05 00:00", "01-05 06:00", "fault"), ("01-08 00:00", "01-09 00:00", "external")]
    build(project, scada=scada("01-01", "01-11", stops))
    row = total(project)
    assert (row["downtime_h"], row["external_h"], row["available_h"]) == (6, 24, 210)
    assert (row["availability"], row["operational_availability"]) == pytest.approx((234 / 240, 210 / 240))
