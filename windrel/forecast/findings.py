"""The forecast and its record in the backtest, in sentences."""

from collections.abc import Iterator

import polars as pl
from scipy.special import bdtr

from windrel.forecast.choice import Choice
from windrel.glossary.forecast_models import WORDS
from windrel.glossary.wording import part_name

Tables = dict[str, pl.DataFrame]
# Fewer intervals than this held by a chance of under 1%, if each had the 90% that it claims.
_NOMINAL = 0.9
_UNLIKELY = 0.01


def sentences(tables: Tables, choice: Choice, from_logs: bool = False) -> Iterator[str]:
    forecast = tables["failure_forecast"]
    whole = forecast.filter(level="fleet").row(0, named=True)
    most = forecast.filter(level="subsystem").sort("expected", "subsystem", descending=True).head(3)
    named = (f"{_name(code)} ({_count(mean)})" for code, mean in most["subsystem", "expected"].rows())
    yield (
        f"In the 12 months from {whole['origin']:%B %Y}, expect {_count(whole['expected'])} failures (90% interval "
        f"{whole['lower']:,.0f} to {whole['upper']:,.0f}). The commonest: {', '.join(named)}."
        + " A failure here is a long fault in the logs."
        * from_logs
    )
    said = [choice.reason]
    others = tables["forecast_models"].filter(pl.col("model") != choice.model)
    for (model,), rows in others.group_by("model", maintain_order=True):
        said.append(f"For {', '.join(map(_name, rows['subsystem']))} the forecast is {WORDS[model]}.")
    if (tried := _tried(tables)).height:
        fleet = tables["backtest_totals"].filter(model=choice.model, level="fleet")
        said.append(
            f"Its past 90% intervals held in {tried['covered'].sum():,} of {tried.height:,} cases for a farm's "
            f"subsystem, and in {fleet['covered'].sum()} of {fleet.height} for the fleet's total."
        )
    yield " ".join(said)


def _name(subsystem: str) -> str:
    return part_name(subsystem).lower()


def _count(mean: float) -> str:
    return f"{mean:,.0f}" if mean >= 9.95 else f"{mean:.1f}"


def _tried(tables: Tables) -> pl.DataFrame:
    """The chosen models' past forecasts for each farm and subsystem."""
    totals = tables["backtest_totals"].filter(level="farm_subsystem")
    return totals.join(tables["forecast_models"], on=["subsystem", "model"], how="semi")


def backtest_doubts(tables: Tables, choice: Choice) -> list[str]:
    """Where the chosen models' past intervals failed more often than chance allows."""
    totals = tables["backtest_totals"].filter(model=choice.model)
    kinds = {
        "a farm's subsystem": _tried(tables),
        "a farm": totals.filter(level="farm"),
        "the fleet": totals.filter(level="fleet"),
    }
    doubts = [
        f"Only {held:,} of {rows.height:,} past 90% intervals for {name} held."
        for name, rows in kinds.items()
        for held in [int(rows["covered"].sum())]
        if bdtr(held, rows.height, _NOMINAL) <= _UNLIKELY + 1e-9
    ]
    advice = "Take the forecast's as too narrow, and look for a change in reporting or a gap in the reports."
    return [*doubts, advice] if doubts else []
