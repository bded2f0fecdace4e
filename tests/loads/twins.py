"""Slow and plain answers that the kernels must agree with."""

import numpy as np
from scipy import special


def ratio_cdf(power, power_std, rpm, rpm_std, rho, edges_knm):
    """Hinkley's form of P(power / speed < edge) by Owen's T; deviations above 0 and |rho| under 1."""
    speed, speed_std = rpm * np.pi / 30, rpm_std * np.pi / 30
    a = (power / power_std - rho * speed / speed_std) / np.sqrt(1 - rho**2)
    b = speed / speed_std
    t = (np.asarray(edges_knm) * speed_std / power_std - rho) / np.sqrt(1 - rho**2)
    if b < 0:
        a, b = -a, -b
    h, q = (b * t - a) / np.hypot(1, t), (b + a * t) / np.hypot(1, t)
    with np.errstate(divide="ignore"):
        return (h >= 0) - 2 * special.owens_t(h, q / h) + 2 * special.owens_t(b, a / b)


def ratio_masses(*arguments):
    return np.diff(ratio_cdf(*arguments), prepend=0, append=1)
