"""Failures per turbine-year and per MW-year."""

import polars as pl

from windrel.errors import NotEnoughData


def failure_rates(failures: pl.DataFrame, turbines: pl.DataFrame) -> pl.DataFrame:
    """Rates for the whole turbine and each subsystem. Turbines that never failed count as time at risk."""
    years = pl.col("observed_years")
    turbine_years, mw_years = turbines.select(years.sum(), mw=(years * pl.col("rated_power_kw")).sum() / 1e3).row(0)
    if not turbine_years:
        raise NotEnoughData("No turbine was observed. Put maintenance reports in inputs/reports/<farm>/.")
    counts = failures.group_by(pl.col("subsystem").fill_null("unknown")).agg(failures=pl.len().cast(pl.Int64))
    counts = pl.concat([pl.DataFrame({"subsystem": ["all"], "failures": [failures.height]}), counts])
    return counts.with_columns(
        turbine_years=turbine_years,
        rate_per_turbine_year=pl.col("failures") / turbine_years,
        rate_per_mw_year=pl.col("failures") / mw_years,
    )
