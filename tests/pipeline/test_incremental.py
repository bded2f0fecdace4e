"""Work follows content, and any path to a set of inputs gives the same lake."""

import logging
import os
import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines.pending import pending_farms
from resources.project import Project
from resources.teaching import from_other_farms
from tests.pipeline.fleets import FOLDERS, REGISTER, assert_same_lake, era5, from_nothing, reports, scada
from tests.readers.reading import utc


def rewritten(folder, **options):
    before = folder.stamps()
    computed = folder.build(**options)
    return computed, {name for name, stamp in folder.stamps().items() if before.get(name) != stamp}


def test_a_copied_project_with_new_file_times_has_nothing_to_do(built):
    assert rewritten(built) == (set(), set())


def test_a_change_that_keeps_size_and_modification_time_is_seen(built):
    path = built.path / "inputs/reports/north/orders.csv"
    built.build("reports")
    before = path.stat()
    path.write_text(reports().replace("01-15", "01-16"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    built.build("reports")
    assert utc(2021, 1, 16, 9) in built.table("reports")["start"]


def test_a_new_month_reads_one_file_and_computes_one_month(built, caplog):
    built.put("scada/north/2021-03.csv", scada("2021-03"))
    with caplog.at_level(logging.INFO, "windrel"):
        computed, files = rewritten(built)
    assert [line for line in caplog.messages if line.startswith("reading")] == [
        "reading inputs/scada/north/2021-03.csv"
    ]
    monthly = {line for line in caplog.messages if ", 20" in line}
    assert {line.split(", ")[1] for line in monthly} == {"2021-03"}
    assert any("torque" in line for line in monthly)
    assert {farm for farm, _ in computed} == {"North", None}
    assert "scada_10min/north/2021.parquet" in files
    assert not [name for name in files if name.endswith("2020.parquet") or name.startswith(("weather", "failure"))]


def test_a_corrected_report_refits_the_models_and_touches_no_weather_or_torque(built):
    built.put("reports/north/orders_2.csv", reports("Remote reset after a converter alarm"))
    computed, _ = rewritten(built)
    assert {(None, "failure_rates"), ("North", "failures")} <= computed
    assert not [name for _, name in computed if any(w in name for w in ("weather", "proxy", "torque", "scada"))]
    assert built.table("failures").filter(farm="North").height == 1


def test_a_file_for_the_whole_fleet_makes_only_the_farms_in_it_pending(built):
    built.put("scada/all.csv", scada("2021-03").with_columns(farm=pl.lit("North")))
    built.put("reports/north/orders_2.csv", reports("Gearbox replaced"))
    assert pending_farms(Project(built.path)) == ["North"]


def test_a_changed_setting_redoes_only_what_uses_it(built):
    built.settings("weather.shear_onshore = 0.2")
    computed, files = rewritten(built)
    assert "power_proxy/north/2021.parquet" in files
    assert not {name for _, name in computed} & {"reports", "failures", "scada_10min", "torque_histograms"}


def test_the_rows_of_a_deleted_input_go(built):
    (built.path / "inputs/scada/north/2020-12.csv").unlink()
    built.build()
    assert built.table("scada_10min").filter(farm="North")["time"].min() == utc(2021, 1, 1)
    assert not (built.path / "lake/scada_10min/north/2020.parquet").exists()


def test_a_ranged_run_leaves_the_other_months_as_they_were(built, tmp_path):
    names = ("scada_10min", "weather_hourly", "torque_histograms")
    before = {name: built.table(name) for name in names}
    for month in ("2020-12", "2021-01", "2021-02"):
        built.put(f"scada/north/{month}.csv", scada(month, seed=7))
        built.put(f"era5/north/{month}.csv", era5(month, seed=7))
    _, files = rewritten(built, first_month="2021-02", last_month="2021-02")
    fresh = from_nothing(built, tmp_path / "fresh")
    for name in names:
        inside = pl.col("month" if name == "torque_histograms" else "time") >= utc(2021, 2, 1)
        assert_frame_equal(built.table(name).filter(~inside), before[name].filter(~inside))
        assert_frame_equal(built.table(name).filter(inside), fresh.table(name).filter(inside))
    assert not [name for name in files if name.endswith("2020.parquet")]
    built.build()
    assert_same_lake(built, fresh)


def test_a_removed_farm_leaves_the_fleets_tables_and_the_folders(built):
    built.put("turbines/register.csv", REGISTER[: REGISTER.index("Süd")])
    built.build()
    assert not list((built.path / "lake").glob("*/sud-west"))
    assert built.table("farms")["farm"].to_list() == ["North"]
    assert built.table("failure_rates").filter(subsystem="all")["failures"][0] == 2


def test_a_farm_whose_register_rows_are_all_bad_is_not_taken_for_removed(built):
    built.put(
        "turbines/register.csv", REGISTER.replace("West,T1,2000", "West,T1,x").replace("West,T2,2000", "West,T2,x")
    )
    built.build()
    assert (built.path / "lake/scada_10min/sud-west/2021.parquet").exists()
    assert "no turbine of Süd/West is usable" in built.table("analysis_status").filter(status="failed")["reason"][0]


def test_a_deleted_or_damaged_table_is_made_again(built, built_once):
    (built.path / "lake/scada_10min/north/2020.parquet").unlink()
    for name in ("scada_10min/north/2021", "weather_hourly/north/2021", "failures/north/data"):
        (built.path / f"lake/{name}.parquet").write_bytes(b"PAR1 cut")
    built.build()
    assert_same_lake(built, built_once)


def change(folder, rng):
    farm, month = rng.choice(FOLDERS), rng.choice(["2020-11", "2020-12", "2021-01", "2021-02", "2021-03"])
    kind = rng.choice(["scada", "overlap", "era5", "report", "delete", "setting", "register", "broken"])
    if kind in ("scada", "overlap"):
        folder.put(f"scada/{farm}/{month}{'b' * (kind == 'overlap')}.csv", scada(month, rng.randrange(99)))
    elif kind == "era5":
        folder.put(f"era5/{farm}/{month}.csv", era5(month, rng.randrange(99)))
    elif kind == "report":
        folder.put(f"reports/{farm}/z.csv", reports("Gearbox replaced") + f"9,T2,{month}-03 12:00,Yaw motor replaced\n")
    elif kind == "delete":
        rng.choice(sorted((folder.path / "inputs").glob(f"*/{farm}/*"))).unlink()
    elif kind == "setting":
        folder.settings(rng.choice(["", "weather.shear_onshore = 0.2", 'inputs.scada.stamp = "end"']))
    elif kind == "register":
        forms = [REGISTER, REGISTER[: REGISTER.index("Süd")], REGISTER.replace("2000,90", "2100,80", 1)]
        folder.put("turbines/register.csv", rng.choice(forms))
    else:
        folder.put(f"scada/{farm}/broken.csv", "")


@pytest.mark.parametrize("seed", range(4))
def test_after_any_changes_and_a_full_run_the_lake_equals_one_built_from_nothing(built, tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(4):
        change(built, rng)
        change(built, rng)
        built.build(**rng.choice([{}, {}, {"first_month": "2021-01"}, {"last_month": "2020-12"}]))
    for path in (built.path / "inputs").rglob("broken.csv"):
        path.unlink()
    built.build()
    assert built.errors == {}
    assert_same_lake(built, from_nothing(built, tmp_path / "fresh"))


def test_a_farm_whose_only_code_comes_from_an_orders_status_still_teaches_it(project):
    project.put("turbines/register.csv", REGISTER)
    project.put(
        "reports/north/a.csv", "turbine,start,text,order_status\nT1,2021-01-05,Pitch motor replaced,Cancelled\n"
    )
    project.put("reports/sud-west/a.csv", reports())
    assert [rows.height for rows, _ in from_other_farms(Project(project.path), "Süd/West")] == [1]
    assert from_other_farms(Project(project.path), "North") == []
