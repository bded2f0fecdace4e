"""ERA5 in each layout."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

from tests.readers.reading import refusal, rows, utc
from tests.weather.stand_in import VALUES, netcdf

HOURS = pd.date_range("2021-01-01", periods=96, freq="h")


def place(project, north, east):
    project.put("turbines/r.csv", f"farm,turbine,rated_power_kw,latitude,longitude\nNorth,T1,2000,{north},{east}\n")
    return project


def weather(project):
    project.build("weather_hourly")
    assert project.errors == {}
    return project.table("weather_hourly")


def save(project, dataset):
    dataset.to_netcdf(project.put("era5/north/a.nc", b""))


@pytest.mark.parametrize(
    ("name", "position", "variable", "first", "hours"),
    [
        ("new_point_paris_2024_01.nc", (48.85, 2.35), "t2m", 280.15894, 744),
        ("timeseries_netcdf_paris_2024.zip", (48.85, 2.35), "t2m", 279.98584, 8784),
        ("cfgrib_wind_hornsrev_2000_2002.nc", (55.7, 7.8), "u100", 5.0348206, 26_304),
        ("legacy_int16_finse_201810.nc", (61.25, 6.5), "t2m", 275.27321, 744),
        ("timeseries_csv_bremen.zip", (53.05, 8.8), "t2m", 280.82764, 19_080),
    ],
)
def test_public_layouts_give_their_first_values(project, shared, name, position, variable, first, hours):
    place(project, *position).put("era5/north/any.nc", shared / "data" / "era5" / name)
    found = rows(project, "era5")
    assert (found[variable][0], found.height) == (pytest.approx(first, abs=2e-5), hours)
    assert weather(project).height == hours


def test_legacy_months_are_each_unpacked_by_their_own_scale(project, shared):
    expected = []
    for path in sorted((shared / "data" / "era5").glob("legacy*")):
        place(project, 60.6, 7.5).put(f"era5/north/{path.name}", path)
        with xr.open_dataset(path) as month:
            expected += list(month["t2m"].sel(latitude=60.5, longitude=7.5).values - 273.15)
    np.testing.assert_allclose(weather(project)["temperature_c"], expected, atol=1e-4)


def test_monthly_means_are_refused_by_name(project, shared):
    place(project, 55, 8).put("era5/north/a.nc", shared / "data" / "era5" / "new_zip_beta_data0_data1_monthly.nc")
    assert "monthly means" in refusal(project)


def test_humidity_agrees_with_the_kelmarsh_column(project, shared):
    path = place(project, 52.4, -0.95).put("era5/north/k.parquet", shared / "data/era5/kelmarsh_era5_2017_2021.parquet")
    theirs = pl.read_parquet(path).sort("datetime_start_utc")["2_m_rh_mean_%"]
    assert (weather(project)["relative_humidity_pct"] - theirs).abs().max() < 1


def test_twenty_degrees_and_a_dew_point_of_ten_give_9_1_grams(project):
    place(project, 52, 1).put(
        "era5/north/a.csv", "time,t2m,d2m\n2021-01-01 00:00,293.15,283.15\n2021-01-01 01:00,280,280.2\n"
    )
    found = weather(project)
    assert (round(found["absolute_humidity_gm3"][0], 1), found["relative_humidity_pct"][1]) == (9.1, 100)


@pytest.mark.parametrize("form", ["netcdf", "table"])
@pytest.mark.parametrize(("position", "advice"), [((52.5, 13.0), "km from the farm"), ((1.0, 52.5), "swapped")])
def test_weather_for_another_place_is_refused_with_the_distance(project, form, position, advice):
    table = "time,t2m,latitude,longitude\n2021-01-01 00:00,280,52.5,1.0\n"
    place(project, *position).put("era5/north/a", netcdf(HOURS, [52.5], [1.0]) if form == "netcdf" else table)
    assert advice in refusal(project)
    assert ("811 km" in refusal(project)) == (position[1] == 13)


@pytest.mark.parametrize("form", ["netcdf", "table"])
def test_the_nearest_node_of_a_grid_with_longitudes_to_360(project, form):
    grid = xr.DataArray(
        280 + np.arange(6.0).reshape(2, 3), {"latitude": [52.5, 52.25], "longitude": [358.75, 359, 359.25]}
    )
    dataset = grid.expand_dims(time=HOURS).to_dataset(name="t2m")
    place(project, 52.3, -0.95)
    save(project, dataset) if form == "netcdf" else project.put("era5/north/a.csv", dataset.to_dataframe().to_csv())
    assert rows(project, "era5")["t2m"].to_list() == [284] * 96


def test_expver_as_a_dimension_prefers_final_values_and_never_sums(project):
    values = np.array([[280, 290]] * 40 + [[np.nan, 290]] * 56)
    coordinates = {"time": HOURS, "expver": [1, 5], "latitude": 52.0, "longitude": 1.0}
    save(place(project, 52, 1), xr.Dataset({"t2m": (("time", "expver"), values)}, coordinates))
    assert rows(project, "era5")["t2m"].to_list() == [280] * 40 + [290] * 56


def test_final_values_beat_a_provisional_file_with_a_later_name(project):
    for name, version, value in (("a", "0001", 280), ("b", "0005", 290)):
        content = netcdf(HOURS, [52.0], [1.0], {"t2m": value}, expver=("valid_time", [version] * 96))
        place(project, 52, 1).put(f"era5/north/{name}.nc", content)
    assert set(rows(project, "era5")["t2m"]) == {280}


def test_cfgribs_forecast_steps_are_placed_at_their_valid_times(project):
    starts, steps = HOURS[6:31:12], np.arange(1, 13).astype("timedelta64[h]")
    valid = (("time", "step"), starts.values[:, None] + steps)
    coordinates = {
        "time": starts,
        "step": steps.astype("m8[ns]"),
        "valid_time": valid,
        "latitude": 52.0,
        "longitude": 1.0,
    }
    save(
        place(project, 52, 1), xr.Dataset({"tp": (("time", "step"), np.arange(36).reshape(3, 12) * 1e-4)}, coordinates)
    )
    assert rows(project, "era5").select("time", "tp").row(13) == (utc(2021, 1, 1, 20), pytest.approx(13e-4))


@pytest.mark.parametrize("running_total", [False, True])
def test_rain_belongs_to_the_hour_before_its_stamp(project, running_total):
    fallen_mm = np.random.default_rng(0).exponential(1, 96).round(2)
    stated = fallen_mm.reshape(4, 24).cumsum(1).ravel() if running_total else fallen_mm
    table = pd.DataFrame({"time": HOURS + pd.Timedelta(hours=1), "tp": stated / 1000, "t2m": 280})
    place(project, 52, 1).put("era5/north/a.csv", table.to_csv(index=False))
    np.testing.assert_allclose(weather(project)["precipitation_mm"][:-1], fallen_mm[1:], atol=1e-9)


def test_a_netcdf_file_cut_short_is_refused(project):
    place(project, 52, 1).put("era5/north/a.nc", netcdf(HOURS, [52.0], [1.0], VALUES)[:-1500])
    assert "damaged" in refusal(project)
