"""Czahor and Meeker's hierarchical power-law process."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from windrel.costs import convergence, marginal
from windrel.costs.sampler import CHAINS, run_chains
from windrel.costs.units import ReferenceAge, Units, as_units
from windrel.errors import NotEnoughData, nearest
from windrel.glossary.levels import QUANTILES

HYPERPARAMETERS = ("a_lambda", "b_lambda", "a_phi", "b_phi")
FEWEST_EVENTS = 10
FEWEST_TURBINES = 3
WORST_R_HAT = 1.02
FEWEST_EFFECTIVE = 400


@dataclass(frozen=True)
class HierarchyFit:
    """The posterior. `lambda` is a turbine's expected events up to the reference age, and `phi` its shape.

    `draws` has the columns `chain`, the four gamma parameters, the population's `mean_lambda` and `mean_phi`, and
    a new turbine's `lambda_new` and `phi_new`. `summary` has their medians, 95% intervals, `r_hat` and
    `effective_draws`. In the paper's form `reference_age` is the median of the turbines' own.
    """

    draws: pl.DataFrame = field(repr=False)
    summary: pl.DataFrame
    reference_age: float
    turbines: int
    events: int
    r_hat: float
    effective_draws: float
    converged: bool
    _units: Units = field(repr=False)

    @cached_property
    def hyperparameters(self) -> np.ndarray:
        """The four gamma parameters of `draws`, as columns."""
        return self.draws.select(HYPERPARAMETERS).to_numpy()

    def index_of(self, unit: Any) -> int:
        """A unit's place in the fit."""
        names = self._units.names.to_list()
        if unit not in names:
            raise ValueError(f"There is no unit {unit!r} in this fit. {nearest(str(unit), map(str, names))}")
        return names.index(unit)

    def unit_draws(self, unit: Any, seed: int = 0) -> pl.DataFrame:
        """`lambda` and `phi` of one unit given its own history, a row for each row of `draws`."""
        index = self.index_of(unit)
        rng = np.random.default_rng([seed, index])
        rate, phi = marginal.draw_units(self._units.one(index), self.hyperparameters, rng)
        return pl.DataFrame({"lambda": rate[:, 0], "phi": phi[:, 0]})


