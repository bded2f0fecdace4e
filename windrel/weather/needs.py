"""Which months of weather a farm needs, and which it has."""

from collections.abc import Iterable

import polars as pl

from windrel.periods import month_label, month_number


def _index(month: str) -> int:
    return int(month[:4]) * 12 + int(month[5:]) - 1


def shifted(month: str, by: int) -> str:
    """A month some months later or earlier, both written `YYYY-MM`."""
    year, number = divmod(_index(month) + by, 12)
    return f"{year:04d}-{number + 1:02d}"


def needed_months(turbines: pl.DataFrame, scada_months: Iterable[str]) -> list[str]:
    """The months in which any turbine was observed or has SCADA, and the month before each."""
    last = pl.col("observed_to") - pl.duration(microseconds=1)
    spans = turbines.select(a=month_number(pl.col("observed_from")), b=month_number(last)).drop_nulls().unique()
    months = set(scada_months)
    for first, final in (map(month_label, span) for span in spans.rows()):
        months |= {shifted(first, n) for n in range(_index(final) - _index(first) + 1)}
    return sorted(months | {shifted(month, -1) for month in months})


def month_shares(rows: pl.DataFrame | None) -> dict[str, float]:
    """The share of each month's hours that have a row."""
    if rows is None:
        return {}
    time = pl.col("time")
    share = time.dt.truncate("1h").n_unique() / (time.first().dt.days_in_month().cast(pl.Int32) * 24)
    return {month_label(n): value for n, value in rows.group_by(month=month_number(time)).agg(share).rows()}


def runs(months: Iterable[str]) -> list[list[str]]:
    """Months grouped into unbroken runs that stay within a calendar year."""
    found: list[list[str]] = []
    for month in sorted(months):
        if found and shifted(found[-1][-1], 1) == month and not month.endswith("-01"):
            found[-1].append(month)
        else:
            found.append([month])
    return found
