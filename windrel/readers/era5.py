"""ERA5 in NetCDF: the hourly series of the grid node nearest to a farm."""

import math
from typing import Any

import polars as pl

from windrel.errors import InputError
from windrel.periods import TIME
from windrel.readers.containers import Source
from windrel.readers.kinds import ERA5
from windrel.readers.names import Register

EARTH_RADIUS_KM = 6371.0
CELL_DEGREES = 0.25


def farm_position(turbines: pl.DataFrame) -> tuple[float, float] | None:
    """The middle of a farm's turbines, as latitude and longitude; None if the register has none."""
    placed = turbines.drop_nulls(["latitude", "longitude"])
    return placed.select(pl.col("latitude", "longitude").median()).row(0) if placed.height else None


def distance_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    """The great-circle distance between two positions."""
    (north_a, east_a), (north_b, east_b) = map(math.radians, a), map(math.radians, b)
    across = math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(math.sin((north_b - north_a) / 2) ** 2 + across))


def read_netcdf(source: Source, register: Register, farm: str | None) -> tuple[pl.DataFrame, str]:
    """The farm's rows in ERA5's names and units, and how the file was understood."""
    import netCDF4
    import xarray as xr

    farm = farm or (register.farms[0] if len(register.farms) == 1 else None)
    if farm is None:
        raise InputError("it is in no farm's folder. Move it to inputs/era5/<farm>/.")
    try:
        store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("era5", memory=source.content()))
        with xr.open_dataset(store, decode_timedelta=False) as dataset:
            node = _nearest_node(dataset, farm_position(register.of(farm)))
            rows = _rows(node)
            place = f"{float(node['latitude']):g} N {float(node['longitude']):g} E"
    except (OSError, RuntimeError, ValueError, KeyError) as error:
        raise InputError(f"the NetCDF file is damaged, or is not ERA5 ({error}). Download it again.") from None
    return rows.with_columns(farm=pl.lit(farm)), f"NetCDF; node {place}"


def _nearest_node(dataset: Any, position: tuple[float, float] | None) -> Any:
    north, east = dataset["latitude"].values.ravel(), dataset["longitude"].values.ravel()
    if position is None and north.size * east.size > 1:
        raise InputError("it holds a grid, and the register does not place the farm. Add latitude and longitude.")
    position = position or (north[0], east[0])
    gaps = {"latitude": abs(north - position[0]), "longitude": abs((east - position[1] + 180) % 360 - 180)}
    node = dataset.isel({name: int(gap.argmin()) for name, gap in gaps.items() if name in dataset.dims})
    if max(gap.min() for gap in gaps.values()) > CELL_DEGREES:
        away = distance_km(position, (float(node["latitude"]), float(node["longitude"])))
        raise InputError(f"its nearest node is {away:,.0f} km from the farm. Check the file and the register.")
    return node


def _rows(node: Any) -> pl.DataFrame:
    time = "valid_time" if "valid_time" in node.variables else "time"
    names = [name for name in ERA5.of_type("number") if name in node.data_vars and name != "expver"]
    if time not in node.variables or not names:
        raise InputError("it holds no hourly ERA5 variables. Download hourly data on single levels.")
    values = {name: pl.Series(node[name].values.astype(float), nan_to_null=True) for name in names}
    return pl.DataFrame({"time": pl.Series(node[time].values.astype("datetime64[us]")).cast(TIME), **values})
