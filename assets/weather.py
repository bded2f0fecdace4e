"""Weather, the power proxy and the covariates."""

from assets.framework.stage import farm_asset
from assets.framework.step import Step
from windrel.errors import NotEnoughData
from windrel.tables.register import REGISTER
from windrel.tables.weather import (
    COVARIATES_MONTHLY,
    COVARIATES_TWO_DAY,
    POWER_PROXY,
    TURBINE_CURVES,
    WEATHER_HOURLY,
)
from windrel.weather import covariates, hourly, proxy

_NO_WEATHER = "No weather. Put ERA5 files in inputs/era5/<farm>/."


@farm_asset("weather", WEATHER_HOURLY, reads=[REGISTER], files=["era5"])
def weather_hourly(step: Step) -> None:
    """ERA5 at the farm, with humidity."""
    era5 = step.rows("era5")
    if era5 is None:
        raise NotEnoughData(_NO_WEATHER)
    step.write(WEATHER_HOURLY, hourly.hourly_weather(era5))


@farm_asset(
    "weather",
    POWER_PROXY,
    TURBINE_CURVES,
    reads=[REGISTER, WEATHER_HOURLY],
    files=["power_curves"],
    settings=["weather"],
)
def power_proxy(step: Step) -> None:
    """Hub-height wind, and the power that each turbine's curve gives for it."""
    weather = step.read(WEATHER_HOURLY)
    if weather.is_empty():
        raise NotEnoughData(_NO_WEATHER)
    series, curves = proxy.power_proxy(weather, step.read(REGISTER), step.power_curves(), step.settings.weather)
    step.write(POWER_PROXY, series)
    step.write(TURBINE_CURVES, curves)


@farm_asset(
    "weather",
    COVARIATES_TWO_DAY,
    COVARIATES_MONTHLY,
    reads=[WEATHER_HOURLY, POWER_PROXY, TURBINE_CURVES],
    settings=["weather"],
)
def weather_covariates(step: Step) -> None:
    """Two-day means for the NHPP, and monthly weather for the count models."""
    tables = step.read(WEATHER_HOURLY), step.read(POWER_PROXY), step.read(TURBINE_CURVES)
    if tables[0].is_empty():
        raise NotEnoughData(_NO_WEATHER)
    step.write(COVARIATES_TWO_DAY, covariates.two_day_covariates(*tables, step.settings.weather.min_coverage))
    step.write(COVARIATES_MONTHLY, covariates.monthly_covariates(*tables, step.settings.weather.min_coverage))
