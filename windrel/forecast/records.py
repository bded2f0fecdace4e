"""The tables that a forecast learns from, and what of them was known at a past time."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Self

import polars as pl

from windrel.errors import NotEnoughData
from windrel.frames import as_polars
from windrel.tables.register import TURBINES
from windrel.tables.reports import FAILURES
from windrel.tables.weather import COVARIATES_MONTHLY, COVARIATES_TWO_DAY, TURBINE_CURVES

HORIZON_MONTHS = 12
UNKNOWN = "unknown"
INPUTS = (TURBINES, FAILURES, COVARIATES_TWO_DAY, TURBINE_CURVES, COVARIATES_MONTHLY)
_NEEDED = {
    TURBINES: ("farm", "turbine", "rated_power_kw", "observed_from", "observed_to"),
    FAILURES: ("farm", "turbine", "time", "subsystem"),
    COVARIATES_TWO_DAY: COVARIATES_TWO_DAY.key,
    TURBINE_CURVES: ("farm", "turbine", "hub_height_m", "power_curve"),
    COVARIATES_MONTHLY: COVARIATES_MONTHLY.key,
}


def months_after(month: datetime, count: int) -> datetime:
    """The start of a later month; `count` may be negative."""
    year, index = divmod(12 * month.year + month.month - 1 + count, 12)
    return month.replace(year=year, month=index + 1)


def months_between(first: datetime, later: datetime) -> int:
    return 12 * (later.year - first.year) + later.month - first.month


@dataclass(frozen=True)
class Records:
    """The lake's tables of these names. Those of the weather may be empty."""

    turbines: pl.DataFrame
    failures: pl.DataFrame
    covariates_two_day: pl.DataFrame
    turbine_curves: pl.DataFrame
    covariates_monthly: pl.DataFrame

    @classmethod
    def of(cls, *frames: Any) -> Self:
        """From polars or pandas frames, in any order of rows; None for weather that is lacking."""
        typed = []
        for table, given in zip(INPUTS, frames, strict=True):
            frame = table.empty() if given is None else as_polars(given, _NEEDED.get(table, ()))
            absent = (pl.lit(None).alias(name) for name in table.schema if name not in frame)
            frame = frame.with_columns(absent).head(frame.height).cast(table.schema)
            typed.append(frame.fill_nan(None).sort(table.key))
        turbines, failures, *weather = typed
        turbines = turbines.with_columns(
            age_origin=pl.coalesce("age_origin", "commissioned", "observed_from"),
            age_assumed=pl.col("commissioned").is_null(),
        )
        return cls(turbines, failures.with_columns(pl.col("at_commissioning").fill_null(False)), *weather)

    @property
    def span(self) -> tuple[datetime, datetime]:
        """The first month observed, and the month after the last. A day or less at the end makes no month."""
        first, end = self.turbines.select(
            pl.min("observed_from").dt.truncate("1mo"),
            (pl.max("observed_to") - timedelta(days=1, microseconds=1)).dt.truncate("1mo").dt.offset_by("1mo"),
        ).row(0)
        if first is None or end is None:
            raise NotEnoughData("No turbine was observed. Put maintenance reports in inputs/reports/<farm>/.")
        return first, end

    def before(self, origin: datetime) -> Self:
        """Without any failure, time at risk or weather from the start of a month onwards."""
        began = pl.col("observed_from") < origin
        return type(self)(
            self.turbines.with_columns(
                observed_from=pl.when(began).then("observed_from"),
                observed_to=pl.when(began).then(pl.col("observed_to").clip(upper_bound=origin)),
            ),
            self.failures.filter(pl.col("time") < origin),
            self.covariates_two_day.filter(pl.col("start") <= origin - timedelta(days=2)),
            self.turbine_curves,
            self.covariates_monthly.filter(pl.col("start") < origin),
        )
