"""Gearbox torque and bearing life."""

from windrel.tables.declaration import FARM, TURBINE, Column, Table

_MONTH = Column("month", "time", "Start of the calendar month.")
_METHOD = Column("method", "text", "`simplified` (Method 1), `distributed` (Method 2), `bounded` or `measured`.")
_HOURS = Column("hours", "number", "Operating time.", "h")
_REVOLUTIONS = Column("revolutions", "number", "Revolutions of the rotor in that time.")
_BIN = (
    Column("bin", "integer", "The bin's place, from 0 for the tail under the first edge."),
    Column("lower_knm", "number", "Lowest torque of the bin; null for the tail under the edges.", "kNm", nullable=True),
    Column("upper_knm", "number", "Torque at which it ends; null for the tail above the edges.", "kNm", nullable=True),
    _HOURS,
    _REVOLUTIONS,
)
_LOADS = (
    _HOURS,
    _REVOLUTIONS,
    Column("mean_torque_knm", "number", "Mean over operating time, with torque bounded.", "kNm"),
    Column("equivalent_ball_knm", "number", "Steady torque of equal damage in these revolutions, exponent 3.", "kNm"),
    Column("equivalent_roller_knm", "number", "The same for the exponent 10/3.", "kNm"),
    Column("hours_above_endurance", "number", "Time above the endurance limit.", "h"),
    Column("hours_bounded", "number", "Time in which torque lay beyond the bound, and was counted at it.", "h"),
    Column("damage_share_bounded", "number", "Share of the damage (exponent 10/3) that was done in that time."),
)


def _monthly(name: str, description: str, key: tuple[str, ...], *columns: Column) -> Table:
    key = ("farm", "turbine", "month", *key)
    return Table(name, description, "yearly", key, (FARM, TURBINE, _MONTH, *columns), time="month")


TORQUE_HISTOGRAMS = _monthly(
    "torque_histograms",
    "Operating time by rotor torque, tails included. Months add up to a lifetime spectrum; methods are alternatives.",
    ("method", "bin"),
    _METHOD,
    *_BIN,
)

RHO_HISTOGRAMS = _monthly(
    "rho_histograms",
    "The histograms of `distributed` under each choice of the correlation between power and speed.",
    ("rho", "bin"),
    Column("rho", "text", "A constant correlation, or `regions`."),
    *_BIN,
)

SPEED_POWER_HISTOGRAMS = _monthly(
    "speed_power_histograms",
    "Operating time by ten-minute mean power and rotor speed. Empty cells are left out.",
    ("power_lower_kw", "rotor_lower_rpm"),
    Column("power_lower_kw", "number", "Lowest power of the cell.", "kW"),
    Column("power_upper_kw", "number", "Power at which it ends.", "kW"),
    Column("rotor_lower_rpm", "number", "Lowest rotor speed of the cell.", "rpm"),
    Column("rotor_upper_rpm", "number", "Rotor speed at which it ends.", "rpm"),
    _HOURS,
)

TORQUE_HOURS = _monthly(
    "torque_hours",
    "Where each hour of SCADA went, and what was taken as the turbine's rating in that month.",
    (),
    Column("read_hours", "number", "Time that SCADA rows cover: operating, idle and invalid together.", "h"),
    Column("operating_hours", "number", "Time in the histograms.", "h"),
    Column("idle_hours", "number", "Time without power, or with the rotor at rest.", "h"),
    Column("invalid_hours", "number", "Time that lacks power or a credible rotor speed.", "h"),
    Column("fallback_hours", "number", "Operating time that lacks a deviation, and is placed by Method 1.", "h"),
    Column("sampled_hours", "number", "Operating and idle time with samples fast enough for `measured`.", "h"),
    Column("rated_torque_knm", "number", "Rated shaft power over rated speed.", "kNm"),
    Column("rated_torque_basis", "text", "The rated speed is from `settings`, from the `scada`, or a `typical` one."),
    Column("bound_knm", "number", "Torque is bounded here in means and life estimates.", "kNm"),
    Column("endurance_limit_knm", "number", "The endurance limit.", "kNm"),
    Column("ramp_from_kw", "number", "Power from which speed climbs with it, if it does.", "kW", nullable=True),
    Column("ramp_to_kw", "number", "Power at which speed levels off again.", "kW", nullable=True),
)

TORQUE_MONTHS = _monthly(
    "torque_months",
    "Each month's mean and damage-equivalent torque by each method. They do not depend on the histograms' bins.",
    ("method",),
    _METHOD,
    *_LOADS,
)
