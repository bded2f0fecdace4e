"""The power proxy and the covariates."""

from collections.abc import Sequence

import polars as pl

from assets.framework.stage import farm_asset
from assets.framework.step import Step
from windrel.errors import NotEnoughData
from windrel.tables import weather as tables
from windrel.tables.mast import MAST_WEATHER
from windrel.tables.register import REGISTER
from windrel.tables.scada import SCADA_10MIN
from windrel.weather import calibration, covariates, measured, needs, proxy


@farm_asset(
    "weather",
    tables.POWER_PROXY,
    tables.TURBINE_CURVES,
    tables.PROXY_ACCURACY,
    tables.PROXY_DAYS,
    reads=[REGISTER, tables.WEATHER_HOURLY, SCADA_10MIN],
    files=["power_curves"],
    settings=["weather"],
)
def power_proxy(step: Step) -> None:
    """Hub-height wind and the power that each turbine's curve gives for it, checked against SCADA."""
    weather = step.read(tables.WEATHER_HOURLY)
    register = step.read(REGISTER)
    settings = step.settings.weather
    months = list(step.months(SCADA_10MIN))
    if weather.is_empty():
        raise NotEnoughData("No weather.")

    def scada_of(turbines: Sequence[str]) -> pl.DataFrame | None:
        period = (
            [needs.shifted(settings.curve_from or months[0], n) for n in range(settings.curve_months)] if months else []
        )
        if not period or months[-1] < period[-1]:
            return None
        rows = (step.read(SCADA_10MIN, ["turbine", "wind_mean_ms", "power_mean_kw"], month) for month in period)
        return pl.concat(part.filter(pl.col("turbine").is_in(turbines)).drop("turbine") for part in rows)

    made = proxy.power_proxy(weather, register, step.power_curves(), scada_of, settings)
    step.write(tables.TURBINE_CURVES, made.turbines)
    if made.series.is_empty():
        raise NotEnoughData("The weather has no wind at 100 m. Add ERA5's u100 and v100.")
    step.status("ok")
    for caveat in made.caveats:
        step.status("warning", caveat, analysis="power_curves")
    series = made.series
    if months:
        power = (step.read(SCADA_10MIN, ["turbine", "time", "power_mean_kw"], month) for month in months)
        load = pl.concat(calibration.hourly_load(rows, register) for rows in power)
        series = calibration.with_calibration(series, made.turbines, weather, load)
        _validate(step, calibration.turbine_days(series, made.turbines, load, settings.min_coverage))
    else:
        step.status("skipped", "No SCADA. Put it in inputs/scada/<farm>/.", analysis="proxy_accuracy")
    step.write(tables.POWER_PROXY, series)


def _validate(step: Step, days: pl.DataFrame) -> None:
    step.write(tables.PROXY_DAYS, days)
    step.write(tables.PROXY_ACCURACY, accuracy := calibration.proxy_accuracy(days))
    if days.is_empty():
        step.status("skipped", "No whole day has both SCADA and weather.", analysis="proxy_accuracy")
        return
    step.status("ok", analysis="proxy_accuracy")
    if accuracy.height < 2:
        step.status("skipped", "It needs 120 days with both SCADA and weather.", analysis="calibrated_proxy")
    for method, count, share in accuracy.sort("method").select("method", "days", "share_within_10pct").rows():
        step.finding(f"The {method} proxy is within 10% of rated power on {share:.1%} of {count:,} turbine-days.")


@farm_asset(
    "weather",
    tables.COVARIATES_TWO_DAY,
    tables.COVARIATES_MONTHLY,
    reads=[REGISTER, tables.WEATHER_HOURLY, tables.POWER_PROXY, tables.TURBINE_CURVES, MAST_WEATHER, SCADA_10MIN],
    settings=["weather"],
)
def weather_covariates(step: Step) -> None:
    """Two-day means for the NHPP, and monthly weather for the count models."""
    settings = step.settings.weather
    register = step.read(REGISTER)
    weather = step.read(tables.WEATHER_HOURLY)
    mast = step.read(MAST_WEATHER)
    if weather.is_empty() and mast.is_empty() and not step.months(SCADA_10MIN):
        raise NotEnoughData("No weather.")
    series = step.read(tables.POWER_PROXY)
    hours = covariates.group_hours(weather, series, step.read(tables.TURBINE_CURVES), settings)
    scada = (step.read(SCADA_10MIN, measured.SCADA_COLUMNS, month) for month in step.months(SCADA_10MIN))
    readings = [measured.from_mast(mast), *(measured.from_scada(rows, register) for rows in scada)]
    on_site = measured.one_source_each(pl.concat(readings), settings.min_coverage)
    step.write(tables.COVARIATES_TWO_DAY, covariates.two_day_covariates(hours, settings.min_coverage))
    step.write(tables.COVARIATES_MONTHLY, covariates.monthly_covariates(hours, on_site, settings))
    if hours.is_empty() and (settings.source == "era5" or on_site.is_empty()):
        raise NotEnoughData("No weather.")
    if settings.source == "measured" and on_site.is_empty():
        step.status("warning", 'weather.source is "measured", and the farm has neither a mast nor SCADA.')
    if settings.proxy == "calibrated" and hours["load_fraction"].null_count() == hours.height:
        step.status("warning", 'weather.proxy is "calibrated", and the farm has too little SCADA for that.')
