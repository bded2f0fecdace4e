"""The kernel of the method `bounded`: each row's torque as a distribution function of straight pieces.

A piece is entered as two changes of slope, so that a row costs the same however many bins it covers.
Torque is in kW per rpm here.
"""

import math
from typing import Any

import numpy as np
from numba import njit

_PIECES = 16
_ENDS = np.linspace(0, 1, _PIECES + 1)
_MIDDLES = (_ENDS[:-1] + _ENDS[1:]) / 2
_LOG_RISE = np.log(2 * _MIDDLES)
_LOG_FALL = np.log(2 - 2 * _MIDDLES)
# A bell of five pieces with a deviation of 1: their ends, and the change of density at each.
_BELL_ENDS = np.arange(-2.5, 3) * math.sqrt(12 / 13)
_BELL_KINKS = np.diff([0, 1, 4, 6, 4, 1, 0]) / 16 / math.sqrt(12 / 13)
_MOST_STRETCH = 1.5  # a curve through ten-minute means is flatter than the true one, but by no more than this
_LEAST_OWN = 0.3  # the scatter at full load is another row's, so it leaves at least this much of a variance
_SLOPES, _OFFSETS = 0, 2  # columns of `kinks`, each for time and then for turns
# The kinks, the edges, `edges_under_cells`, those cells for a unit of torque, and the totals of time and turns.
_Bins = tuple[np.ndarray, np.ndarray, np.ndarray, float, np.ndarray]
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nnan", "nsz"},
    "no_cfunc_wrapper": True,
}
kernel = njit(cache=True, nogil=True, **_OPTIONS)
# Never called from Python, so there is less to compile.
_inner = njit(**{**_OPTIONS, "no_cpython_wrapper": True})


@_inner
def _shape(mean: float, variance: float) -> tuple[float, float, float, float]:
    """Beta's a and b on [0, 1], both at least 1, and the shares at 0 and at 1 that then keep both moments."""
    inner = max(mean * (1 - mean) - variance, 0.0)
    a = mean * inner / variance
    b = (1 - mean) * inner / variance
    if min(a, b) >= 1:
        return a, b, 0.0, 0.0
    gap = min(mean, 1 - mean)
    far = 2 * gap / (variance + gap * gap) - 2
    if far < 1:
        return 1.0, 1.0, 1 - mean - 3 * inner, mean - 3 * inner
    held = 1 - gap * (far + 1)
    return (far, 1.0, 0.0, held) if mean > 0.5 else (1.0, far, held, 0.0)


@_inner
def _torque_cv(power_cv: float, speed_cv: float, holds_torque: bool) -> float:
    """Torque's deviation over its mean, where speed is independent of torque or else of power."""
    return math.sqrt(max(power_cv**2 + (-1 if holds_torque else 1) * speed_cv**2, 0.0))


@_inner
def _share_power(a: float, b: float, inside: float, share: np.ndarray) -> float:
    """Share `inside` among the pieces as Beta(a, b) does. Returns the bend of their ends that keeps its mean."""
    scale = min(60 / (a + b), 1.0)
    a = a * scale
    b = b * scale
    total = 0.0
    centre = 0.0
    for k in range(_PIECES):
        x = ((a - 1) * _LOG_RISE[k] + (b - 1) * _LOG_FALL[k]) * (1 / 256)
        x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))  # exp, in a form that vectorises
        for _ in range(8):
            x *= x
        share[k] = x
        total += x
        centre += x * _MIDDLES[k]
    for k in range(_PIECES):
        share[k] *= inside / total
    mean = a / (a + b)
    return min(max((mean - centre / total) * (a + b + 1) / (mean * b), -0.9), 0.9)


