"""Fleets simulated from Czahor and Meeker's model, by code that shares nothing with the forecast.

Turbines are 1,000 to 1,800 days old and expect 6 events by 1,400 days, with a gamma shape of 4 between them.
Their shapes have mean 1.1 and gamma shape 25. Downtime follows equation 6 with a residual deviation of 0.7. The
use rate has the paper's gammas, a mean of 20 rpm and a tau of 0.5 rpm, so a deviation of 3.6 rpm. Turbines of a
farm share it.
"""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import polars as pl
from scipy.signal import lfilter

from windrel.periods import TIME
from windrel.tables.costs import AVAILABILITY

FREEZE = datetime(2021, 1, 1, tzinfo=UTC)
LATER_MONTHS, LATER_DAYS, NEW_DAYS, _OLDEST = 60, 1826, 2000, 1800


@dataclass(frozen=True)
class Fleet:
    """What was observed, as intervals and as the arguments of `analyse_costs`.

    `later_h` is each turbine's downtime in the five years after, and `new_h` that of as many new turbines.
    """

    intervals: pl.DataFrame
    tables: dict[str, pl.DataFrame]
    later_h: np.ndarray
    new_h: np.ndarray


def _use_rate(days: int, rng: np.random.Generator) -> np.ndarray:
    return 20 + lfilter([1], [1, -1.249, 0.262], rng.normal(0, 0.5, days + 500))[500:]


def _life(use: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    rate, shape = rng.gamma(4, 1.5), rng.gamma(25, 1.1 / 25)
    ages = 1400 * (np.cumsum(rng.exponential(size=int(50 + 20 * rate))) / rate) ** (1 / shape)
    ages = ages[ages < len(use)]
    return ages, 24 * np.exp(rng.normal(-2.31 + 0.11 * use[ages.astype(int)], 0.7))


def _time(days: str) -> pl.Expr:
    return (pl.col(days) * 86_400e6 + FREEZE.timestamp() * 1e6).round().cast(pl.Int64).cast(TIME)


def simulate_fleet(seed: int, turbines: int = 21, late: bool = False, per_farm: int = 1) -> Fleet:
    """With `late`, every other turbine is first seen part of the way through its life."""
    rng, rows, lives, events, series, later = np.random.default_rng(seed), [], [], [], [], []
    for unit in range(turbines):
        if unit % per_farm == 0:
            wind = _use_rate(_OLDEST + LATER_DAYS, rng)
        farm, name, end = f"F{unit // per_farm:04d}", f"T{unit:04d}", int(rng.integers(1000, _OLDEST + 1))
        entry, use = int(rng.integers(end // 2)) if late and unit % 2 else 0, wind[_OLDEST - end :]
        ages, hours = _life(use, rng)
        seen = (ages > entry) & (ages <= end)
        edges = [float(entry), *ages[seen], float(end)]
        rows += [(unit, edges[k], edges[k + 1], int(k < seen.sum())) for k in range(len(edges) - 1)]
        lives.append((farm, name, -end, entry - end))
        events += [(farm, name, age - end, h, use[int(age)]) for age, h in zip(ages[seen], hours[seen], strict=True)]
        daily = {"day": np.arange(entry - end, 1), "use_rate_rpm": use[entry : end + 1]}
        series.append(pl.DataFrame({"farm": farm, "turbine": name} | daily))
        later.append(hours[ages > end].sum())
    register = pl.DataFrame(lives, ["farm", "turbine", "commissioned", "start"], orient="row").with_columns(
        _time("commissioned"), _time("start"), end=FREEZE, rated_power_kw=100.0, decommissioned=pl.lit(None, TIME)
    )
    stops = pl.DataFrame(events, ["farm", "turbine", "start", "downtime_h", "use_rate_rpm"], orient="row")
    tables = {
        "turbines": register.drop("start", "end"),
        "events": stops.with_columns(_time("start"), censored=False),
        "windows": register["farm", "turbine", "start", "end"],
        "availability": AVAILABILITY.empty(),
        "use_rates": pl.concat(series).with_columns(_time("day")),
    }
    new = [_life(_use_rate(NEW_DAYS, rng), rng)[1].sum() for _ in range(turbines)]
    intervals = pl.DataFrame(rows, ["unit", "start", "stop", "events"], orient="row")
    return Fleet(intervals, tables, np.array(later), np.array(new))