def fit_hierarchy(
    intervals: Any,
    *,
    prior: tuple[float, float] = (0.001, 0.001),
    reference_age: ReferenceAge = None,
    draws: int = 4000,
    seed: int = 0,
) -> HierarchyFit:
    """Estimate each turbine's rate of events with help from the others, by a Bayesian hierarchical model.

    Unit j expects lambda_j * (t / reference_age) ** phi_j events by age t. Between units, lambda and phi each
    follow a gamma distribution. The fit draws the four parameters of those two distributions.

    Args:
        intervals: A polars or pandas frame, with a row for each stretch in which a unit was observed. `unit` names
            the turbine. `start` and `stop` are ages, and `events` is the number of events at the age `stop`. Give
            ages in days if the fit is for `forecast_turbine`. Units may enter late, have gaps and have no event.
        prior: The shape and rate of the gamma prior on each of the four parameters. The default is vague.
        reference_age: The age up to which lambda counts events, in the unit of the ages. By default it is the
            median age at the end of observation. "own" is each unit's own, as in the paper.
        draws: How many posterior draws to keep, 40 or more.
        seed: The same seed gives the same result.

    Returns:
        A `HierarchyFit`, whose `summary` has medians and 95% intervals. A phi above 1 means that events grow more
        frequent with age. Check `converged` before using it.

    Raises:
        ValueError: The intervals are unsound, or an argument is out of range.
        NotEnoughData: There are fewer than 10 events, or fewer than 3 units have any.

    References:
        Czahor and Meeker, "Small-Scale Wind Turbine Recurrence and Cost Modeling as a Function of Operational
            Covariates from Supervisory Control and Data Acquisition Systems".
    """
    if np.shape(prior) != (2,) or not all(0 < value < np.inf for value in prior):
        raise ValueError(f"prior must be a gamma shape and rate above 0, such as (0.001, 0.001), not {prior!r}.")
    if draws < 40:
        raise ValueError(f"draws must be 40 or more, not {draws}.")
    units = as_units(intervals, reference_age)
    rng = np.random.default_rng(seed)
    require_events(units.events)

    def density(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            hyper = _hyperparameters(points.clip(-40, 40))
            total = marginal.log_likelihood(units, hyper) + (prior[0] * np.log(hyper) - prior[1] * hyper).sum(axis=1)
        # Far out, the terms cancel to rounding error; no prior that is meant seriously reaches there.
        sound = np.isfinite(total) & (np.abs(points[:, ::2]).max(axis=1) < 16) & (np.abs(points).max(axis=1) < 40)
        return np.where(sound, total, -np.inf)

    # Small fleets have the most awkward posteriors, and can afford the most proposals.
    cost = len(units.low) * (1 if units.conjugate else 10)
    thin = int(np.clip(6000 // cost, 1 + (cost < 15_000), 5))
    trials = 2000 if cost < 1000 else 600
    start = np.log([2, units.events.sum() / units.exposure(np.ones(len(units)))[0].sum(), 10, 1])
    with threadpool_limits(1):
        points = run_chains(density, start, -(-draws // CHAINS), thin, trials, rng)
    a_lambda, b_lambda, a_phi, b_phi = hyper = _hyperparameters(points.reshape(-1, 4)).T
    columns = dict(zip(HYPERPARAMETERS, hyper, strict=True)) | {
        "mean_lambda": a_lambda / b_lambda,
        "mean_phi": a_phi / b_phi,
        "lambda_new": rng.standard_gamma(a_lambda) / b_lambda,
        "phi_new": rng.standard_gamma(a_phi) / b_phi,
    }
    summary = pl.DataFrame([_summarise(name, values.reshape(CHAINS, -1)) for name, values in columns.items()])
    worst, fewest = summary.select(pl.max("r_hat"), pl.min("effective_draws")).row(0)
    return HierarchyFit(
        draws=pl.DataFrame({"chain": np.repeat(np.arange(CHAINS), points.shape[1])} | columns).head(draws),
        summary=summary,
        reference_age=float(np.median(units.reference)),
        turbines=len(units),
        events=int(units.events.sum()),
        r_hat=worst,
        effective_draws=fewest,
        converged=worst <= WORST_R_HAT and fewest >= FEWEST_EFFECTIVE,
        _units=units,
    )


def require_events(events: np.ndarray) -> None:
    """Refuse a fleet, given by each turbine's count, whose posterior would only repeat the prior."""
    if events.sum() < FEWEST_EVENTS:
        raise NotEnoughData(
            f"Too few events: the hierarchical model needs {FEWEST_EVENTS}, and there are {events.sum():.0f}."
        )
    if (failing := np.count_nonzero(events)) < FEWEST_TURBINES:
        raise NotEnoughData(
            f"Too few turbines: the hierarchical model needs events on {FEWEST_TURBINES}, and has them on {failing}. "
            "Each turbine's own power law needs no others."
        )


def interval(values: np.ndarray) -> dict[str, float]:
    """The median and 95% interval of draws."""
    ordered = np.sort(values, axis=None)  # np.quantile gives the same, but takes far longer
    places = np.array(list(QUANTILES.values())) * (len(ordered) - 1)
    return dict(zip(QUANTILES, np.interp(places, np.arange(len(ordered)), ordered).tolist(), strict=True))


def _hyperparameters(points: np.ndarray) -> np.ndarray:
    a_lambda, mean_lambda, a_phi, mean_phi = np.exp(points).T
    return np.column_stack([a_lambda, a_lambda / mean_lambda, a_phi, a_phi / mean_phi])


def _summarise(name: str, chains: np.ndarray) -> dict[str, Any]:
    diagnostics = {"r_hat": convergence.r_hat(chains), "effective_draws": convergence.effective_size(chains)}
    return {"parameter": name, **interval(chains), **diagnostics}
