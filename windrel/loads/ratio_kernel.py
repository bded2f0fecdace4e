"""The distribution function of a ratio of normal variables, summed over rows.

Standardised, power and speed are a round normal cloud at a distance R from the origin, and each torque u
is a line through the origin, at a signed distance from the cloud's centre of

    z(u) = (mean_w u - mean_P) / sqrt(sd_P² - 2 rho sd_P sd_w u + sd_w² u²).

Three forms cover every row, each to about 1e-7:

- Speed is never negative: F(u) = Phi(z), and only the edges near the mean are visited.
- The cloud misses the origin: Phi(z) still holds on either side of the line at right angles to the centre.
- The cloud covers the origin: the angle has a short Fourier series.

libm's erfc and atan do not vectorise, so both are Chebyshev interpolants here.
"""

import math
from collections.abc import Callable

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

LANES = 8  # edges are visited in whole vectors, so that no loop has a scalar remainder
_REACH = 5.4  # deviations; a normal has 3e-8 beyond
_HARMONICS = 20
kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "nnan", "nsz"})


def _odd_series(function: Callable[[float], float], reach: float, degree: int) -> tuple[float, ...]:
    """c such that function(x) = x sum_k c_k x^2k for |x| up to `reach`, and exactly so at `reach`."""
    over_x = np.vectorize(lambda square: function(math.sqrt(square)) / math.sqrt(square))
    series = Polynomial.cast(Chebyshev.interpolate(over_x, degree, domain=[0, reach**2]))
    scale = function(reach) / (reach * float(series(reach**2)))
    return tuple(scale * c for c in series.coef.astype(np.float64).tolist())


_PHI = _odd_series(lambda z: math.erf(z / math.sqrt(2)) / math.erf(_REACH / math.sqrt(2)) / 2, _REACH, 17)
_ATAN = _odd_series(math.atan, 1.0, 9)


@kernel
def _phi(z: float) -> float:
    z = min(max(z, -_REACH), _REACH)
    s, c = z * z, _PHI
    s2 = s * s
    # Even and odd terms apart: two short chains of multiplications run side by side.
    even = c[8] + s2 * (c[10] + s2 * (c[12] + s2 * (c[14] + s2 * c[16])))
    odd = c[9] + s2 * (c[11] + s2 * (c[13] + s2 * (c[15] + s2 * c[17])))
    even = c[0] + s2 * (c[2] + s2 * (c[4] + s2 * (c[6] + s2 * even)))
    odd = c[1] + s2 * (c[3] + s2 * (c[5] + s2 * (c[7] + s2 * odd)))
    return 0.5 + z * (even + s * odd)


@kernel
def _atan(t: float) -> float:
    x = (abs(t) - 1) / (abs(t) + 1)
    s, c = x * x, _ATAN
    series = c[5] + s * (c[6] + s * (c[7] + s * (c[8] + s * c[9])))
    series = c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * series))))
    return math.copysign(math.pi / 4 + x * series, t)


@kernel
def _around_origin(a: float, b: float, t: np.ndarray, work: np.ndarray, cdf: np.ndarray) -> None:
    """The distribution function of (a + x) / (b + y) at `t`, for a² + b² up to `_REACH`².

    Harmonic k of the angle weighs (1 - exp(-2 v)) (I_{k-1/2}(v) + I_{k+1/2}(v)) / (2 I_{1/2}(v)), where
    v = (a² + b²) / 4. Clenshaw's recurrence sums the series.
    """
    v = (a * a + b * b) / 4
    weight, turn, now, later = work[0], work[1], work[2], work[3]
    harmonics = min(_HARMONICS, int(5 + 5.6 * math.sqrt(v)))
    ratio = 0.0
    for k in range(harmonics + 4, 0, -1):
        weight[k] = ratio = v / (2 * k + 1 + v * ratio)
    bessel = (1 - math.exp(-2 * v)) / 2
    for k in range(1, harmonics + 1):
        ratio = weight[k]
        weight[k] = bessel * (1 + ratio) / k
        bessel *= ratio
    if v < 1e-200:
        a, b = 0.0, 1.0
    norm = a * a + b * b
    for j in range(len(t)):
        along, across = b + a * t[j], b * t[j] - a
        scale = 2 / (norm * (1 + t[j] * t[j]))
        turn[j], cdf[j], now[j], later[j] = (along**2 - across**2) * scale, along * across * scale, 0.0, 0.0
    start_turn, start_now, start_later = 2 * (a * a - b * b) / norm, 0.0, 0.0
    for k in range(harmonics, 0, -1):
        term = weight[k]
        start_now, start_later = term + start_turn * start_now - start_later, start_now
        for j in range(len(t)):
            now[j], later[j] = term + turn[j] * now[j] - later[j], now[j]
    start = 2 * a * b / norm * start_now
    for j in range(len(t)):
        cdf[j] = 0.5 + (_atan(t[j]) + cdf[j] * now[j] - start) * (1 / math.pi)


