"""The distribution function of a ratio of normal variables, summed over rows.

Standardised, power and speed are a round normal cloud at a distance R from the origin, and each torque u
is a line through the origin, at a signed distance from the cloud's centre of

    z(u) = (mean_w u - mean_P) / sqrt(sd_P² - 2 rho sd_P sd_w u + sd_w² u²).

Three forms cover every row, each to about 1e-7:

- Speed is never negative: F(u) = Phi(z), visited only near the mean. A row that spans many bins is summed
  on the coarsest of a few even grids that resolves it, and each grid is interpolated once, after all rows.
- The cloud misses the origin: Phi(z) still holds on either side of the line at right angles to the centre.
- The cloud covers the origin: the angle has a short Fourier series.

libm's erfc and atan do not vectorise, so both are Chebyshev interpolants here.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

LANES = 8  # edges are visited in whole vectors, so that no loop has a scalar remainder
_REACH = 5.4  # deviations; a normal has 3e-8 beyond
_HARMONICS = 17
_POINTS_A_SIDE = 12.0  # so a step of a grid is under half a deviation
_SMOOTH = 2.5  # with speed this many reaches above zero, a row is near enough to normal for a grid
GRIDS = 6
_LEVEL = np.array([steps.bit_length() for steps in range(2**GRIDS)])
_PER_STEP = 2.0 ** (1 - np.arange(GRIDS + 1))
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nnan", "nsz"}, "no_cfunc_wrapper": True}
kernel = njit(cache=True, nogil=True, **_OPTIONS)
# Never called from Python, so there is less to compile.
_inner = njit(**{**_OPTIONS, "no_cpython_wrapper": True})


def _odd_series(function: Callable[[float], float], reach: float, degree: int) -> tuple[float, ...]:
    """c such that function(x) = x sum_k c_k x^2k for |x| up to `reach`, and exactly so at `reach`."""
    over_x = np.vectorize(lambda square: function(math.sqrt(square)) / math.sqrt(square))
    series = Polynomial.cast(Chebyshev.interpolate(over_x, degree, domain=[0, reach**2]))
    scale = function(reach) / (reach * float(series(reach**2)))
    return tuple(scale * c for c in series.coef.astype(np.float64).tolist())


_PHI = _odd_series(lambda z: math.erf(z / math.sqrt(2)) / math.erf(_REACH / math.sqrt(2)) / 2, _REACH, 17)
_ATAN = _odd_series(math.atan, 1.0, 9)


@_inner
def _phi(z: float) -> float:
    z = min(max(z, -_REACH), _REACH)
    s = z * z
    c = _PHI
    s2 = s * s
    # Even and odd terms apart: two short chains of multiplications run side by side.
    even = c[8] + s2 * (c[10] + s2 * (c[12] + s2 * (c[14] + s2 * c[16])))
    odd = c[9] + s2 * (c[11] + s2 * (c[13] + s2 * (c[15] + s2 * c[17])))
    even = c[0] + s2 * (c[2] + s2 * (c[4] + s2 * (c[6] + s2 * even)))
    odd = c[1] + s2 * (c[3] + s2 * (c[5] + s2 * (c[7] + s2 * odd)))
    return 0.5 + z * (even + s * odd)


@_inner
def _atan(t: float) -> float:
    x = (abs(t) - 1) / (abs(t) + 1)
    s = x * x
    c = _ATAN
    series = c[5] + s * (c[6] + s * (c[7] + s * (c[8] + s * c[9])))
    series = c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * series))))
    return math.copysign(math.pi / 4 + x * series, t)


@_inner
def _around_origin(a: float, b: float, slope: float, shift: float, edges: np.ndarray, cdf: np.ndarray) -> None:
    """The distribution function of (a + x) / (b + y) at `slope * edges - shift`, for a² + b² up to `_REACH`².

    Harmonic k of the angle weighs (1 - exp(-2 v)) (I_{k-1/2}(v) + I_{k+1/2}(v)) / (2 I_{1/2}(v)), where
    v = (a² + b²) / 4. Miller's recurrence gives the Bessel functions, and Clenshaw's sums the series.
    """
    v = (a * a + b * b) / 4
    weight = np.empty(_HARMONICS + 1)
    bessel = 1.0
    higher = 0.0
    for k in range(_HARMONICS + 4, 0, -1):  # I_{k+1/2}(v) / v^k, in proportion
        bessel, higher = (2 * k + 1) * bessel + v * v * higher, bessel
        weight[min(k, _HARMONICS)] = bessel + v * higher
    factor = (1 - math.exp(-2 * v)) / (2 * bessel)
    for k in range(1, _HARMONICS + 1):
        weight[k] *= factor / k
        factor *= v
    distance = math.sqrt(a * a + b * b)
    a, b = (a / distance, b / distance) if distance > 0 else (0.0, 1.0)

    def series(twice_cosine: float) -> float:
        now = 0.0
        later = 0.0
        for k in range(_HARMONICS):
            now, later = twice_cosine * now + (weight[_HARMONICS - k] - later), now
        return now

    start = 2 * a * b * series(2 * (a * a - b * b))
    for j in range(len(edges)):
        t = slope * edges[j] - shift
        along = b + a * t
        across = b * t - a
        scale = 2 / (1 + t * t)
        waves = along * across * scale * series((along * along - across * across) * scale)
        cdf[j] = 0.5 + (_atan(t) + waves - start) * (1 / math.pi)


@_inner
def _whole_row(p: float, sp: float, w: float, sw: float, rho: float, edges: np.ndarray, cdf: np.ndarray) -> None:
    """One row's distribution function at every edge, where speed (mean `w`, at least 0) may be negative."""
    free = sp * math.sqrt(1 - rho * rho)
    free = free if free > 1e-40 else 0.0  # its square would underflow
    lean = p * sw - rho * w * sp
    if sw < 1e-40:  # a rotor at rest: the torque is infinite with the sign of the power
        for j in range(len(edges)):
            cdf[j] = _phi(-p / max(sp, 1e-200))
    elif free == 0 and abs(lean) <= 1e-12 * w * sp:  # power in proportion to speed
        for j in range(len(edges)):
            cdf[j] = (edges[j] > rho * sp / sw) * 1.0
    elif lean**2 + (w * free) ** 2 < (_REACH * sw * free) ** 2:
        _around_origin(lean / (sw * free), w / sw, sw / free, rho * sp / free, edges, cdf)
    else:
        sign = 1.0 if lean >= 0 else -1.0
        base = _phi(-sign * w / sw)
        for j in range(len(edges)):
            off = sw * edges[j] - rho * sp
            z = (w * edges[j] - p) / math.sqrt(off * off + (free * free + 1e-200))
            cdf[j] = base + math.copysign(1.0, w * free * free + lean * off) * sign * _phi(sign * z)


