"""The kernel of the method `bounded`: each row's torque as a distribution function of straight pieces.

A piece is entered as two changes of slope, so that a row costs the same however many bins it covers.
Torque is in kW per rpm here.
"""

import math

import numpy as np
from numba import njit

_PIECES = 16
_ENDS = np.linspace(0, 1, _PIECES + 1)
_MIDDLES = (_ENDS[:-1] + _ENDS[1:]) / 2
_LOG_RISE, _LOG_FALL = np.log(2 * _MIDDLES), np.log(2 - 2 * _MIDDLES)
# Five pieces of a bell, and their ends in deviations.
_BELL, _BELL_ENDS = np.array([1, 4, 6, 4, 1]) / 16, np.arange(-2.5, 3) * math.sqrt(12 / 13)
_MOST_STRETCH = 1.3  # a curve through ten-minute means is flatter than the true one, but by no more than this
kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "nnan", "nsz"})


@kernel
def _shape(mean: float, variance: float) -> tuple[float, float, float, float]:
    """Beta's a and b on [0, 1], both at least 1, and the shares at 0 and at 1 that then keep both moments."""
    inner = max(mean * (1 - mean) - variance, 0.0)
    a, b = mean * inner / variance, (1 - mean) * inner / variance
    if min(a, b) >= 1:
        return a, b, 0.0, 0.0
    gap = min(mean, 1 - mean)
    far = 2 * gap / (variance + gap * gap) - 2
    if far < 1:
        return 1.0, 1.0, 1 - mean - 3 * inner, mean - 3 * inner
    held = 1 - gap * (far + 1)
    return (far, 1.0, 0.0, held) if mean > 0.5 else (1.0, far, held, 0.0)


@kernel
def _torque_cv(power_cv: float, speed_cv: float, holds_torque: bool) -> float:
    return math.sqrt(max(power_cv**2 + (-(speed_cv**2) if holds_torque else speed_cv**2), 0.0))


