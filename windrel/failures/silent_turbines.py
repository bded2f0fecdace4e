"""Turbines that an export leaves out, wholly or for a time, while the rest of the farm goes on reporting."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from scipy.special import bdtrc

from windrel.exposure.observation import setting_to_paste
from windrel.glossary.wording import counted, few
from windrel.periods import TIME
from windrel.tables.analysis import Doubt

_CHANCE = 1e-4
_FEWEST_MISSED = 5
# The gamma shape by which turbines may differ, for judging one that has no report to show its own rate.
_SHAPE = 2.0
_MOST_GAPS_OFFERED = 3


@dataclass(frozen=True)
class _Silence:
    """A turbine's longest time without a report, the `chance` of one so long, and the reports `missed` in it."""

    chance: float
    turbine: str
    start: datetime
    end: datetime
    missed: float


def silent_turbines(windows: pl.DataFrame, reports: pl.DataFrame) -> Iterator[Doubt]:
    """From one farm's windows and the reports within them. Many mild silences are as telling as one long one."""
    months = reports.group_by("turbine", pl.col("start").dt.truncate("1mo").alias("month")).agg(pl.min("start"))
    times = months.sort("start")["start"].dt.epoch("us").to_numpy()
    owners = months.sort("start")["turbine"].to_numpy().astype(str)
    starts, ends = (np.sort(windows[name].dt.epoch("us").to_numpy()) for name in ("start", "end"))
    observed = np.searchsorted(starts, times, "right") - np.searchsorted(ends, times)
    # Time is told by the others' reports, so a silence of the whole farm takes up none of it.
    ticks = 1 / np.maximum(observed - 1, 1)
    found = [_longest(own, times, owners, ticks) for own in windows.partition_by("turbine")]
    ranked = sorted((one for one in found if one.missed >= _FEWEST_MISSED), key=lambda one: (one.chance, one.turbine))
    together = bdtrc(np.arange(len(ranked)), len(found), np.minimum([one.chance for one in ranked], 1))
    if ranked and together.min() < _CHANCE:
        yield _doubt(windows["farm"][0], ranked[: together.argmin() + 1])


def _longest(windows: pl.DataFrame, times: np.ndarray, owners: np.ndarray, ticks: np.ndarray) -> _Silence:
    turbine = windows["turbine"][0]
    starts, ends = (windows[name].dt.epoch("us").to_numpy() for name in ("start", "end"))
    at_risk = np.searchsorted(starts, times, "right") > np.searchsorted(ends, times)
    clock = np.r_[0, np.cumsum(ticks * (at_risk & (owners != turbine)))]
    edges = np.r_[starts[0], times[owners == turbine], ends[-1]]
    missed = np.diff(clock[np.searchsorted(times, edges, "right")])
    place = int(missed.argmax())
    own = len(edges) - 2
    if own:
        chance = (own + 1) * (1 - missed[place] / max(clock[-1], 1e-9)) ** own
    else:
        chance = (1 + missed[place] / _SHAPE) ** -_SHAPE
    start, end = pl.Series(edges[place : place + 2]).cast(TIME).to_list()
    return _Silence(chance, turbine, start, end, missed[place])


def _doubt(farm: str, silences: list[_Silence]) -> Doubt:
    first = silences[0]
    gaps = (
        setting_to_paste("gaps", farm, one.start + timedelta(days=1), one.end, turbine=one.turbine)
        for one in silences[:_MOST_GAPS_OFFERED]
    )
    return Doubt(
        "silent_period",
        0,
        f"{counted(len(silences), 'turbine has', 'turbines have')} no report for far longer than chance allows, "
        f"while the others do: {few(sorted(one.turbine for one in silences))}. For {first.turbine} that is from "
        f"{first.start:%Y-%m-%d} to {first.end:%Y-%m-%d}. The time counts as free of failures, so if reports are "
        "missing, the rates are too low and the other turbines seem worse than they are. Add the missing export, "
        "or take each turbine's time out in windrel.toml:\n" + "\n".join(gaps),
    )
