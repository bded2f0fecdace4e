"""ERA5 in any of its layouts, as the hourly series of the grid node nearest to a farm."""

import math
import warnings
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from windrel.canonical.era5 import CELL_DEGREES, VARIABLES, Position
from windrel.errors import InputError
from windrel.periods import TIME
from windrel.readers.era5_values import has_values, in_era5_units, refuse_impossible_rain
from windrel.readers.source import Source

EARTH_RADIUS_KM = 6371.0
_OTHER_NAMES = {
    **{"2t": "t2m", "2d": "d2m", "10u": "u10", "10v": "v10", "100u": "u100", "100v": "v100", "10fg": "fg10"},
    **{"si10": "ws10", "si100": "ws100", "lat": "latitude", "lon": "longitude"},
}
_MEANS = "it holds {} means, not hourly values. Download 'ERA5 hourly data on single levels'."


def farm_position(turbines: pl.DataFrame) -> Position | None:
    """The middle of a farm's turbines, as latitude and longitude; None if the register has none."""
    placed = turbines.drop_nulls(["latitude", "longitude"])
    return placed.select(pl.col("latitude", "longitude").median()).row(0) if placed.height else None


def distance_km(a: Position, b: Position) -> float:
    """The great-circle distance between two positions."""
    north_a, east_a = map(math.radians, a)
    north_b, east_b = map(math.radians, b)
    across = math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(math.sin((north_b - north_a) / 2) ** 2 + across), 1))


def nodes_in_reach(north: np.ndarray, east: np.ndarray, position: Position | None) -> list[int]:
    """The nodes within a cell of the farm, the nearest first. A file with none is another place's, and is refused."""
    if position is None:
        if len(north) > 1:
            raise InputError("it holds a grid, and the register does not place the farm. Add latitude and longitude.")
        return [0]

    def cells_from(place: Position) -> np.ndarray:
        return np.stack([north - place[0], (east - place[1] + 180) % 360 - 180]) / CELL_DEGREES

    def in_reach(place: Position) -> np.ndarray:
        return np.flatnonzero(abs(cells_from(place)).max(0) <= 1.001)

    squared_cells = (cells_from(position) ** 2).sum(0)
    if near := in_reach(position).tolist():
        return sorted(near, key=lambda node: squared_cells[node])
    nearest = int(squared_cells.argmin())
    advice = "Check the file and the register."
    if len(in_reach(position[::-1])):
        advice = (
            "Latitude and longitude look swapped, either in the register or in the area that was requested for this "
            "file. Find the farm on a map. If the register is right, download the file again, with the area as "
            "north, west, south, east."
        )
    raise InputError(
        f"its nearest node, at {north[nearest]:g} N {east[nearest]:g} E, is "
        f"{distance_km(position, (north[nearest], east[nearest])):,.0f} km from the farm at "
        f"{position[0]:g} N {position[1]:g} E. {advice}"
    )


def _first_with_values(nodes: Iterable[pl.DataFrame]) -> tuple[int, pl.DataFrame]:
    """Of the nodes' rows, nearest first, those that have the most variables. ERA5-Land has none at sea."""
    best = (0, pl.DataFrame())
    most_variables = -1
    for rank, rows in enumerate(nodes):
        counts = [rows[name].count() for name in VARIABLES if name in rows]
        if (variables := sum(map(bool, counts))) > most_variables:
            best = (rank, rows)
            most_variables = variables
        if all(counts):
            break
    return best


def at_nearest_node(rows: pl.DataFrame, position: Position | None) -> pl.DataFrame:
    """The rows of a table that belong to the farm's node, if the table says where it is. Refuses impossible rain."""
    if {"latitude", "longitude"} <= set(rows.columns):
        nodes = rows.select("latitude", "longitude").drop_nulls().unique(maintain_order=True)
        if nodes.height:
            near = nodes[nodes_in_reach(nodes["latitude"].to_numpy(), nodes["longitude"].to_numpy(), position)]
            # A table of one node may give its place in the first row alone.
            if nodes.height > 1:
                each = [rows.filter(latitude=north, longitude=east) for north, east in near.rows()]
                _, rows = _first_with_values(each)
    refuse_impossible_rain(rows)
    if "expver" in rows:  # an empty row of the final version must not make its hour final
        rows = rows.with_columns(pl.when(has_values(rows)).then("expver"))
    return rows


def refuse_means(times: pl.Series) -> None:
    """Daily and monthly means would pass for one hour of their day or month."""
    steps = times.unique().sort().diff().drop_nulls()
    if len(steps) > 1 and (steps >= timedelta(days=1)).all():
        raise InputError(_MEANS.format("monthly" if (steps >= timedelta(days=28)).all() else "daily"))


