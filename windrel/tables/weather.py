"""Weather, the power proxy, and the covariates made from them."""

from windrel.tables.declaration import FARM, Column, Table

_HOUR = Column("time", "time", "Start of the hour.")
_HUB = Column("hub_height_m", "number", "Hub height of the turbines that this row is for.", "m")
_CURVE = Column("power_curve", "text", "Their power curve; joins to `turbine_curves`.")
_ABSOLUTE_HUMIDITY = Column("absolute_humidity_gm3", "number", "Absolute humidity.", "g/m³", nullable=True)
_LOAD = Column("load_fraction", "number", "Power by the curve, as a share of rated power.", nullable=True)
_COVERAGE = Column("coverage", "number", "Share of the period's hours that have weather.")

WEATHER_HOURLY = Table(
    "weather_hourly",
    "ERA5 weather at the farm. A variable that the files lack is null.",
    layout="yearly",
    key=("farm", "time"),
    time="time",
    columns=(
        FARM,
        _HOUR,
        Column("temperature_c", "number", "Air temperature at 2 m.", "°C", nullable=True),
        _ABSOLUTE_HUMIDITY,
        Column("relative_humidity_pct", "number", "Relative humidity at 2 m.", "%", nullable=True),
        Column("wind_100m_ms", "number", "Wind speed at 100 m.", "m/s", nullable=True),
        Column("precipitation_mm", "number", "Precipitation within the hour.", "mm", nullable=True),
    ),
)

TURBINE_CURVES = Table(
    "turbine_curves",
    "The hub height and power curve used for each turbine, and where the curve came from.",
    layout="farm",
    key=("farm", "turbine"),
    columns=(
        FARM,
        Column("turbine", "text", "The turbine."),
        _HUB,
        Column("power_curve", "text", "Name of the curve, unique within the farm."),
        Column("source", "text", "Where the curve came from: file or generic."),
    ),
)

POWER_PROXY = Table(
    "power_proxy",
    "Hub-height wind and the power that the curve gives for it, per hub height and power curve.",
    layout="yearly",
    key=("farm", "hub_height_m", "power_curve", "time"),
    time="time",
    columns=(FARM, _HUB, _CURVE, _HOUR, Column("hub_wind_ms", "number", "Wind at the hub.", "m/s"), _LOAD),
)

COVARIATES_TWO_DAY = Table(
    "covariates_two_day",
    "Two-day means for the NHPP, on a grid that starts on 1970-01-01.",
    layout="farm",
    key=("farm", "hub_height_m", "power_curve", "start"),
    time="start",
    columns=(
        FARM,
        _HUB,
        _CURVE,
        Column("start", "time", "Start of the two days."),
        _ABSOLUTE_HUMIDITY,
        _LOAD,
        _COVERAGE,
    ),
)

_MONTHLY = (
    ("wind_ms", "WS: mean wind at hub height", "m/s"),
    ("max_wind_ms", "MaxWS: highest hourly wind at hub height", "m/s"),
    ("temperature_c", "Temp: mean temperature", "°C"),
    ("relative_humidity_pct", "RH: mean relative humidity", "%"),
    ("precipitation_mm", "Rain: total precipitation", "mm"),
    ("load_fraction", "PWR: mean power by the curve, as a share of rated power", ""),
)

COVARIATES_MONTHLY = Table(
    "covariates_monthly",
    "Monthly weather for the count models, averaged over the farm's turbines.",
    layout="farm",
    key=("farm", "start"),
    time="start",
    columns=(
        FARM,
        Column("start", "time", "Start of the month."),
        *(Column(name, "number", f"{meaning}.", unit, nullable=True) for name, meaning, unit in _MONTHLY),
        *(
            Column(f"previous_{name}", "number", f"{meaning}, in the month before.", unit, nullable=True)
            for name, meaning, unit in _MONTHLY
        ),
        _COVERAGE,
    ),
)
