"""Power curves."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

CUT_IN_MS, CUT_OUT_MS = 3.0, 25.0
# Where the register is silent: a typical hub height, and rated power per swept area.
HUB_HEIGHT_M, SPECIFIC_POWER_WM2 = 100.0, 350.0


@dataclass(frozen=True)
class PowerCurve:
    """Power against hub wind as a share of rated power."""

    name: str
    source: str
    wind_ms: np.ndarray
    load_fraction: np.ndarray

    def __call__(self, wind_ms: np.ndarray) -> np.ndarray:
        """Linear between points; a curve that ends early holds its last value up to cut-out."""
        load = np.interp(wind_ms, self.wind_ms, self.load_fraction, left=0.0)
        return np.where(wind_ms > max(CUT_OUT_MS, self.wind_ms[-1]), 0.0, load)


def curve_for(model: str | None, rated_kw: float, rotor_m: float | None, own: pl.DataFrame | None) -> PowerCurve:
    """The user's curve, else a generic one with a power coefficient of 0.44."""
    if own is not None:
        points = own.sort("wind_ms")
        load = points["power_kw"].to_numpy() / rated_kw
        return PowerCurve(f"{model} {rated_kw:g} kW", "file", points["wind_ms"].to_numpy(), load)
    area = math.pi * rotor_m**2 / 4 if rotor_m else 1000 * rated_kw / SPECIFIC_POWER_WM2
    wind = np.arange(CUT_IN_MS, CUT_OUT_MS + 0.1, 0.25)
    load = np.minimum(0.5 * 1.225 * area * 0.44 * wind**3 / (1000 * rated_kw), 1.0)
    return PowerCurve(f"generic {rated_kw:g} kW {area:.0f} m2", "generic", wind, load)
