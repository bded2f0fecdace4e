"""Fleets simulated from Czahor and Meeker's model, by code that shares nothing with the forecast.

Turbines are 1,000 to 1,800 days old and expect 6 events by 1,400 days, with a gamma shape of 4 between them.
Their shapes have mean 1.1 and gamma shape 25. Downtime follows equation 6 with a residual deviation of 0.7. The
use rate has the paper's gammas, a mean of 20 rpm and a tau of 0.5 rpm, so a deviation of 3.6 rpm.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.signal import lfilter

AHEAD_DAYS, NEW_DAYS = 730, 2000


@dataclass(frozen=True)
class Fleet:
    """What was observed, each turbine's downtime in the two years after, and that of as many new turbines."""

    intervals: pl.DataFrame
    events: pl.DataFrame
    use_rates: pl.DataFrame
    later_h: np.ndarray
    new_h: np.ndarray


def _life(days: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rate, shape = rng.gamma(4, 1.5), rng.gamma(25, 1.1 / 25)
    ages = 1400 * (np.cumsum(rng.exponential(size=int(50 + 20 * rate))) / rate) ** (1 / shape)
    ages = ages[ages < days]
    use = 20 + lfilter([1], [1, -1.249, 0.262], rng.normal(0, 0.5, days + 500))[500:]
    return ages, 24 * np.exp(rng.normal(-2.31 + 0.11 * use[ages.astype(int)], 0.7)), use


def simulate_fleet(seed: int, turbines: int = 21, late: bool = False) -> Fleet:
    """With `late`, every other turbine is first seen part of the way through its life."""
    rng, rows, events, series, later = np.random.default_rng(seed), [], [], [], []
    for unit in range(turbines):
        end = int(rng.integers(1000, 1801))
        entry = int(rng.integers(end // 2)) if late and unit % 2 else 0
        ages, hours, use = _life(end + AHEAD_DAYS, rng)
        seen = (ages > entry) & (ages <= end)
        edges = [float(entry), *ages[seen], float(end)]
        rows += [(unit, edges[k], edges[k + 1], int(k < seen.sum())) for k in range(len(edges) - 1)]
        events += zip(hours[seen], use[ages[seen].astype(int)], strict=True)
        series.append(pl.DataFrame({"unit": unit, "day": np.arange(entry, end), "use_rate_rpm": use[entry:end]}))
        later.append(hours[ages > end].sum())
    return Fleet(
        pl.DataFrame(rows, ["unit", "start", "stop", "events"], orient="row"),
        pl.DataFrame(events, ["downtime_h", "use_rate_rpm"], orient="row"),
        pl.concat(series),
        np.array(later),
        np.array([_life(NEW_DAYS, rng)[1].sum() for _ in range(turbines)]),
    )
