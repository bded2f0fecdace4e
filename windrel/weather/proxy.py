"""Pelka and Fischer's proxy for load: the power curve applied to ERA5's wind, hour by hour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from windrel.settings.weather import WeatherSettings
from windrel.weather import curves

GROUP = ("hub_height_m", "power_curve")
SHEAR_BOUNDS = (0.0, 0.6)


@dataclass(frozen=True)
class Proxy:
    """One farm's hourly series for each hub height and curve, which of them each turbine has, and caveats."""

    series: pl.DataFrame
    turbines: pl.DataFrame
    caveats: list[str]


def hub_wind_ms(weather: pl.DataFrame, hub_m: float, offshore: bool, settings: WeatherSettings) -> np.ndarray:
    """By the power law from 100 m. An exponent from the two levels is bounded, as calm hours give any value."""
    shear = pl.lit(settings.shear_offshore if offshore else settings.shear_onshore)
    if settings.shear == "two-level":
        own = (pl.col("wind_100m_ms") / pl.col("wind_10m_ms")).log10().fill_nan(None).clip(*SHEAR_BOUNDS)
        shear = own.fill_null(shear)
    return weather.select(pl.col("wind_100m_ms") * pl.lit(hub_m / 100).pow(shear)).to_series().to_numpy()


def power_proxy(
    weather: pl.DataFrame,
    turbines: pl.DataFrame,
    files: dict[str, pl.DataFrame],
    scada_of: Callable[[Sequence[str]], pl.DataFrame | None],
    settings: WeatherSettings,
) -> Proxy:
    """`files` has the user's curves by model; `scada_of` gives some turbines' SCADA for a measured curve."""
    wind, offshore = weather.drop_nulls("wind_100m_ms"), (turbines["site"] == "offshore").sum() * 2 > turbines.height
    series, assigned, caveats = {}, [], []
    for (model, rated_kw, rotor_m), alike in turbines.group_by(
        "model", "rated_power_kw", "rotor_diameter_m", maintain_order=True
    ):
        name = " ".join(filter(None, (model, f"{rated_kw:g} kW", rotor_m and f"{rotor_m:g} m")))
        curve = curves.from_file(name, files[model], rated_kw) if model in files else None
        if model in files and curve is None:
            caveats.append(
                f"The file for {model} peaks far from its rating of {rated_kw:g} kW, and is not used. Check its unit."
            )
        curve = curve or curves.from_library(model or "", rated_kw)
        if curve is None and (scada := scada_of(alike["turbine"].to_list())) is not None:
            curve = curves.from_scada(f"measured {name}", scada, rated_kw)
        if curve is None:
            curve = curves.generic(rated_kw, rotor_m)
            caveats.append(
                "A generic power curve stands in for a model's own. Put that in inputs/power_curves/<model>.csv."
            )
        for turbine, height in alike.select("turbine", pl.col("hub_height_m").fill_null(curves.HUB_HEIGHT_M)).rows():
            assigned.append((turbine, height, curve.name, curve.source))
            if (height, curve.name) not in series:
                hub = hub_wind_ms(wind, height, offshore, settings)
                labels = {"hub_height_m": pl.lit(height), "power_curve": pl.lit(curve.name)}
                series[height, curve.name] = wind.select("time", **labels, hub_wind_ms=hub, load_fraction=curve(hub))
    if turbines["hub_height_m"].has_nulls():
        caveats.append(f"Turbines without hub_height_m in the register are taken to have {curves.HUB_HEIGHT_M:g} m.")
    chosen = pl.DataFrame(assigned, schema=["turbine", *GROUP, "source"], orient="row")
    return Proxy(pl.concat(series.values()), chosen, list(dict.fromkeys(caveats)))
