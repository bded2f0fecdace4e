"""The simulated farms and their turbines. Names and models are invented."""

from dataclasses import dataclass

import numpy as np

END = np.datetime64("2026-01-01T00", "h")
_NAMES = (
    "Ash Moor",
    "Birch Fell",
    "Küstenfeld",
    "Dune Point",
    "Elm Ridge",
    "Fern Hill",
    "Gale Sands",
    "Heath Top",
)


@dataclass(frozen=True)
class Model:
    """A type of turbine."""

    name: str
    rated_kw: float
    rotor_m: float
    rated_rpm: float

    def power_kw(self, wind_ms: np.ndarray) -> np.ndarray:
        """Steady power: the cube law, rounded off towards the rating."""
        free = 0.5 * 1.225 * np.pi * self.rotor_m**2 / 4 * 0.46 * wind_ms**3 / 1000
        rounded = free / (1 + (free / self.rated_kw) ** 6) ** (1 / 6)
        return np.where((wind_ms >= 3) & (wind_ms <= 25), rounded, 0.0)

    def rotor_rpm(self, wind_ms: np.ndarray) -> np.ndarray:
        """Speed at a tip-speed ratio of 8, between the lowest and the rated; idling outside operation."""
        tracking = np.clip(8 * wind_ms / (self.rotor_m / 2) * 30 / np.pi, 0.55 * self.rated_rpm, self.rated_rpm)
        return np.where((wind_ms >= 3) & (wind_ms <= 25), tracking, 0.5)


MODELS = (
    Model("SIM-850", 850, 52, 26.0),
    Model("SIM-1500", 1500, 77, 18.0),
    Model("SIM-2000", 2000, 90, 15.0),
    Model("SIM-3000", 3000, 112, 13.0),
    Model("SIM-4200", 4200, 136, 11.0),
)


@dataclass(frozen=True)
class Turbine:
    """A turbine. `frailty` multiplies all its failure intensities."""

    name: str
    model: Model
    hub_m: float
    commissioned: np.datetime64
    frailty: float


@dataclass(frozen=True)
class Farm:
    """A farm, whose reports were collected from `observed_from` to `END`."""

    name: str
    latitude: float
    longitude: float
    terrain_class: int
    observed_from: np.datetime64
    turbines: tuple[Turbine, ...]


def draw_farm(number: int, turbines: int, years: int, frailty_variance: float, rng: np.random.Generator) -> Farm:
    """A farm built in two stages, with two models. Every fourth is new; the others enter observation late."""
    start = (END.astype("datetime64[Y]") - years).astype("datetime64[D]")
    age_days = rng.uniform(-0.1 * years, 0.3) * 365 if number % 4 == 1 else rng.uniform(1, 14) * 365
    stages = [start - int(age_days), start - int(age_days) + int(rng.uniform(0.05, 0.25) * years * 365)]
    models = [MODELS[(number + 2) % 5], MODELS[(number + 2 + int(rng.integers(1, 5))) % 5]]
    hubs = [round(model.rotor_m * rng.uniform(0.8, 1.25)) for model in models]
    built = []
    for index in range(turbines):
        stage = int(index >= 0.6 * turbines)
        frailty = rng.gamma(1 / frailty_variance, frailty_variance) if frailty_variance else 1.0
        day = stages[stage] + int(rng.integers(0, 40))
        built.append(Turbine(f"T{index + 1:02d}", models[stage], hubs[stage], day, float(frailty)))
    return Farm(
        _NAMES[number % 8] + (f" {number // 8 + 1}" if number >= 8 else ""),
        round(rng.uniform(38, 58) * 4) / 4,
        round(rng.uniform(-6, 14) * 4) / 4,
        int(rng.integers(1, 5)),
        start,
        tuple(built),
    )
