"""The failures that models count."""

import polars as pl

from windrel.periods import years_between


def failures_at_risk(classified: pl.DataFrame, turbines: pl.DataFrame) -> pl.DataFrame:
    """The reported failures that lie in their turbine's window, ends included, with its age."""
    windows = turbines.select("farm", "turbine", "observed_from", "observed_to", "age_origin", "commissioned")
    time = pl.col("time")
    failures = classified.filter("is_failure").rename({"start": "time"}).join(windows, on=["farm", "turbine"])
    return failures.filter(time.is_between("observed_from", "observed_to")).with_columns(
        age_years=years_between(pl.col("age_origin"), time),
        at_commissioning=(time.dt.date() == pl.col("commissioned").dt.date()).fill_null(False),
    )
