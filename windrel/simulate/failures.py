"""Simulated failures: a Poisson process for each subsystem, with age, design, weather and frailty.

Effects have the size that Pelka and Fischer (2023) and Walgern et al. report.
"""

from dataclasses import dataclass, field

import numpy as np

from windrel.simulate.fleet import END, Turbine
from windrel.simulate.weather import Weather

FRAILTY_VARIANCE = 0.25
# Covariates enter as their difference from these.
CENTRES = {
    "absolute_humidity_gm3": 8.0,
    "load_fraction": 0.35,
    "log_rated_power_kw": float(np.log(2000)),
    "commissioning_year": 2014.0,
}


@dataclass(frozen=True)
class Process:
    """Expected failures by age t are (t / scale_years) ** shape, times exp(effects).

    Each of `later_phases` is an age and the shape from then on. There the intensity is multiplied by the
    matching one of `jumps`, if any.
    """

    shape: float
    scale_years: float
    coefficients: dict[str, float] = field(default_factory=dict)
    later_phases: tuple[tuple[float, float], ...] = ()
    jumps: tuple[float, ...] = ()

    def cumulative(self, age: np.ndarray) -> np.ndarray:
        """Expected failures up to each age, at the covariates' centres."""
        total = np.zeros_like(age)
        start = 0.0
        shape = self.shape
        factor = self.scale_years**-shape
        jumps = iter(self.jumps)
        for end, following in (*self.later_phases, (np.inf, 1.0)):
            total += factor * (np.clip(age, start, end) ** shape - start**shape)
            if np.isfinite(end):
                factor *= next(jumps, 1.0) * shape / following * end ** (shape - following)
            start = end
            shape = following
        return total


PROCESSES = {
    "MSE": Process(
        0.9,
        1.8,
        {
            "absolute_humidity_gm3": 0.07,
            "load_fraction": 0.57,
            "log_rated_power_kw": 0.426,
            "commissioning_year": -0.046,
        },
    ),
    "MDA_pitch": Process(1.0, 3.0, {"log_rated_power_kw": 0.6}),
    "MDK": Process(0.5, 0.3, {"load_fraction": 0.5}, later_phases=((2.0, 1.0), (11.0, 3.2)), jumps=(0.25, 3.0)),
    "MDY": Process(0.8, 3.0),
    "MKA": Process(1.3, 8.0, {"log_rated_power_kw": 0.3}),
    "MDL": Process(1.15, 9.0),
    "MDX": Process(1.1, 9.0),
    "MDA_rotor": Process(1.2, 16.0),
    "MST": Process(1.0, 40.0),
}


def _two_day_means(weather: Weather, values: np.ndarray, days: np.ndarray) -> np.ndarray:
    block = weather.hours.astype(np.int64) // 48
    means = np.bincount(block - block[0], values) / np.bincount(block - block[0])
    return means[days.astype(np.int64) // 2 - block[0]]


def expected_failures(
    turbine: Turbine, observed_from: np.datetime64, weather: Weather
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The turbine's observed days, after its first, and each subsystem's failures on them at a frailty of 1."""
    days = np.arange(max(observed_from, turbine.commissioned + 1), END.astype("datetime64[D]"))
    age = (days - turbine.commissioned).astype(float) / 365.25
    load = turbine.model.power_kw(weather.hub_wind_ms(turbine.hub_m)) / turbine.model.rated_kw
    covariates = {
        "absolute_humidity_gm3": _two_day_means(weather, weather.absolute_humidity_gm3, days),
        "load_fraction": _two_day_means(weather, load, days),
        "log_rated_power_kw": np.log(turbine.model.rated_kw),
        "commissioning_year": 1970 + turbine.commissioned.astype("datetime64[Y]").astype(int),
    }
    expected = {}
    for subsystem, process in PROCESSES.items():
        effect = sum(value * (covariates[name] - CENTRES[name]) for name, value in process.coefficients.items())
        expected[subsystem] = (process.cumulative(age + 1 / 365.25) - process.cumulative(age)) * np.exp(effect)
    return days, expected


def draw_failures(
    turbine: Turbine, observed_from: np.datetime64, weather: Weather, rng: np.random.Generator
) -> list[tuple[np.datetime64, str]]:
    """The minute and subsystem of each failure while the turbine was observed, after its first day."""
    days, by_subsystem = expected_failures(turbine, observed_from, weather)
    failures = []
    for subsystem, expected in by_subsystem.items():
        for day in np.repeat(days, rng.poisson(turbine.frailty * expected)):
            failures.append((day.astype("datetime64[m]") + int(rng.integers(1, 1440)), subsystem))
    return sorted(failures)