@_inner
def _running_part(
    p: float, p_var: float, w: float, w_var: float, idling: float, fastest: float, highest_kw: float
) -> tuple[float, float, float, float]:
    """Of a start or a stop: the share of time not spent idling, with its power's mean and variance and its speed."""
    running = min(w + w_var / max(w - idling, 1e-9), fastest)
    part = min(max((w - idling) / max(running - idling, 1e-9), p / max(highest_kw, 1e-9), 0.01), 1.0)
    return part, p / part, max((p_var + p * p) / part - (p / part) ** 2, 0.0), idling + (w - idling) / part


@_inner
def _add(bins: _Bins, at: float, time_slope: float, turns_slope: float, time_step: float, turns_step: float) -> None:
    """Enter a change of slope and a step, at a torque."""
    kinks, edges, cells, per_cell, _ = bins
    index = np.uint64(cells[np.uint64(min(max((at - edges[0]) * per_cell - 1e-6, 0.0), len(cells) - 2.0))])
    while index < len(edges) and edges[index] <= at:
        index += np.uint64(1)
    kinks[index, _SLOPES] += time_slope
    kinks[index, _SLOPES + 1] += turns_slope
    kinks[index, _OFFSETS] += time_step - time_slope * at
    kinks[index, _OFFSETS + 1] += turns_step - turns_slope * at


@_inner
def _add_bell(bins: _Bins, at: float, std: float, weight: float, at_rpm: float) -> None:
    totals = bins[4]
    totals[0] += weight
    totals[1] += weight * at_rpm
    if std <= 1e-5 * abs(at):
        _add(bins, at, 0.0, 0.0, weight, weight * at_rpm)
    else:
        for k in range(len(_BELL_ENDS)):
            change = _BELL_KINKS[k] * weight / std
            _add(bins, at + std * _BELL_ENDS[k], change, change * at_rpm, 0.0, 0.0)


def sum_bounded_cdfs(
    statistics: tuple[np.ndarray, ...],
    curve: np.ndarray,
    curve_step_kw: float,
    full_load: tuple[float, float, bool, float, float],
    edges: np.ndarray,
    cells: np.ndarray,
) -> np.ndarray:
    """The weight of all rows with torque under each edge, in time and in turns, and then both totals.

    `statistics` are the fields of `Intervals`, with nothing missing; `full_load` is as in `ControlLaw`.
    """
    kinks = np.zeros((len(edges) + 1, 4))
    totals = np.zeros(2)
    bins = kinks, edges, cells, (len(cells) - 2.0) / float(edges[-1] - edges[0]), totals
    _enter_rows(statistics, curve, curve_step_kw, full_load, bins, np.zeros(_PIECES), *np.zeros((2, _PIECES + 1)))
    running = np.cumsum(kinks[:-1], axis=0).T
    return np.column_stack([running[_SLOPES : _SLOPES + 2] * edges + running[_OFFSETS : _OFFSETS + 2], totals])