def read_netcdf(source: Source, position: Position | None) -> tuple[pl.DataFrame, str]:
    """The node's rows in ERA5's names and units, and how the file was understood. Each file is unpacked by itself."""
    import netCDF4
    import xarray as xr

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            file = netCDF4.Dataset(source.path) if source.path else netCDF4.Dataset("era5", memory=source.content())
            with xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False) as opened:
                _refuse_if_cut(file, source)
                dataset = opened.rename({a: b for a, b in _OTHER_NAMES.items() if a in opened and b not in opened})
                streams = {str(values.attrs.get("GRIB_stream", "")) for values in dataset.data_vars.values()}
                if "date" in dataset.dims or streams & {"moda", "mnth"}:
                    raise InputError(_MEANS.format("monthly"))
                rows, place = _rows_at_farm(dataset, position)
                stated_units = {name: str(dataset[name].attrs.get("units", "")) for name in VARIABLES if name in rows}
    except (OSError, RuntimeError, ValueError, KeyError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or str(error).splitlines()[0][:200]
        raise InputError(f"the NetCDF file is damaged, or is not ERA5 ({reason}). Download it again.") from None
    refuse_means(rows["time"])
    rows, remarks = in_era5_units(rows, stated_units)
    refuse_impossible_rain(rows)
    variables = f"variables {', '.join(stated_units) or 'none of use'}"
    return rows, "; ".join(filter(None, ["NetCDF", place, variables, *remarks]))


def _refuse_if_cut(file: Any, source: Source) -> None:
    """A classic NetCDF file that is cut short opens all the same, and reads as zeros."""
    needed = sum(values.size * getattr(values.dtype, "itemsize", 0) for values in file.variables.values())
    if source.path and file.data_model.startswith("NETCDF3") and source.path.stat().st_size < needed:
        raise OSError("it is cut short")


def _rows_at_farm(dataset: Any, position: Position | None) -> tuple[pl.DataFrame, str]:
    """The rows of the nearest node that has values, and words for which node that is."""
    import xarray as xr

    if "latitude" not in dataset.variables or "longitude" not in dataset.variables:
        return _rows(dataset), ""
    grid, longitudes = xr.broadcast(dataset["latitude"], dataset["longitude"])
    north = grid.values.ravel().astype(float)
    east = longitudes.values.ravel().astype(float)
    near = nodes_in_reach(north, east, position)
    indexers = (dict(zip(grid.dims, np.unravel_index(node, grid.shape), strict=True)) for node in near)
    rank, rows = _first_with_values(_rows(dataset.isel(indexer)) for indexer in indexers)
    place = f"node {north[near[rank]]:g} N {east[near[rank]]:g} E"
    if rank:
        place += f", the nearest that has values ({north[near[0]]:g} N {east[near[0]]:g} E lacks them)"
    return rows, place


def _rows(node: Any) -> pl.DataFrame:
    """One row an hour. Final values (expver 1) come first and provisional ones (5) fill in; they are never summed."""
    import xarray as xr

    time = node["valid_time" if "valid_time" in node.variables else "time"]
    names = [name for name in VARIABLES if name in node.data_vars]
    version = node["expver"].astype(float) if "expver" in node.variables else xr.DataArray(np.nan)
    arrays = xr.broadcast(time, version, *(node[name] for name in names))
    if extra := [str(d) for d in arrays[0].dims if arrays[0].sizes[d] > 1 and d not in (*time.dims, "expver")]:
        raise InputError(f"it has several values along '{extra[0]}'. Download the reanalysis, on single levels.")
    if not np.issubdtype(time.dtype, np.datetime64):
        raise ValueError("its times have no known unit")
    values = {
        name: pl.Series(array.values.ravel().astype(float), nan_to_null=True)
        for name, array in zip(["expver", *names], arrays[1:], strict=True)
    }
    rows = pl.DataFrame({"time": pl.Series(arrays[0].values.ravel().astype("datetime64[us]")).cast(TIME), **values})
    rows = rows.filter(pl.col("time").is_not_null(), has_values(rows))
    if rows["time"].is_unique().all():
        return rows
    best_values = (pl.col(name).drop_nulls().first() for name in names)
    # An hour is provisional only if some variable has no final value in it.
    versions_taken = (pl.col("expver").filter(pl.col(name).is_not_null()).first() for name in names)
    hours = rows.sort("expver").group_by("time").agg(pl.max_horizontal(versions_taken).alias("expver"), *best_values)
    return hours.sort("time")
