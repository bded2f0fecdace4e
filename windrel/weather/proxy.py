"""Pelka and Fischer's proxy for load: the power curve applied to ERA5's wind, hour by hour."""

import polars as pl

from windrel.settings.weather import WeatherSettings
from windrel.weather.curves import HUB_HEIGHT_M, curve_for


def power_proxy(
    weather: pl.DataFrame, turbines: pl.DataFrame, own: dict[str, pl.DataFrame], settings: WeatherSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The proxy for each hub height and curve of one farm, and which of them each turbine has."""
    wind = weather.drop_nulls("wind_100m_ms")
    shear = settings.shear_offshore if (turbines["site"] == "offshore").any() else settings.shear_onshore
    series, assigned = {}, []
    for row in turbines.iter_rows(named=True):
        curve = curve_for(row["model"], row["rated_power_kw"], row["rotor_diameter_m"], own.get(row["model"]))
        height = row["hub_height_m"] or HUB_HEIGHT_M
        assigned.append(
            {
                "turbine": row["turbine"],
                "hub_height_m": height,
                "power_curve": curve.name,
                "source": curve.source,
            }
        )
        if (height, curve.name) not in series:
            hub = wind["wind_100m_ms"].to_numpy() * (height / 100) ** shear
            series[height, curve.name] = wind.select(
                "time",
                hub_height_m=height,
                power_curve=pl.lit(curve.name),
                hub_wind_ms=hub,
                load_fraction=curve(hub),
            )
    return pl.concat(series.values()), pl.DataFrame(assigned)
