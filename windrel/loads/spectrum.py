"""A load spectrum: hours and revolutions at each of many torques, by each method."""

from dataclasses import dataclass

import numpy as np

from windrel.loads.intervals import Intervals, torque_knm


@dataclass(frozen=True)
class Spectrum:
    """Torques, in any order, with the hours and the rotor's revolutions spent at each."""

    torque_knm: np.ndarray
    hours: np.ndarray
    revolutions: np.ndarray

    def __add__(self, other: "Spectrum") -> "Spectrum":
        return Spectrum(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def binned(self, edges_knm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hours and revolutions under the first edge, in each bin [lower, upper), and from the last edge on."""
        index = np.searchsorted(edges_knm, self.torque_knm, side="right")
        size = len(edges_knm) + 1
        return np.bincount(index, self.hours, size) * 1.0, np.bincount(index, self.revolutions, size) * 1.0


def at_points(power_kw: np.ndarray, rotor_rpm: np.ndarray, hours: np.ndarray) -> Spectrum:
    """The spectrum of readings that each have one torque."""
    return Spectrum(torque_knm(power_kw, rotor_rpm), hours, 60 * hours * np.abs(rotor_rpm))


def simplified(rows: Intervals) -> Spectrum:
    """Method 1: mean power over mean speed."""
    return at_points(rows.power_mean_kw, rows.rotor_mean_rpm, rows.hours)


def distributed(rows: Intervals, rho: np.ndarray | float, grid_knm: np.ndarray) -> Spectrum:
    """Method 2, at the middles of a grid's cells. Rows that lack a deviation fall back to Method 1."""
    from windrel.loads.distributed import distributed_masses

    varies = rows.varies()
    each = np.asarray(rho, dtype=float)
    each = each[varies] if each.size > 1 else np.broadcast_to(each, int(np.count_nonzero(varies)))
    return _on_grid(distributed_masses(rows.where(varies), each, grid_knm), grid_knm) + simplified(rows.where(~varies))


def bounded(rows: Intervals, rated_power_kw: float, grid_knm: np.ndarray) -> Spectrum:
    """Our own method, for one turbine's rows. Those that lack a deviation or stand still fall back to Method 1."""
    from windrel.loads.bounded import bounded_masses

    varies = rows.varies() & (rows.rotor_mean_rpm > 1e-3)
    spread = bounded_masses(rows.where(varies), rated_power_kw, grid_knm)
    return _on_grid(spread, grid_knm) + simplified(rows.where(~varies))


def _on_grid(masses: np.ndarray, grid_knm: np.ndarray) -> Spectrum:
    middles = np.r_[-np.inf, (grid_knm[:-1] + grid_knm[1:]) / 2, np.inf]
    return Spectrum(middles, masses[0], 60 * masses[1])
