"""A fleet small enough to build many times, and the comparison of two lakes."""

import shutil
from datetime import datetime

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from tests.projects import Folder
from windrel.tables import all_tables

REGISTER = "farm,turbine,rated_power_kw,hub_height_m,commissioned\n" + "".join(
    f"{farm},T{n},2000,90,2018-0{n}-01\n" for farm in ("North", "Süd/West") for n in (1, 2)
)
FOLDERS = ("north", "sud-west")


def scada(month, seed=0):
    """A day of SCADA in a month written YYYY-MM."""
    rng, start = np.random.default_rng(seed), datetime.fromisoformat(f"{month}-01")
    times = pl.select(time=start + pl.duration(minutes=10 * pl.int_range(144)))
    rows = times.join(pl.DataFrame({"turbine": ["T1", "T2"]}), how="cross")
    signals = {
        "power_mean_kw": (200, 2000),
        "power_std_kw": (20, 90),
        "rotor_mean_rpm": (9, 15),
        "rotor_std_rpm": (0, 1),
    }
    return rows.with_columns(**{name: rng.uniform(*span, rows.height).round(2) for name, span in signals.items()})


def era5(month, seed=0):
    rng, start = np.random.default_rng(seed), datetime.fromisoformat(f"{month}-01")
    hours = pl.select(time=pl.datetime_range(start, pl.lit(start).dt.offset_by("1mo"), "1h", closed="left"))
    signals = {"t2m": (280, 290), "d2m": (270, 280), "u100": (0, 9), "v100": (0, 9), "tp": (0, 0.001)}
    return hours.with_columns(**{name: rng.uniform(*span, hours.height).round(5) for name, span in signals.items()})


def reports(text="Converter fan failed and was replaced"):
    return (
        "report_id,turbine,start,text\n1,T1,2020-12-05 08:00,Pitch motor failed and was replaced\n"
        f"2,T2,2021-01-15 09:00,{text}\n3,T1,2021-02-20 10:00,Annual service\n"
    )


def fill(folder):
    """Two farms with three months of everything."""
    folder.put("turbines/register.csv", REGISTER)
    for seed, farm in enumerate(FOLDERS):
        folder.put(f"reports/{farm}/orders.csv", reports())
        for month in ("2020-12", "2021-01", "2021-02"):
            folder.put(f"scada/{farm}/{month}.csv", scada(month, seed))
            folder.put(f"era5/{farm}/{month}.csv", era5(month, seed))
    return folder


def from_nothing(folder, place):
    """A new project with the same inputs and settings, built once."""
    shutil.copytree(folder.path, place, ignore=shutil.ignore_patterns("lake", ".windrel", "report"))
    fresh = Folder(place)
    fresh.build()
    return fresh


def assert_same_lake(folder, other):
    assert folder.stamps().keys() == other.stamps().keys()
    for name in all_tables():
        assert_frame_equal(folder.table(name), other.table(name), check_exact=True)
