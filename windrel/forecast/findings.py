"""The forecast in sentences, and what a reader should know before trusting it."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import bdtr

from windrel.classify.taxonomy import SUBSYSTEMS
from windrel.forecast.choice import Choice
from windrel.forecast.outlook import Outlook
from windrel.forecast.prediction import WORDS, Prediction
from windrel.forecast.records import months_after
from windrel.recurrent.analysis import Note

Tables = dict[str, pl.DataFrame]
_STALE_MONTHS = 3
# Fewer intervals than this held by a chance of under 1%, if each had the 90% that it claims.
_NOMINAL, _UNLIKELY = 0.9, 0.01


def sentences(tables: Tables, choice: Choice) -> Iterator[str]:
    forecast = tables["failure_forecast"]
    whole = forecast.filter(level="fleet").row(0, named=True)
    most = forecast.filter(level="subsystem").sort("expected", "subsystem", descending=True).head(3)
    named = (f"{_name(code)} ({_count(mean)})" for code, mean in most["subsystem", "expected"].rows())
    yield (
        f"In the 12 months from {whole['origin']:%B %Y}, expect {_count(whole['expected'])} failures (90% interval "
        f"{whole['lower']:,.0f} to {whole['upper']:,.0f}). Most will be in: {', '.join(named)}."
    )
    said = [choice.reason]
    others = tables["forecast_models"].filter(pl.col("model") != choice.model)
    for (model,), rows in others.group_by("model", maintain_order=True):
        said.append(f"For {', '.join(map(_name, rows['subsystem']))} the forecast is {WORDS[model]}.")
    if (tried := _tried(tables)).height:
        said.append(f"Of {tried.height:,} past 90% intervals for a farm's subsystem, {tried['covered'].sum():,} held.")
    yield " ".join(said)


def _name(subsystem: str) -> str:
    return SUBSYSTEMS.get(subsystem, subsystem).lower()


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


def caveats(outlook: Outlook, prediction: Prediction) -> Iterator[Note]:
    turbines = outlook.turbines.filter(np.isin(np.arange(outlook.turbines.height), outlook.future.unit))
    said = []
    if (unseen := turbines.filter(pl.col("observed_to").is_null())).height:
        said.append(
            f"Turbines with no observed time are forecast from the others' failures: {_listed(unseen)}. Add their "
            "reports, or take them out of the register."
        )
    if (stale := turbines.filter(pl.col("observed_to") < months_after(outlook.origin, -_STALE_MONTHS))).height:
        said.append(
            f"Turbines whose reports end over {_STALE_MONTHS} months before {outlook.origin:%B %Y} are taken to be in "
            f"service: {_listed(stale)}. Add their later reports, or set decommissioned in the register."
        )
    if capped := [f"{_name(subsystem)} at {farm}" for farm, subsystem in sorted(prediction.capped)]:
        more = f" and {len(capped) - 3} more" if capped[3:] else ""
        said.append(
            f"The model's trend runs far beyond any year observed, so the forecast is capped, and unsure, for "
            f"{', '.join(capped[:3])}{more}. Look for a burst of failures or a change in reporting."
        )
    if outlook.past.months < 12:
        said.append("Under a year was observed, so the forecast knows nothing of the other seasons.")
    yield from (("warning", text, "failure_forecast", "fleet") for text in said)
    if not said:
        yield "ok", None, "failure_forecast", "fleet"


def _listed(turbines: pl.DataFrame) -> str:
    farms = turbines.group_by("farm", maintain_order=True).len().rows()
    more = f" and {sum(count for _, count in farms[3:]):,} elsewhere" if farms[3:] else ""
    return ", ".join(f"{count:,} at {farm}" for farm, count in farms[:3]) + more
