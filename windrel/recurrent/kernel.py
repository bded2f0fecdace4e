"""One sweep over the rows at risk: the log-likelihood of the NHPP with gamma frailty, its score and information.

In phase k the intensity at age t is exp(level_k + x'b) (t / pivot_k) ** shape_k / t, whose logarithm is linear
in every parameter. The parameters are, in order: each phase's level and shape, the varying covariates'
coefficients, the constant ones', and the frailty variance theta.
"""

import math
from typing import Any

import numpy as np
from numba import njit

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}  # Never called from Python: less to compile.


@njit(fastmath={"contract"}, forceinline=True, **_INNER)
def _exp(x: float) -> float:
    """exp, held within e ** +-300, with no branch and no call, so that a loop over it is vectorised."""
    x = min(max(x, -300.0), 300.0)
    twos = np.floor(x * 1.4426950408889634 + 0.5)
    r = x - twos * 6.93147180369123816490e-01 - twos * 1.90821492927058770002e-10
    r2 = r * r
    even = 1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600)))
    even = 1 + r2 * (1 / 2 + r2 * (1 / 24 + r2 * even))
    odd = 1 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800)))))
    return (even + r * odd) * np.int64((np.int32(twos) + 1023) << 52).view(np.float64)


@njit(cache=True, fastmath={"contract", "reassoc", "nsz"}, **_OPTIONS)
def sweep(
    parameters: np.ndarray,
    offsets: np.ndarray,
    log_start: np.ndarray,
    log_stop: np.ndarray,
    varying: np.ndarray,
    constant: np.ndarray,
    log_edges: np.ndarray,
    log_pivots: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    tails: np.ndarray,
    steps: np.ndarray,
    log_steps: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    expected: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
) -> float:
    """Return the log-likelihood, short of a constant, and fill the last three arrays, which come as zeros.

    Failures enter through `totals`, which multiply the parameters, each unit's `counts`, and `tails[k]`, the
    weight of the units with more than k. `expected` is each unit's H, its failures at a frailty of 1.
    The four arrays before it are room to work in: two for a unit's rows, and two for the derivatives of its H.
    """
    phases = len(log_pivots)
    moving = len(varying)
    last = len(parameters) - 1
    base = 2 * phases
    fixed = base + moving
    theta = parameters[last]
    value = 0.0
    for unit in range(len(weights)):
        weight = weights[unit]
        if weight == 0:
            continue
        linear = 0.0
        total = 0.0
        for j in range(fixed, last):
            linear += parameters[j] * constant[unit, j - fixed]
        for j in range(base, fixed):
            first[j] = 0.0
            for m in range(base, j + 1):
                second[j, m] = 0.0
        for phase in range(phases):
            at = 2 * phase
            pivot = log_pivots[phase]
            # The integrals below divide by the shape. Late entry lets it pass through zero.
            shape = parameters[at + 1] if abs(parameters[at + 1]) > 1e-5 else 1e-5
            level = parameters[at] + linear
            floor = log_edges[phase]
            ceiling = log_edges[phase + 1]
            begin = offsets[unit]
            end = offsets[unit + 1]
            while begin < end and log_stop[begin] <= floor:
                begin += 1
            while begin < end and log_start[end - 1] >= ceiling:
                end -= 1
            # Unsigned indices need no check for wrapping round, which would keep these loops from being vectorised.
            top = np.uint64(begin)
            rows = np.uint64(end - begin)
            sum0 = 0.0
            sum1 = 0.0
            sum2 = 0.0
            for row in range(rows):
                steps[row] = level
            for j in range(moving):
                coefficient = parameters[base + j]
                for row in range(rows):
                    steps[row] += coefficient * varying[j, top + row]
            for row in range(rows):
                low = max(log_start[top + row], floor) - pivot
                high = min(log_stop[top + row], ceiling) - pivot
                before = _exp(steps[row] + shape * low)
                after = _exp(steps[row] + shape * high)
                step = after - before
                log_step = high * after - low * before
                steps[row] = step
                log_steps[row] = log_step
                sum0 += step
                sum1 += log_step
                sum2 += high * high * after - low * low * before
            inverse = 1 / shape
            part = sum0 * inverse
            total += part
            first[at] = second[at, at] = part
            first[at + 1] = second[at + 1, at] = (sum1 - part) * inverse
            second[at + 1, at + 1] = (sum2 - 2 * first[at + 1]) * inverse
            for j in range(moving):
                sum0 = 0.0
                sum1 = 0.0
                for row in range(rows):
                    sum0 += steps[row] * varying[j, top + row]
                    sum1 += log_steps[row] * varying[j, top + row]
                second[base + j, at] = sum0 * inverse
                second[base + j, at + 1] = (sum1 - sum0 * inverse) * inverse
                first[base + j] += sum0 * inverse
                for m in range(j + 1):
                    sum2 = 0.0
                    for row in range(rows):
                        sum2 += steps[row] * varying[j, top + row] * varying[m, top + row]
                    second[base + j, base + m] += sum2 * inverse
        for j in range(fixed, last):
            first[j] = total * constant[unit, j - fixed]
        expected[unit] = total
        count = counts[unit]
        y = theta * total
        shrink = 1 / (1 + y)
        # log(1 + y) / y and its two derivatives; by their series where the closed forms cancel.
        if y < 1e-3:
            ratio = 1 - y * (1 / 2 - y * (1 / 3 - y * (1 / 4 - y / 5)))
            slope = -1 / 2 + y * (2 / 3 - y * (3 / 4 - y * 4 / 5))
            bend = 2 / 3 - y * (3 / 2 - y * 12 / 5)
        else:
            ratio = math.log(1 + y) / y
            slope = (shrink - ratio) / y
            bend = -(shrink * shrink + 2 * slope) / y
        value -= weight * (total + count * y) * ratio
        score[last] -= weight * total * (total * slope + count * shrink)
        information[last, last] += weight * total * total * (total * bend - count * shrink * shrink)
        frailty = weight * (1 + theta * count) * shrink
        cross = weight * (count - total) * shrink * shrink
        for j in range(last):
            score[j] -= frailty * first[j]
            information[last, j] += cross * first[j]
            outer = frailty * theta * shrink * first[j]
            if j < fixed:
                for m in range(j + 1):
                    information[j, m] += frailty * second[j, m] - outer * first[m]
            else:
                outer = frailty * constant[unit, j - fixed] - outer
                for m in range(j + 1):
                    information[j, m] += outer * first[m]
    for k in range(1, len(tails)):
        share = k / (1 + k * theta)
        value += tails[k] * math.log1p(k * theta)
        score[last] += tails[k] * share
        information[last, last] += tails[k] * share * share
    for j in range(last):
        value += totals[j] * parameters[j]
        score[j] += totals[j]
        for m in range(j + 1, last + 1):
            information[j, m] = information[m, j]
    return value
