"""Hourly weather averaged over two days and over months. A gap is never a zero."""

import polars as pl

from windrel.settings.weather import WeatherSettings
from windrel.tables.weather import MONTHLY
from windrel.weather.proxy import GROUP

_TI = "turbulence_intensity"


def group_hours(
    weather: pl.DataFrame, proxy: pl.DataFrame, curves: pl.DataFrame, settings: WeatherSettings
) -> pl.DataFrame:
    """Each hour's weather and load, for each hub height and curve, with the number of its `turbines`."""
    groups = curves.group_by(GROUP).agg(turbines=pl.len()).sort(GROUP)
    kept = ("time", "absolute_humidity_gm3", "temperature_c", "relative_humidity_pct", "precipitation_mm")
    load = "calibrated_load_fraction" if settings.proxy == "calibrated" else "load_fraction"
    hours = groups.join(weather.select(kept), how="cross", maintain_order="left_right")
    loads = proxy.select(*GROUP, "time", "hub_wind_ms", load_fraction=load)
    return hours.join(loads, on=[*GROUP, "time"], how="left", maintain_order="left")


def two_day_covariates(hours: pl.DataFrame, min_coverage: float) -> pl.DataFrame:
    """Means on a fixed calendar grid, so that a new month moves no old block."""
    names = {"absolute_humidity_gm3": "humidity_coverage", "load_fraction": "load_coverage"}
    return hours.group_by(*GROUP, start=pl.col("time").dt.truncate("48h")).agg(
        *(pl.when(pl.count(name) >= 48 * min_coverage).then(pl.mean(name).round(9)) for name in names),
        *((pl.count(name) / 48).alias(share) for name, share in names.items()),
        coverage=pl.len() / 48,
    )


def _from_era5(hours: pl.DataFrame) -> pl.DataFrame:
    """Each month and covariate, over the farm's turbines. Rain is scaled to the whole month."""
    length = pl.col("time").first().dt.days_in_month().cast(pl.Int32) * 24
    statistics = {
        "wind_ms": ("hub_wind_ms", pl.mean("hub_wind_ms")),
        "max_wind_ms": ("hub_wind_ms", pl.max("hub_wind_ms")),
        "precipitation_mm": ("precipitation_mm", pl.mean("precipitation_mm") * length),
        **{name: (name, pl.mean(name)) for name in ("temperature_c", "relative_humidity_pct", "load_fraction")},
        "any": ("time", pl.lit(0.0)),
    }
    each = hours.group_by(*GROUP, "turbines", start=pl.col("time").dt.truncate("1mo")).agg(
        pl.struct(value=value, coverage=pl.count(column) / length).alias(name)
        for name, (column, value) in statistics.items()
    )
    long = each.sort(GROUP).unpivot(list(statistics), index=["start", "turbines"], variable_name="name", value_name="v")
    value = ((pl.col("value") * pl.col("turbines")).sum() / pl.sum("turbines")).round(9)
    return long.unnest("v").drop_nulls("value").group_by("start", "name").agg(value.alias("value"), pl.max("coverage"))


def monthly_covariates(hours: pl.DataFrame, measured: pl.DataFrame, settings: WeatherSettings) -> pl.DataFrame:
    """Each month's weather from ERA5 and as measured, the one that the settings choose, and the month before's."""
    era5 = _from_era5(hours)
    months = pl.concat([era5.select("start"), measured.select("start")]).unique().sort("start")
    for source, values in (("era5", era5), ("measured", measured)):
        for name in (*MONTHLY, _TI, "any"):
            enough = pl.when(pl.col("coverage") >= settings.min_coverage).then("value")
            own = values.filter(name=name).select(
                "start", enough.alias(f"{source}_{name}"), pl.col("coverage").alias(f"{source}_{name}_coverage")
            )
            months = months.join(own, on="start", how="left", maintain_order="left")
    sources = dict(measured.select("name", "source").unique().rows())
    months = months.with_columns(pl.col("^.*_coverage$").fill_null(0.0)).with_columns(
        **{name: f"{settings.source}_{name}" for name in MONTHLY},
        turbulence_intensity=f"measured_{_TI}",
        turbulence_intensity_coverage=f"measured_{_TI}_coverage",
        coverage="era5_any_coverage" if settings.source == "era5" else pl.max_horizontal("^measured_.*_coverage$"),
        source=pl.lit(settings.source),
        measured_wind_source=pl.lit(sources.get("wind_ms"), pl.String),
        turbulence_source=pl.lit(sources.get(_TI), pl.String),
    )
    before = months.select(pl.col("start").dt.offset_by("1mo"), pl.col(*MONTHLY, _TI).name.prefix("previous_"))
    return months.join(before, on="start", how="left")