@kernel
def sum_ratio_cdfs(
    statistics: tuple[np.ndarray, ...], points: np.ndarray, starts: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """The weight of rows with power / speed under each point, and last of all rows; the same for weight * |speed|.

    `statistics` are power's mean and deviation, speed's, their correlation and the weight. `points` hold the
    edges and then the grids, each from its place in `starts`, a multiple of `LANES`. Each grid has twice the
    step of the one before, and a row adds to one of them or to the edges. `cells` is from `edges_under_cells`.
    """
    power, power_std, speed, speed_std, rho, weight = statistics
    rows = len(power)
    size = len(points)
    levels = len(starts) - 1
    edges = points[: starts[1]]
    time = np.zeros(size)
    turns = np.zeros(size)
    passed_time = np.zeros(size + levels)
    passed_turns = np.zeros(size + levels)
    lowest = np.empty(rows)
    highest = np.empty(rows)
    steps = np.empty(rows)
    cdf = np.empty(len(edges))
    all_time = 0.0
    all_turns = 0.0
    last_cell = len(cells) - 2.0
    per_step = 1 / (points[starts[1] + 1] - points[starts[1]])
    per_cell = last_cell / (edges[-1] - edges[0])
    for i in range(rows):  # the roots of z(u) = ±_REACH, and how many of the finest steps a grid may take
        p = power[i]
        w = speed[i]
        sp = _REACH * power_std[i]
        sw = _REACH * speed_std[i]
        lead = max(w * w - sw * sw, 1e-100)
        middle = p * w - rho[i] * sp * sw
        half = math.sqrt((p * sw - rho[i] * w * sp) ** 2 + (1 - rho[i] ** 2) * sp * sp * lead)
        lowest[i] = (middle - half) * (1 / lead)
        highest[i] = (middle + half) * (1 / lead)
        shorter_side = half * (1 / lead) - abs(middle * (1 / lead) - p / (w + 1e-100))
        steps[i] = shorter_side * per_step * (1 / _POINTS_A_SIDE) if abs(w) > _SMOOTH * sw else 0.0
    for i in range(rows):
        p = power[i]
        w = abs(speed[i])
        sp = power_std[i]
        sw = speed_std[i]
        p = -p if speed[i] < 0 else p
        own = weight[i]
        turning = weight[i] * w
        all_time += own
        all_turns += turning
        if w <= _REACH * sw + 1e-40:
            _whole_row(p, sp, w, sw, rho[i], edges, cdf)
            for j in range(len(edges)):
                time[j] += own * cdf[j]
                turns[j] += turning * cdf[j]
            continue
        level = np.uint64(_LEVEL[np.uint64(min(max(steps[i], 0.0), len(_LEVEL) - 1.0))])
        if level:
            begin = starts[level]
            origin = points[begin]
            scale = per_step * _PER_STEP[level]
            length = starts[level + np.uint64(1)] - begin
            first = begin + int(min(max((lowest[i] - origin) * scale + 1, 0.0), length))
            stop = begin + int(min(max((highest[i] - origin) * scale + 1, 0.0), length))
        else:
            first = cells[np.uint64(min(max((lowest[i] - edges[0]) * per_cell - 1e-6, 0.0), last_cell))]
            stop = cells[np.uint64(min(max((highest[i] - edges[0]) * per_cell + 1.000001, 0.0), last_cell + 1))]
        first = np.uint64(first & -LANES)
        stop = np.uint64((stop + LANES - 1) & -LANES)
        tied = rho[i] * sp
        free = (1 - rho[i] ** 2) * sp * sp + 1e-200
        for j in range(first, stop):
            off = sw * points[j] - tied
            share = _phi((w * points[j] - p) / math.sqrt(off * off + free))
            time[j] += own * share
            turns[j] += turning * share
        passed_time[stop + level] += own
        passed_turns[stop + level] += turning
    sums = np.empty((2, size + 1))
    sums[0, size] = all_time
    sums[1, size] = all_turns
    for grid in range(levels):
        own = 0.0
        turning = 0.0
        for j in range(starts[grid], starts[grid + 1]):
            own = own + passed_time[j + grid]
            turning = turning + passed_turns[j + grid]
            sums[0, j], sums[1, j] = time[j] + own, turns[j] + turning
    return sums