@kernel
def _whole_row(
    p: float, sp: float, w: float, sw: float, rho: float, edges: np.ndarray, work: np.ndarray, cdf: np.ndarray
) -> None:
    """One row's distribution function at every edge, where speed (mean `w`, at least 0) may be negative."""
    free = sp * math.sqrt(1 - rho * rho)
    lean = p * sw - rho * w * sp
    if sw == 0:  # a rotor at rest: the torque is infinite with the sign of the power
        share = _phi(-p / sp) if sp > 0 else (p < 0) * 1.0
        for j in range(len(edges)):
            cdf[j] = share if sp > 0 or p != 0 else (edges[j] > 0) * 1.0
    elif free == 0 and abs(lean) <= 1e-12 * w * sp:  # power in proportion to speed
        for j in range(len(edges)):
            cdf[j] = (edges[j] > rho * sp / sw) * 1.0
    elif lean**2 + (w * free) ** 2 < (_REACH * sw * free) ** 2:
        t = work[4, : len(edges)]
        for j in range(len(edges)):
            t[j] = (sw * edges[j] - rho * sp) * (1 / free)
        _around_origin(lean / (sw * free), w / sw, t, work, cdf)
    else:
        sign = 1.0 if lean >= 0 else -1.0
        base = _phi(-sign * w / sw)
        for j in range(len(edges)):
            off = sw * edges[j] - rho * sp
            z = (w * edges[j] - p) / math.sqrt(off * off + (free * free + 1e-200))
            cdf[j] = base + math.copysign(1.0, w * free * free + lean * off) * sign * _phi(sign * z)


@kernel
def sum_ratio_cdfs(
    power: np.ndarray,
    power_std: np.ndarray,
    speed: np.ndarray,
    speed_std: np.ndarray,
    rho: np.ndarray,
    weight: np.ndarray,
    edges: np.ndarray,
    cells: np.ndarray,
) -> np.ndarray:
    """The weight of all rows with power / speed under each edge; and the same with weight times |speed|.

    `edges` are padded to a multiple of `LANES`. `cells` cuts their span into equal cells, and gives the
    number of edges under each cell's start.
    """
    size, rows = len(edges), len(power)
    time, turns, cdf = np.zeros(size), np.zeros(size), np.zeros(size)
    passed, work = np.zeros((2, size + 1)), np.zeros((5, size + _HARMONICS + 5))
    lowest, highest = np.zeros(rows), np.zeros(rows)
    origin, last_cell = edges[0], len(cells) - 2.0
    per_cell = last_cell / (edges[-1] - origin)
    for i in range(rows):  # the roots of z(u) = ±_REACH, as cells
        p, w, sp, sw = power[i], speed[i], _REACH * power_std[i], _REACH * speed_std[i]
        lead, middle = max(w * w - sw * sw, 1e-100), p * w - rho[i] * sp * sw
        half = math.sqrt(max((p * sw - rho[i] * w * sp) ** 2 + (1 - rho[i] ** 2) * sp * sp * lead, 0.0))
        scale = per_cell / lead
        lowest[i] = min(max((middle - half) * scale - origin * per_cell - 1e-6, 0.0), last_cell)
        highest[i] = min(max((middle + half) * scale - origin * per_cell + 1.000001, 0.0), last_cell + 1)
    for i in range(rows):
        p, w, sp, sw = power[i], abs(speed[i]), power_std[i], speed_std[i]
        p = -p if speed[i] < 0 else p
        own, turning = weight[i], weight[i] * w
        if w <= _REACH * sw + 1e-40:
            _whole_row(p, sp, w, sw, rho[i], edges, work, cdf)
            for j in range(size):
                time[j] += own * cdf[j]
                turns[j] += turning * cdf[j]
            continue
        first = cells[np.uint64(lowest[i])] & -LANES
        stop = (cells[np.uint64(highest[i])] + LANES - 1) & -LANES
        tied, free = rho[i] * sp, (1 - rho[i] ** 2) * sp * sp + 1e-200
        for j in range(np.uint64(first), np.uint64(stop)):
            off = sw * edges[j] - tied
            share = _phi((w * edges[j] - p) / math.sqrt(off * off + free))
            time[j] += own * share
            turns[j] += turning * share
        passed[0, np.uint64(stop)] += own
        passed[1, np.uint64(stop)] += turning
    sums, own, turning = np.zeros((2, size)), 0.0, 0.0
    for j in range(size):
        own, turning = own + passed[0, j], turning + passed[1, j]
        sums[0, j], sums[1, j] = time[j] + own, turns[j] + turning
    return sums
