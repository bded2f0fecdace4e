"""ERA5's variables as hourly weather."""

import polars as pl

from windrel.weather.humidity import absolute_humidity_gm3, relative_humidity_pct


def hourly_weather(era5: pl.DataFrame) -> pl.DataFrame:
    """Weather from ERA5's short names and units. ERA5 stamps rain at the end of its hour; this, at the start."""
    temperature, dew_point = pl.col("t2m") - 273.15, pl.col("d2m") - 273.15
    rain = era5.select(pl.col("time") - pl.duration(hours=1), precipitation_mm=pl.col("tp").clip(0) * 1000)
    return era5.select(
        "time",
        temperature_c=temperature,
        absolute_humidity_gm3=absolute_humidity_gm3(temperature, dew_point),
        relative_humidity_pct=relative_humidity_pct(temperature, dew_point),
        wind_100m_ms=(pl.col("u100") ** 2 + pl.col("v100") ** 2).sqrt().fill_null(pl.col("ws100")),
    ).join(rain, on="time", how="left", maintain_order="left")