@kernel
def _enter_rows(
    statistics: tuple[np.ndarray, ...],
    curve: np.ndarray,
    curve_step_kw: float,
    full_load: tuple[float, float, bool, float, float],
    bins: _Bins,
    share: np.ndarray,
    kw: np.ndarray,
    rpm: np.ndarray,
) -> None:
    """The last three arrays are room to work in, for a row's pieces."""
    hours, power, power_std, speed, speed_std, power_min, power_max, speed_min, speed_max = statistics
    full_kw, full_rpm, holds_torque, full_kw_std, full_rpm_std = full_load
    full_cv = _torque_cv(full_kw_std / full_kw, full_rpm_std / full_rpm, holds_torque)
    last_point = len(curve) - 1.000001
    totals = bins[4]
    for i in range(len(power)):
        weight = hours[i]
        p = power[i]
        w = speed[i]
        low = power_min[i]
        high = power_max[i]
        p_var = power_std[i] ** 2
        w_var = speed_std[i] ** 2
        slowest = max(speed_min[i], 0.0)
        fastest = speed_max[i]
        if slowest < 0.4 * fastest and low <= 0.02 * high:
            part, p, p_var, w = _running_part(p, p_var, w, w_var, slowest, fastest, high)
            _add_bell(bins, 0.0, 0.0, weight * (1 - part), slowest)
            weight = weight * part
            slowest = max(slowest, 0.7 * w)
            w_var = (0.05 * w) ** 2
        slowest = max(slowest, 0.1 * w)
        p_std = math.sqrt(p_var)
        most = high / (slowest if high > 0 else fastest)
        at_full = p >= full_kw - 0.1 * p_std and p_std <= 0.15 * p
        low = max(low, p - 5 * p_std)
        high = min(high, p + 5 * p_std)
        if at_full or min(p - low, high - p) <= 1e-6 * abs(p):
            cv = _torque_cv(p_std / max(abs(p), 1e-9), math.sqrt(w_var) / w, holds_torque and at_full)
            least = power_min[i] / (fastest if power_min[i] > 0 else slowest)
            _add_bell(bins, p / w, min(cv * abs(p) / w, min(most - p / w, p / w - least) / _BELL_ENDS[-1]), weight, w)
            continue

        # Power: a Beta between the extremes, with time held at full load if the interval reaches it.
        capped = high >= full_kw > p
        span = (full_kw if capped else high) - low
        a, b, bottom, top = _shape((p - low) / span, p_var / span**2)
        if capped:  # some of the variance is the scatter at full load
            a, b, bottom, top = _shape(
                (p - low) / span, max(p_var - top * full_kw_std**2, _LEAST_OWN * p_var) / span**2
            )
        bend = _share_power(a, b, max(1 - bottom - top, 0.0), share)

        # Speed: along the turbine's curve, as far as its own mean, deviation and extremes allow.
        for k in range(_PIECES + 1):
            kw[k] = low + span * _ENDS[k] * (1 + bend * (1 - _ENDS[k]))
            along = min(max(kw[k] * (1 / curve_step_kw), 0.0), last_point)
            point = np.uint64(along)
            rpm[k] = curve[point] + (along - point) * (curve[point + np.uint64(1)] - curve[point])
        mean = bottom * rpm[0] + top * rpm[-1]
        square = bottom * rpm[0] ** 2 + top * rpm[-1] ** 2
        for k in range(_PIECES):
            middle = (rpm[k] + rpm[k + 1]) / 2
            mean += share[k] * middle
            square += share[k] * middle * middle
        followed = max(w_var - top * full_rpm_std**2, _LEAST_OWN * w_var) if capped else w_var
        stretch = min(math.sqrt(followed / max(square - mean * mean, 1e-12)), _MOST_STRETCH)
        if capped:  # and no further than to the speed of full load
            stretch = min(stretch, max(full_rpm - w, 0.0) / max(rpm[-1] - mean, 1e-12))
        for k in range(_PIECES + 1):
            rpm[k] = min(max(w + stretch * (rpm[k] - mean), slowest), fastest)

        at = kw[0] / rpm[0]
        narrowest = 1e-5 * (abs(low) + span) / w
        time_before = 0.0
        turns_before = 0.0
        _add_bell(bins, at, 0.0, weight * bottom, rpm[0])
        for k in range(_PIECES):
            end = max(kw[k + 1] / rpm[k + 1], at + narrowest)
            middle = (rpm[k] + rpm[k + 1]) / 2
            slope = weight * share[k] / (end - at)
            _add(bins, at, slope - time_before, slope * middle - turns_before, 0.0, 0.0)
            totals[0] += weight * share[k]
            totals[1] += weight * share[k] * middle
            at = end
            time_before = slope
            turns_before = slope * middle
        _add(bins, at, -time_before, -turns_before, 0.0, 0.0)
        if top > 0:
            _add_bell(
                bins, at, min(full_cv * at, (most - at) / _BELL_ENDS[-1]) if capped else 0.0, weight * top, rpm[-1]
            )
