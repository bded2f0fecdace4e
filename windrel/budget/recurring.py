"""Stops and orders that are no failure: short trips and resets, which come in spells, and scheduled work."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from windrel.budget.frame import COST, STOPS, Horizon, Part, amounts
from windrel.forecast.paths import simulate_ordinary
from windrel.forecast.prediction import Prediction

# Older records say little of next year's trips, since software and service contracts change.
_MONTHS_USED = 36
# A turbine's count beyond this many times its farm's median is a bad spell, which may not last.
_BAD_SPELL = 3.0
# The relative variance of a farm's year over that of its months, and the least that is taken to lie between farms.
_YEAR_OVER_MONTH = 0.2
_LEAST_BETWEEN_FARMS = 0.1
# Work is on a schedule if turbines' counts vary less than this share of what chance would give.
_REGULAR = 0.75
_VARIANCE_OF_SCHEDULE = 0.01
# The fleet's mix of subsystems weighs as this many of a farm's own items.
_WEIGHT_OF_FLEET = 3.0


@dataclass(frozen=True, eq=False)
class _Counts:
    """Items by turbine and month, and the `years` in which they were recorded."""

    counts: np.ndarray
    years: np.ndarray
    farm: np.ndarray

    def by_farm(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.farm, prepend=-1)))

    def departures(self, months: slice = slice(None)) -> np.ndarray:
        """Each turbine's count less its share, by time, of its farm's in the same months."""
        counts = self.counts[:, months]
        years = self.years[:, months]
        rates = self.by_farm(counts) / (self.by_farm(years) + 1e-300)
        return np.asarray((counts - rates[self.farm] * years).sum(axis=1))

    @cached_property
    def persistence(self) -> float:
        """How much of a turbine's departure from its farm lasts: the regression of later months on earlier ones."""
        seen = np.flatnonzero(self.years.any(axis=0))[-24:]
        middle = seen[len(seen) // 2]
        earlier = self.departures(slice(seen[0], middle))
        later = self.departures(slice(middle, None))
        return float(np.clip(earlier @ later / (earlier @ earlier + 1e-9), 0, 1))

    @cached_property
    def usual(self) -> np.ndarray:
        """Each farm's monthly counts if its rate had been constant."""
        counts = self.by_farm(self.counts)
        years = self.by_farm(self.years)
        return np.asarray(years * (counts.sum(axis=1) / (years.sum(axis=1) + 1e-300))[:, None])

    @property
    def monthly_variance(self) -> float:
        """The relative variance of farms' months, beyond chance."""
        counts = self.by_farm(self.counts)
        return float(max(((counts - self.usual) ** 2 - counts).sum() / (self.usual**2).sum(), 0))

    @cached_property
    def dispersion(self) -> float:
        """The variance of turbines' counts within farms, over that of chance."""
        seen = self.years.any(axis=1)
        turbines = self.by_farm(seen.astype(float))
        by_chance = self.by_farm(self.counts.sum(axis=1)) @ (1 - 1 / np.maximum(turbines, 1))
        return float((self.departures() ** 2).sum() / by_chance) if by_chance > 0 else 1.0


def recurring_part(
    name: str, horizon: Horizon, items: pl.DataFrame, past: np.ndarray, ahead: np.ndarray
) -> Part | None:
    """The part made of some items, or None if there are none.

    `past` and `ahead` are the time in which they were recorded and in which they are budgeted, by turbine and month.
    A farm with no past takes the others' rate.
    """
    known = horizon.known
    last_seen = np.where(known.by_farm(past) > 0, np.arange(known.months), 0).max(axis=1)
    past = past * (np.arange(known.months) > (last_seen - _MONTHS_USED)[known.farm, None])
    first = int(past.any(axis=0).argmax())
    items = items.filter(past[items["unit"].to_numpy(), items["month"].to_numpy()] > 0)
    if items.is_empty() or not ahead.any():
        return None
    counts = np.zeros(past.shape)
    np.add.at(counts, (items["unit"].to_numpy(), items["month"].to_numpy()), 1)
    history = _Counts(counts[:, first:], past[:, first:], known.farm)
    is_regular = name == "scheduled" and history.dispersion < _REGULAR
    purpose = name, items["record"][0], items["farm"][0]

    seasons = _seasons(history, is_regular)
    months_behind = np.arange(-history.years.shape[1], 0) % 12
    exposure = (history.by_farm(history.years) * seasons[:, months_behind]).sum(axis=1)
    rates, variances = _rates(history, exposure, is_regular)
    monthly = rates[:, None] * known.by_farm(ahead) * seasons[:, : horizon.months]
    mix = _mix(horizon, items)
    sizes = horizon.sizes(items, *purpose)
    rng = horizon.generator("counts", *purpose)
    if is_regular:
        totals = _on_schedule(
            history, rates, monthly if horizon.monthly else monthly.sum(axis=1, keepdims=True), horizon.paths, rng
        )
    else:
        totals = _in_spells(history, variances, monthly, horizon, rng)

    def futures() -> Iterator[np.ndarray | None]:
        for farm, total in enumerate(totals):
            if not monthly[farm].any():
                yield None
                continue
            timing = total if horizon.monthly else total.sum(axis=0, keepdims=True)
            shares = rng.standard_gamma(mix[farm], (horizon.paths, len(horizon.subsystems))) + 1e-30 * mix[farm]
            by_subsystem = rng.multinomial(total.sum(axis=0), shares / shares.sum(axis=1, keepdims=True))
            future = horizon.empty_future()
            future[STOPS : COST + 1] = sizes.totals(farm, by_subsystem.T, timing[None])
            yield future

    expected = amounts(monthly[:, None] * (mix / mix.sum(axis=1, keepdims=True))[..., None], sizes.means)
    shares = _turbine_shares(history, ahead.sum(axis=1))
    return Part(name, expected, futures(), shares[:, None] * expected.sum(axis=(2, 3))[known.farm])


def _seasons(history: _Counts, is_regular: bool) -> np.ndarray:
    """By farm, each month's rate over the year's, from the origin's month on. It is flat until all have been seen."""
    folding = np.arange(-history.years.shape[1], 0)[:, None] % 12 == np.arange(12)
    counts, years = (history.by_farm(values) @ folding for values in (history.counts, history.years))
    whole = (years > 0).all(axis=1) & counts.any(axis=1)
    seasons = np.ones(counts.shape)
    if not whole.any():
        return seasons
    usual = years[whole] * (counts[whole].sum(axis=1) / years[whole].sum(axis=1))[:, None]
    if is_regular:  # each farm has its own calendar
        seasons[whole] = (counts[whole] + 0.1) / (usual + 0.1)
    else:
        ratios = (counts[whole].sum(axis=0) + 5) / (usual.sum(axis=0) + 5)
        seasons[:] = (np.roll(ratios, 1) + ratios + np.roll(ratios, -1)) / 3
    return np.asarray(seasons / seasons.mean(axis=1, keepdims=True))


def _rates(history: _Counts, exposure: np.ndarray, is_regular: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each farm's items a turbine-year, drawn towards the fleet's, and the relative variance of next year's."""
    by_turbine = history.counts.sum(axis=1)
    years = history.years.sum(axis=1)
    counts = history.by_farm(by_turbine)
    seen = exposure > 0
    fleet_rate = counts.sum() / exposure.sum()
    if is_regular:
        return np.where(seen, counts / (exposure + 1e-300), fleet_rate), np.zeros(len(counts))

    # What will not last of a bad turbine's spell may befall any farm's turbines next year.
    medians = np.zeros(len(counts))
    for farm in np.flatnonzero(seen):
        own = (history.farm == farm) & (years > 0)
        medians[farm] = np.median((by_turbine[own] + 1) / years[own])
    excess = np.maximum(by_turbine - _BAD_SPELL * medians[history.farm] * years, 0) * (years > 0)
    lasting = counts - (1 - history.persistence) * history.by_farm(excess)
    own_rates = lasting * counts.sum() / lasting.sum() / (exposure + 1e-300)
    of_spells = max(history.dispersion - 1, 0) * (1 - history.persistence**2) * len(years[years > 0]) / counts.sum()
    of_spells = of_spells / np.maximum(history.by_farm((years > 0).astype(float)), 1)

    observed_years = np.maximum((history.by_farm(history.years) > 0).sum(axis=1), 1) / 12
    of_years = _YEAR_OVER_MONTH * history.monthly_variance / observed_years
    noise = fleet_rate / (exposure + 1e-300) + own_rates**2 * (of_years + of_spells)
    spread = own_rates[seen].var(ddof=int(seen.sum() > 1))
    between = max(spread - noise[seen].mean(), _LEAST_BETWEEN_FARMS * fleet_rate**2)
    credibility = seen * between / (between + noise)
    rates = fleet_rate + credibility * (own_rates - fleet_rate)
    rates *= counts.sum() / (rates @ exposure)
    unseen = between / fleet_rate**2 + 1 / counts.sum()
    return rates, np.where(seen, 1 / (counts + 1) + 2 * of_spells, unseen)


def _in_spells(
    history: _Counts, variances: np.ndarray, monthly: np.ndarray, horizon: Horizon, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Each farm's counts by month and path, with the good and bad months and years that failures have too."""
    counts = history.by_farm(history.counts)
    shared = np.zeros((len(counts), 1, horizon.months, 1))
    own = np.sqrt(variances)[:, None, None]
    # The seasons are left in the past's shocks, which is allowance enough for the fleet's years.
    prediction = Prediction(history.usual[:, None], monthly[:, None], shared, own, is_uniform=True)
    for simulated in simulate_ordinary(prediction, counts[:, None], horizon.paths, int(rng.integers(2**32))):
        yield simulated[0]


def _on_schedule(
    history: _Counts, rates: np.ndarray, monthly: np.ndarray, paths: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Each farm's counts by month and path. They vary as its past years did, which is far less than by chance."""
    months = history.years.shape[1]
    in_year = np.arange(months)[::-1, None] // 12 == np.arange(-(-months // 12))
    counts, years = (history.by_farm(values) @ in_year for values in (history.counts, history.years))
    whole = ((history.by_farm(history.years) > 0).astype(int) @ in_year == 12) & (rates > 0)[:, None]
    squares = (counts[whole] / (rates[:, None] * years)[whole] - 1) ** 2
    variance = (squares.sum() + _VARIANCE_OF_SCHEDULE) / (whole.sum() - whole.any(axis=1).sum() + 1)
    for own, whole_years, seen in zip(monthly, whole.sum(axis=1), (history.by_farm(history.years) > 0), strict=True):
        # Under a year may have held all of a year's service, or none of it.
        own_variance = variance * (1 + 1 / max(whole_years, 1)) + max(1 - seen.sum() / 12, 0) ** 2
        totals = np.floor(own.sum() * rng.gamma(1 / own_variance, own_variance, paths) + rng.random(paths))
        yield rng.multinomial(totals.astype(np.int64), (own + 1e-300) / (own + 1e-300).sum()).T


def _mix(horizon: Horizon, items: pl.DataFrame) -> np.ndarray:
    """By farm, the parameters of a Dirichlet law for the subsystems' shares, as sure as the quarters agree."""
    farms, subsystems, _ = horizon.shape
    quarter = items["month"].to_numpy() // 3
    counts = np.zeros((farms, quarter.max() + 1, subsystems))
    np.add.at(counts, (items["number"].to_numpy(), quarter, horizon.subsystem_numbers(items)), 1)
    totals = counts.sum(axis=1)
    usual = counts.sum(axis=2)[..., None] * (totals / np.maximum(totals.sum(axis=1, keepdims=True), 1))[:, None]
    freedom = (counts.any(axis=2).sum(axis=1) - 1).clip(0) @ ((totals > 0).sum(axis=1) - 1).clip(0)
    dispersion = max(((counts - usual) ** 2 / (usual + 1e-12)).sum() / max(freedom, 1), 1)
    return np.asarray((totals + _WEIGHT_OF_FLEET * totals.sum(axis=0) / totals.sum()) / (2 * dispersion - 1))


def _turbine_shares(history: _Counts, years_ahead: np.ndarray) -> np.ndarray:
    """Each turbine's share of its farm's future, by as much of its past departure as lasts."""
    counts = history.counts.sum(axis=1)
    departures = history.departures()
    weights = years_ahead * (1 + history.persistence * departures / np.maximum(counts - departures, 1))
    return np.asarray(weights / (history.by_farm(weights)[history.farm] + 1e-300))
