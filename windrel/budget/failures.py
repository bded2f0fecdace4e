"""Failures in the budget: the failure forecast's futures, each failure with a size of its own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from windrel.budget.frame import COST, FAILURES, HOURS, LARGE_COST, STOPS, Horizon, Part, amounts
from windrel.budget.prices import Prices
from windrel.budget.sizes import MARKS, Sizes
from windrel.components.futures import FittedComponents
from windrel.components.posterior import LifePrior
from windrel.components.prices import breakdown_of
from windrel.components.published import PUBLISHED
from windrel.components.replacements import SAME_REPLACEMENT
from windrel.forecast.large_parts import LargeParts
from windrel.forecast.outlook import Outlook
from windrel.forecast.paths import simulate_ordinary, tally
from windrel.forecast.prediction import Prediction
from windrel.forecast.tabulate import turbine_means
from windrel.glossary.parts import PART_KEY
from windrel.settings.components import ComponentSettings

# The chance, before any record is seen, that a fleet's reports never hold a large part: the maker may supply them.
_NEVER_REPORTED = 0.1


def failure_parts(
    horizon: Horizon,
    items: pl.DataFrame,
    outlook: Outlook,
    prediction: Prediction,
    large: LargeParts | None,
    prices: Prices,
    settings: ComponentSettings,
) -> Iterator[Part]:
    """From the past failures, as `items`."""
    farms = np.array([horizon.known.farms.index(name) for name in outlook.farms])
    units = np.flatnonzero(np.isin(horizon.known.farm, farms))
    by_lives = (pl.col("part") == "large_parts") & (prediction.large is not None)
    if outlook.subsystems:
        yield _ordinary(horizon, items.filter(~by_lives), outlook, prediction, farms, units)
    if large:
        yield from _large(horizon, items.filter(by_lives), outlook, prediction, large, farms, units, prices, settings)


def _ordinary(
    horizon: Horizon,
    items: pl.DataFrame,
    outlook: Outlook,
    prediction: Prediction,
    farms: np.ndarray,
    units: np.ndarray,
) -> Part:
    subsystems = np.array([horizon.subsystems.index(name) for name in outlook.subsystems])
    sizes = horizon.sizes(items, "failures")
    counts = np.zeros(horizon.shape)
    counts[np.ix_(farms, subsystems)] = prediction.future
    of_turbines = np.zeros((len(horizon.known.farm), len(horizon.subsystems), 1))
    of_turbines[np.ix_(units, subsystems)] = turbine_means(outlook, prediction)[..., None]

    def futures() -> Iterator[np.ndarray | None]:
        simulated = simulate_ordinary(prediction, outlook.counts, horizon.paths, horizon.seed, horizon.monthly)
        for farm in range(len(counts)):
            if farm not in farms:
                yield None
                continue
            future = horizon.empty_future()
            future[FAILURES, subsystems] = next(simulated)
            failures = future[FAILURES]
            future[STOPS : COST + 1] = sizes.totals(farm, failures.sum(axis=1).astype(np.int64), failures)
            yield future

    turbines = amounts(of_turbines, sizes.means[horizon.known.farm], are_failures=True).sum(axis=(2, 3))
    return Part("failures", amounts(counts, sizes.means, are_failures=True), futures(), turbines)


def _large(
    horizon: Horizon,
    items: pl.DataFrame,
    outlook: Outlook,
    prediction: Prediction,
    large: LargeParts,
    farms: np.ndarray,
    units: np.ndarray,
    prices: Prices,
    settings: ComponentSettings,
) -> Iterator[Part]:
    """The parts that have failed in this fleet, and a reserve for those that have not."""
    components = large.fit.components
    has_failed = large.subsystem >= 0
    placed = zip(large.subsystem, large.fit.subsystems, strict=True)
    names = [outlook.subsystems[own] if own >= 0 else usual for own, usual in placed]
    belongs = np.array(names)[:, None] == np.array(horizon.subsystems)
    breakdowns = _breakdowns(horizon, items, large.fit, prices, settings)
    sizes = breakdowns.sizes
    weights = np.zeros(breakdowns.cost_factors.shape)
    weights[units] = large.expected.sum(axis=2)
    farm_factors = horizon.known.by_farm(weights * breakdowns.cost_factors) / (horizon.known.by_farm(weights) + 1e-300)
    # A size that no record gives is the published one, and so rests on the prior whatever the count does.
    of_prior = np.repeat(np.array([large.fit.prior_share[name] for name in components])[:, None], len(MARKS), axis=1)
    of_prior[breakdowns.is_published] = 1.0
    drawn = large.draw(horizon.paths, horizon.seed)
    is_reported = _chance_of_being_reported(large, outlook)
    reported = horizon.generator("reserve").random(horizon.paths) < is_reported

    def futures(own: np.ndarray, on_path: np.ndarray) -> Iterator[np.ndarray | None]:
        by_farm = dict(zip(farms.tolist(), drawn, strict=True))
        for farm in range(horizon.shape[0]):
            if farm not in by_farm:
                yield None
                continue
            component, month, path = by_farm[farm].compress(own[by_farm[farm][0]] & on_path[by_farm[farm][2]], axis=1)
            future = horizon.empty_future()
            counts = tally((len(components), *future.shape[2:]), component, month * horizon.monthly, path)
            totals = sizes.totals(farm, counts.sum(axis=1), counts)
            totals[MARKS.index("cost")] *= farm_factors[farm, :, None, None]
            for number in np.flatnonzero(own):
                subsystem = belongs[number].argmax()
                future[FAILURES, subsystem] += counts[number]
                future[[STOPS, HOURS, LARGE_COST], subsystem] += totals[:, number]
            yield future

    everywhere = np.ones(horizon.paths, dtype=bool)
    kinds = (
        ("large_parts", has_failed & (prediction.large is not None), 1.0, everywhere),
        ("reserve", ~has_failed, is_reported, reported),
    )
    for name, own, chance, on_path in kinds:
        if not own.any():
            continue
        counts = np.zeros((len(horizon.known.farm), *large.expected.shape[1:]))
        counts[units] = large.expected * own[:, None] * chance
        by_turbine = amounts(counts, sizes.means[horizon.known.farm], are_failures=True, cost=LARGE_COST)
        by_turbine[:, LARGE_COST] *= breakdowns.cost_factors[..., None]
        by_component = horizon.known.by_farm(by_turbine)
        shares = of_prior.T[[0, 0, 1, 2, 2]]
        expected = np.einsum("facm,cs->fasm", by_component, belongs)
        borrowed = np.einsum("facm,ac,cs->fasm", by_component, shares, belongs)
        yield Part(name, expected, futures(own, on_path), by_turbine.sum(axis=(2, 3)), borrowed)


@dataclass(frozen=True, eq=False)
class _Breakdowns:
    """The `sizes` of replacements on a turbine of the mean rated power, pooled by component.

    `cost_factors` are by turbine and component, and `is_published` by component and mark.
    """

    sizes: Sizes
    cost_factors: np.ndarray
    is_published: np.ndarray


def _breakdowns(
    horizon: Horizon, items: pl.DataFrame, fit: FittedComponents, prices: Prices, settings: ComponentSettings
) -> _Breakdowns:
    """The mean cost is that of `component_risks`. The fleet's own replacements give the scatter about it."""
    known = horizon.known
    replaced = _replacements(items)
    pool = np.array([fit.components.index(name) for name in replaced["component"]], dtype=np.int64)
    marks = replaced.select(MARKS).to_numpy(writable=True)
    _, hours, costs = marks.T
    fallback = np.ones((len(fit.components), len(MARKS)))
    is_published = np.zeros(fallback.shape, dtype=bool)
    factors = np.ones((len(known.farm), len(fit.components)))
    for number, name in enumerate(fit.components):
        having = fit.having(name)
        if having.is_empty():
            continue
        breakdown = breakdown_of(name, replaced, having, settings.of(name), None, prices.dollar)
        factors[:, number] = breakdown.size(known.turbines["rated_power_kw"].to_numpy())
        own = pool == number
        priced = own & (costs > 0)
        costs[own & ~priced] = np.nan
        if priced.any():
            costs[priced] /= factors[replaced["unit"].to_numpy()[priced], number]
            costs[priced] *= breakdown.cost / costs[priced].mean()
        if breakdown.downtime_basis == "settings":
            marks[own, :2] = np.nan
        fallback[number, 1:] = breakdown.downtime_h, breakdown.cost
        is_untimed = breakdown.downtime_basis != "settings" and np.isnan(hours[own]).all()
        is_published[number] = is_untimed, is_untimed, breakdown.cost_basis == "published"
    shape = horizon.shape[0], len(fit.components)
    sizes = Sizes(marks, pool, np.zeros_like(pool), shape, horizon.paths, horizon.generator("large"), fallback)
    return _Breakdowns(sizes, factors, is_published)


