"""Forecasts of events, downtime and money, for a new turbine and for those that have a history."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from windrel.costs import marginal
from windrel.costs.downtime import DowntimeFit
from windrel.costs.hierarchy import HierarchyFit
from windrel.costs.paths import Durations, Process, bands, on_paths, simulate_turbine
from windrel.costs.use_rate import UseRateFit, simulate_use_rate


@dataclass(frozen=True)
class Prices:
    """What a stop costs: `per_visit`, and `per_mwh` of what the turbine would have made. Either may be left out."""

    per_mwh: float | None = None
    per_visit: float | None = None


def valued(
    events: np.ndarray, hours: np.ndarray, power_kw: float | np.ndarray | None, prices: Prices
) -> dict[str, np.ndarray]:
    """The paths with their lost energy and cost, where those are known. `power_kw` may differ by step."""
    quantities = {"events": events, "downtime_h": hours}
    if power_kw is not None:
        power_mw = (np.reshape(power_kw, (-1, 1)) / 1000).astype(np.float32)
        energy = hours * power_mw
        if len(power_mw) > 1:
            for step in range(1, len(energy)):
                energy[step] = energy[step - 1] + (hours[step] - hours[step - 1]) * power_mw[step]
        quantities["energy_mwh"] = energy
    if prices.per_mwh is None and prices.per_visit is not None:
        quantities["cost"] = events * prices.per_visit
    elif prices.per_mwh is not None and power_kw is not None:
        quantities["cost"] = events * (prices.per_visit or 0.0) + quantities["energy_mwh"] * prices.per_mwh
    return quantities


def population(fit: HierarchyFit, paths: int, rng: np.random.Generator) -> Process:
    """A turbine of which nothing is known."""
    a_lambda, b_lambda, a_phi, b_phi = fit.hyperparameters[np.arange(paths) % fit.draws.height].T
    return Process(rng.standard_gamma(a_lambda) / b_lambda, rng.standard_gamma(a_phi) / b_phi, fit.reference_age)


def updated(fit: HierarchyFit, index: int, paths: int, rng: np.random.Generator) -> Process:
    """The fit's unit at `index`, given its history. All turbines share a path's hyperparameters."""
    unit = fit._units.one(index)
    rate, phi = marginal.draw_units(unit, fit.hyperparameters[:paths], rng)
    return Process(np.resize(rate, paths), np.resize(phi, paths), float(unit.reference[0]))


def forecast_turbine(
    hierarchy: HierarchyFit,
    downtime: DowntimeFit,
    use_rate: UseRateFit | None = None,
    *,
    unit: Any = None,
    conditional: bool = False,
    days: int | Sequence[int] = 2000,
    power_kw: float | None = None,
    prices: Prices | None = None,
    paths: int = 10_000,
    seed: int = 0,
) -> pl.DataFrame:
    """Forecast one turbine's events, downtime, lost energy and cost, by simulating its possible futures.

    Args:
        hierarchy: The result of `fit_hierarchy`, fitted to ages in days.
        downtime: The result of `fit_downtime`.
        use_rate: The result of `fit_use_rate`. It is needed if `downtime.with_use_rate` is true.
        unit: A unit of `hierarchy`, which is forecast from the end of its observation, given its history. By
            default the turbine is a new one, from age 0.
        conditional: Whether to fix a new turbine's parameters at their posterior medians. The intervals then leave
            out the parameters' uncertainty.
        days: The whole days ahead at which to report. A single number is the last of up to 100 even steps.
        power_kw: The mean power while available, in kW. Without it there is no lost energy.
        prices: What a visit and a lost MWh cost, in any one currency. Without them there is no cost, and nor is
            there if `per_mwh` is given without `power_kw`.
        paths: How many futures to simulate, 40 or more.
        seed: The same seed gives the same result.

    Returns:
        A row for each of `days`, with totals up to that day. Each has a mean, a median and a 95% prediction
        interval, in columns such as `events_mean`, `downtime_median_h`, `energy_lower_mwh` and `cost_upper`.

    Raises:
        ValueError: `days` or `paths` is out of range, `use_rate` is needed, or `unit` is unknown or is given with
            `conditional`.

    References:
        Czahor and Meeker, "Small-Scale Wind Turbine Recurrence and Cost Modeling as a Function of Operational
            Covariates from Supervisory Control and Data Acquisition Systems".
    """
    ahead = np.unique(np.ceil(np.arange(1, 101) * days / 100) if isinstance(days, int | np.integer) else days)
    if not len(ahead) or ahead[0] < 1 or (ahead % 1).any() or paths < 40:
        raise ValueError("days must be whole numbers from 1, and paths 40 or more.")
    if downtime.with_use_rate and use_rate is None:
        raise ValueError("This downtime depends on the use rate. Pass use_rate, or fit it with use_rate=False.")
    ahead = ahead.astype(np.int64)
    rng = np.random.default_rng(seed)
    age = 0.0
    if unit is not None:
        index = hierarchy.index_of(unit)
        if conditional:
            raise ValueError("conditional is for a new turbine. Leave out either it or unit.")
        process = updated(hierarchy, index, paths, rng)
        age = float(hierarchy._units.last_age[index])
    elif conditional:
        rate, phi = on_paths(hierarchy.draws["lambda_new", "phi_new"], paths, fixed=True).to_numpy().T
        process = Process(rate, phi, hierarchy.reference_age)
    else:
        process = population(hierarchy, paths, rng)
    speeds = None
    if downtime.with_use_rate and use_rate is not None:
        speeds = simulate_use_rate(on_paths(use_rate.draws, paths, conditional), int(ahead[-1]), rng)
    durations = Durations.of(downtime, on_paths(downtime.draws, paths, conditional))
    events, hours = simulate_turbine(process, durations, age, ahead, rng, speeds)
    return pl.DataFrame({"days": ahead} | bands(valued(events, hours, power_kw, prices or Prices())))
