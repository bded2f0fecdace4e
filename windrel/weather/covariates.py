"""Hourly weather averaged over two days and over months. A gap is never a zero."""

import polars as pl

GROUP = ("hub_height_m", "power_curve")


def _hours(weather: pl.DataFrame, proxy: pl.DataFrame, curves: pl.DataFrame) -> pl.DataFrame:
    groups = curves.group_by(GROUP).agg(turbines=pl.len()).sort(GROUP)
    hours = groups.join(weather.drop("farm"), how="cross", maintain_order="left_right")
    return hours.join(proxy.drop("farm"), on=[*GROUP, "time"], how="left", maintain_order="left")


def two_day_covariates(
    weather: pl.DataFrame, proxy: pl.DataFrame, curves: pl.DataFrame, min_coverage: float
) -> pl.DataFrame:
    """Means on a fixed calendar grid, so that a new month moves no old block."""
    names = ("absolute_humidity_gm3", "load_fraction")
    blocks = _hours(weather, proxy, curves).group_by(*GROUP, start=pl.col("time").dt.truncate("48h"))
    return blocks.agg(
        *(pl.when(pl.col(name).count() >= 48 * min_coverage).then(pl.mean(name).round(9)) for name in names),
        coverage=pl.len() / 48,
    )


def monthly_covariates(
    weather: pl.DataFrame, proxy: pl.DataFrame, curves: pl.DataFrame, min_coverage: float
) -> pl.DataFrame:
    """Each month's weather over the farm's turbines, and that of the calendar month before."""
    hours = pl.col("time").first().dt.days_in_month().cast(pl.Int32) * 24
    statistics = {
        "wind_ms": ("hub_wind_ms", pl.mean("hub_wind_ms")),
        "max_wind_ms": ("hub_wind_ms", pl.max("hub_wind_ms")),
        "temperature_c": ("temperature_c", pl.mean("temperature_c")),
        "relative_humidity_pct": ("relative_humidity_pct", pl.mean("relative_humidity_pct")),
        "precipitation_mm": ("precipitation_mm", pl.mean("precipitation_mm") * hours),
        "load_fraction": ("load_fraction", pl.mean("load_fraction")),
    }
    each = _hours(weather, proxy, curves).group_by(*GROUP, start=pl.col("time").dt.truncate("1mo"))
    months = each.agg(
        pl.first("turbines"),
        coverage=pl.len() / hours,
        **{n: pl.when(pl.col(c).count() >= hours * min_coverage).then(v) for n, (c, v) in statistics.items()},
    )
    months = months.group_by("start").agg(
        pl.first("coverage"),
        *(
            pl.when(pl.col(n).count() > 0).then(((pl.col(n) * pl.col("turbines")).sum() / pl.sum("turbines")).round(9))
            for n in statistics
        ),
    )
    before = months.select(pl.col("start").dt.offset_by("1mo"), pl.col(*statistics).name.prefix("previous_"))
    return months.join(before, on="start", how="left")