def _replacements(items: pl.DataFrame) -> pl.DataFrame:
    """The reports of one replacement, such as the order and the crane's, are one record. All are in one currency."""
    ordered = items.sort("unit", "component", "time", maintain_order=True)
    time = pl.col("time")
    is_new = (time - time.shift().over("unit", "component") > SAME_REPLACEMENT).fill_null(True)
    replacements = ordered.group_by(is_new.cum_sum().alias("replacement"), maintain_order=True).agg(
        pl.first(*PART_KEY, "unit"), *(pl.when(pl.col(mark).count() > 0).then(pl.sum(mark)) for mark in MARKS)
    )
    return replacements.with_columns(currency=pl.lit(None, pl.String))


def _chance_of_being_reported(large: LargeParts, outlook: Outlook) -> float:
    """Many years with no large part of any kind suggest that these reports never hold one."""
    if min(large.fit.prior_share.values()) < 1:
        return 1.0
    years = float(outlook.past.years.sum())
    priors = [LifePrior(PUBLISHED[name].rate_per_year) for name in large.fit.kinds]
    # Each rate has a gamma prior, under which the count of failures is negative binomial.
    of_none = (1 - _NEVER_REPORTED) * np.prod([(1 + years / one.weight_years) ** -one.failures for one in priors])
    return float(of_none / (of_none + _NEVER_REPORTED))
