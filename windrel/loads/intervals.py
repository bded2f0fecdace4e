"""Intervals of SCADA as the arrays that the torque methods work on."""

import math
from dataclasses import dataclass

import numpy as np

RAD_S_PER_RPM = math.pi / 30


def torque_knm(power_kw: np.ndarray, rotor_rpm: np.ndarray) -> np.ndarray:
    """Power over speed. At rest it is infinite with the sign of the power, or zero without power."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(power_kw == 0, 0.0, power_kw / (rotor_rpm * RAD_S_PER_RPM + 0.0))


@dataclass(frozen=True)
class Intervals:
    """Statistics of shaft power and rotor speed, and how long each interval lasted. NaN means not recorded."""

    hours: np.ndarray
    power_mean_kw: np.ndarray
    power_std_kw: np.ndarray
    rotor_mean_rpm: np.ndarray
    rotor_std_rpm: np.ndarray
    power_min_kw: np.ndarray
    power_max_kw: np.ndarray
    rotor_min_rpm: np.ndarray
    rotor_max_rpm: np.ndarray

    def where(self, chosen: np.ndarray) -> "Intervals":
        if chosen.all():
            return self
        places = np.flatnonzero(chosen)
        return Intervals(**{name: values[places] for name, values in vars(self).items()})

    def lacks_deviations(self) -> np.ndarray:
        return np.isnan(self.power_std_kw) | np.isnan(self.rotor_std_rpm)

    def varies(self) -> np.ndarray:
        """Whether both deviations are known and one is not zero. Other rows have a single torque."""
        return ((self.power_std_kw > 0) | (self.rotor_std_rpm > 0)) & ~self.lacks_deviations()

    def totals(self) -> np.ndarray:
        """Hours, and hours times rpm."""
        return np.array([self.hours.sum(), np.einsum("i,i", self.hours, np.abs(self.rotor_mean_rpm))])
