"""Humidity from temperature and dew point."""

import polars as pl

WATER_VAPOUR_GAS_CONSTANT = 461.5  # J/(kg K)


def vapour_pressure_pa(temperature_c: pl.Expr) -> pl.Expr:
    """Saturation pressure over water by the Magnus formula, with Sonntag's (1990) constants."""
    return 611.2 * (17.62 * temperature_c / (243.12 + temperature_c)).exp()


def absolute_humidity_gm3(temperature_c: pl.Expr, dew_point_c: pl.Expr) -> pl.Expr:
    """Grams of vapour in a cubic metre, by the gas law. A dew point above the temperature is saturation."""
    pressure = vapour_pressure_pa(dew_point_c.clip(upper_bound=temperature_c))
    return 1000 * pressure / (WATER_VAPOUR_GAS_CONSTANT * (temperature_c + 273.15))


def relative_humidity_pct(temperature_c: pl.Expr, dew_point_c: pl.Expr) -> pl.Expr:
    """Vapour pressure as a percentage of saturation, at most 100."""
    return (100 * vapour_pressure_pa(dew_point_c) / vapour_pressure_pa(temperature_c)).clip(upper_bound=100)
