"""Power curves: the user's, windpowerlib's, one measured from SCADA, or a generic one."""

import csv
import importlib.util
import math
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

CUT_IN_MS, CUT_OUT_MS = 3.0, 25.0
# Where the register is silent: a typical hub height, and rated power per swept area.
HUB_HEIGHT_M, SPECIFIC_POWER_WM2 = 100.0, 350.0
BIN_MS, FEWEST_IN_BIN = 0.5, 10


@dataclass(frozen=True)
class PowerCurve:
    """Power against hub wind as a share of rated power."""

    name: str
    source: str
    wind_ms: np.ndarray
    load_fraction: np.ndarray

    def __call__(self, wind_ms: np.ndarray) -> np.ndarray:
        """Linear between points and at most 1; a curve that ends early holds its last value up to cut-out."""
        load = np.interp(wind_ms, self.wind_ms, self.load_fraction.clip(0, 1), left=0.0)
        return np.where(wind_ms > max(CUT_OUT_MS, self.wind_ms[-1]), 0.0, load)


def from_file(name: str, points: pl.DataFrame, rated_kw: float) -> PowerCurve | None:
    """None if its highest power is so far from the rating that it must be in another unit, or another turbine's."""
    points = points.sort("wind_ms", maintain_order=True)
    load = points["power_kw"].to_numpy() / rated_kw
    return PowerCurve(name, "file", points["wind_ms"].to_numpy(), load) if 0.5 < load.max() < 1.5 else None


@cache
def _library() -> dict[tuple[str, float], tuple[str, np.ndarray, np.ndarray]]:
    """windpowerlib's offline curves by type and rating. Its file is read directly, as its import takes a second."""
    spec = importlib.util.find_spec("windpowerlib")
    with (Path(str(spec and spec.origin)).parent / "oedb" / "power_curves.csv").open(encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    curves = {}
    for name, *watts in rows:
        kind, rating, *variant = name.split("/")
        points = np.array([(float(wind), float(w) / 1000) for wind, w in zip(header[1:], watts, strict=True) if w])
        if not variant:
            curves[kind.replace("-", "").lower(), float(rating)] = name, points[:, 0], points[:, 1]
    return curves


def from_library(model: str, rated_kw: float) -> PowerCurve | None:
    """By a name such as "Senvion MM92", "V90-2.0 MW" or "E-82 E2", and a rating within 3% of the register's."""
    kinds = {letters + digits for letters, digits in re.findall(r"([a-z]+)[\s-]?(\d+)", model.lower())}
    found = [(abs(rating / rated_kw - 1), rating, kind) for kind, rating in _library() if kind in kinds]
    if not found or min(found)[0] > 0.03:
        return None
    _, rating, kind = min(found)
    name, wind, power = _library()[kind, rating]
    return PowerCurve(name, "windpowerlib", wind, power / rating)


def from_scada(name: str, scada: pl.DataFrame, rated_kw: float) -> PowerCurve | None:
    """The median power in each half m/s of nacelle wind, which stops barely move. None if it never nears the rating."""
    bins = scada.drop_nulls(["wind_mean_ms", "power_mean_kw"]).group_by(
        (pl.col("wind_mean_ms") / BIN_MS).round() * BIN_MS
    )
    points = bins.agg(pl.median("power_mean_kw"), pl.len()).filter(pl.col("len") >= FEWEST_IN_BIN).sort("wind_mean_ms")
    points = points.filter(pl.col("wind_mean_ms") <= CUT_OUT_MS)
    load = np.maximum.accumulate(points["power_mean_kw"].to_numpy() / rated_kw)
    return (
        PowerCurve(name, "measured", points["wind_mean_ms"].to_numpy(), load)
        if len(load) > 9 and load[-1] > 0.8
        else None
    )


def generic(rated_kw: float, rotor_m: float | None) -> PowerCurve:
    """The cube law with a power coefficient of 0.44, up to the rating."""
    area = math.pi * rotor_m**2 / 4 if rotor_m else 1000 * rated_kw / SPECIFIC_POWER_WM2
    wind = np.arange(CUT_IN_MS, CUT_OUT_MS + 0.1, 0.25)
    load = 0.5 * 1.225 * area * 0.44 * wind**3 / (1000 * rated_kw)
    return PowerCurve(f"generic {rated_kw:g} kW {area:.0f} m2", "generic", wind, load)