@kernel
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
    hours, power, power_std, speed, speed_std, power_min, power_max, speed_min, speed_max = statistics
    full_kw, full_rpm, holds_torque, full_kw_std, full_rpm_std = full_load
    size, origin, last_cell = len(edges), edges[0], len(cells) - 2.0
    per_cell, last_point = last_cell / (edges[-1] - origin), len(curve) - 1.000001
    kinks, totals = np.zeros((size + 1, 4)), np.zeros(2)
    share, kw, rpm = np.zeros(_PIECES), np.zeros(_PIECES + 1), np.zeros(_PIECES + 1)
    torque, time, turns = np.zeros(_PIECES + 1), np.zeros(_PIECES + 2), np.zeros(_PIECES + 2)

    def place(at: float) -> np.uint64:
        index = np.uint64(cells[np.uint64(min(max((at - origin) * per_cell - 1e-6, 0.0), last_cell))])
        while index < size and edges[index] <= at:
            index += np.uint64(1)
        return index

    def add_point(at: float, weight: float, at_rpm: float) -> None:
        index = place(at)
        kinks[index, 2] -= weight
        kinks[index, 3] -= weight * at_rpm
        totals[0] += weight
        totals[1] += weight * at_rpm

    def add_kink(at: float, time_slope: float, turns_slope: float) -> None:
        index = place(at)
        kinks[index, 0] += time_slope
        kinks[index, 1] += turns_slope
        kinks[index, 2] += time_slope * at
        kinks[index, 3] += turns_slope * at

    def add_bell(at: float, std: float, weight: float, at_rpm: float) -> None:
        if std <= 1e-5 * abs(at):
            add_point(at, weight, at_rpm)
        else:
            before, scale = 0.0, weight / (std * (_BELL_ENDS[1] - _BELL_ENDS[0]))
            for k in range(len(_BELL_ENDS)):
                slope = _BELL[k] * scale if k < len(_BELL) else 0.0
                add_kink(at + std * _BELL_ENDS[k], slope - before, (slope - before) * at_rpm)
                before = slope
            totals[0] += weight
            totals[1] += weight * at_rpm

    for i in range(len(power)):
        weight, p, w, low, high = hours[i], power[i], speed[i], power_min[i], power_max[i]
        p_var, w_var, slowest, fastest = power_std[i] ** 2, speed_std[i] ** 2, speed_min[i], speed_max[i]
        if slowest < 0.5 * w or w < 0.6 * fastest:
            # A start or a stop: for part of the time the rotor idles, without torque.
            idling = max(slowest, 0.0)
            running = min(max(w + w_var / max(w - idling, 1e-9), w), fastest)
            part = min(max((w - idling) / max(running - idling, 1e-9), p / max(high, 1e-9), 0.01), 1.0)
            add_point(0.0, weight * (1 - part), idling)
            weight, p_var, p = weight * part, max((p_var + p * p) / part - (p / part) ** 2, 0.0), p / part
            w = idling + (w - idling) / part
            slowest, w_var = 0.7 * w, (0.05 * w) ** 2
        most = high / max(slowest, 1e-9)
        p_std = math.sqrt(p_var)
        at_full = p >= full_kw - 0.1 * p_std and p_std <= 0.15 * p
        low, high = max(low, p - 5 * p_std), min(high, p + 5 * p_std)
        if at_full or min(p - low, high - p) <= 1e-6 * abs(p):
            cv = _torque_cv(p_std / max(abs(p), 1e-9), math.sqrt(w_var) / w, holds_torque and at_full)
            add_bell(p / w, min(cv * abs(p) / w, (most - p / w) / _BELL_ENDS[-1]), weight, w)
            continue

        capped = high >= full_kw > p
        high = full_kw if capped else high
        span = high - low
        a, b, bottom, top = _shape((p - low) / span, p_var / span**2)
        if capped:  # some of the variance is the scatter at full load
            a, b, bottom, top = _shape((p - low) / span, max(p_var - top * full_kw_std**2, 0.3 * p_var) / span**2)
        if a + b > 60:
            a, b = a * 60 / (a + b), b * 60 / (a + b)
        total, centre = 0.0, 0.0
        for k in range(_PIECES):
            x = ((a - 1) * _LOG_RISE[k] + (b - 1) * _LOG_FALL[k]) * (1 / 256)
            x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))  # exp, in a form that vectorises
            for _ in range(8):
                x *= x
            share[k] = x
            total += x
            centre += x * _MIDDLES[k]
        # The pieces miss Beta's mean by a little: bend them, with their ends fixed.
        centre, inside = centre / total, max(1 - bottom - top, 0.0)
        room = centre * (1 - centre) * (a + b) / (a + b + 1)
        bend = min(max((a / (a + b) - centre) / room, -0.9), 0.9)
        for k in range(_PIECES + 1):
            kw[k] = low + span * _ENDS[k] * (1 + bend * (1 - _ENDS[k]))
            at = min(max(kw[k] / curve_step_kw, 0.0), last_point)
            point = np.uint64(at)
            rpm[k] = curve[point] + (at - point) * (curve[point + np.uint64(1)] - curve[point])

        # Speed follows power along the turbine's curve, as far as the speed's deviation allows.
        mean, square, scale = 0.0, 0.0, inside / total
        for k in range(_PIECES):
            share[k] *= scale
            middle = (rpm[k] + rpm[k + 1]) / 2
            mean += share[k] * middle
            square += share[k] * middle * middle
        mean += bottom * rpm[0] + top * rpm[_PIECES]
        square += bottom * rpm[0] ** 2 + top * rpm[_PIECES] ** 2
        followed = max(w_var - top * full_rpm_std**2, 0.0) if capped else w_var
        stretch = min(math.sqrt(followed / max(square - mean * mean, 1e-12)), _MOST_STRETCH)
        for k in range(_PIECES + 1):
            rpm[k] = min(max(w + stretch * (rpm[k] - mean), slowest), fastest)
        if capped:
            rpm[_PIECES] = min(max(full_rpm, w), fastest) if abs(rpm[_PIECES] / full_rpm - 1) < 0.05 else rpm[_PIECES]
        for k in range(_PIECES + 1):
            torque[k] = kw[k] / rpm[k]
        least = 1e-5 * (abs(low) + abs(high)) / w
        for k in range(_PIECES):
            torque[k + 1] = max(torque[k + 1], torque[k] + least)
        turned = 0.0
        for k in range(_PIECES):
            middle = (rpm[k] + rpm[k + 1]) / 2
            time[k + 1] = weight * share[k] / (torque[k + 1] - torque[k])
            turns[k + 1] = time[k + 1] * middle
            turned += share[k] * middle
        totals[0] += weight * inside
        totals[1] += weight * turned
        for k in range(_PIECES + 1):
            add_kink(torque[k], time[k + 1] - time[k], turns[k + 1] - turns[k])
        if bottom > 0:
            add_point(torque[0], weight * bottom, rpm[0])
        if top > 0:
            at = torque[_PIECES]
            cv = _torque_cv(full_kw_std / full_kw, full_rpm_std / full_rpm, holds_torque) if capped else 0.0
            add_bell(at, min(cv * at, (most - at) / _BELL_ENDS[-1]), weight * top, rpm[_PIECES])

    sums = np.zeros((2, size + 1))
    for kind in range(2):
        slope, offset = 0.0, 0.0
        for j in range(size):
            slope, offset = slope + kinks[j, kind], offset + kinks[j, kind + 2]
            sums[kind, j] = slope * edges[j] - offset
        sums[kind, size] = totals[kind]
    return sums
