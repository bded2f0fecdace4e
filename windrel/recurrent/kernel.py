"""One sweep over the rows at risk: the log-likelihood of the NHPP with gamma frailty, its score and information.

In phase k the intensity at age t is exp(level_k + x'b) (t / pivot_k) ** shape_k / t, whose logarithm is linear
in every parameter. The parameters are, in order: each phase's level and shape, the varying covariates'
coefficients, the constant ones', and the frailty variance theta.
"""

import math

import numpy as np
from numba import njit


@njit(cache=True, error_model="numpy", fastmath={"contract"})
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
    expected: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
) -> float:
    """Return the log-likelihood, short of a constant, and fill the last three arrays, which come as zeros.

    Failures enter through `totals`, which multiply the parameters, each unit's `counts`, and `tails[k]`, the
    weight of the units with more than k. `expected` is each unit's H, its failures at a frailty of 1.
    """
    phases, moving, last = len(log_pivots), len(varying), len(parameters) - 1
    base = 2 * phases
    fixed = base + moving
    theta, value = parameters[last], 0.0
    first, second, sums = np.zeros(last), np.zeros((fixed, fixed)), np.zeros((moving, moving + 2))
    for unit in range(len(weights)):
        weight = weights[unit]
        if weight == 0:
            continue
        linear, total = 0.0, 0.0
        for j in range(fixed, last):
            linear += parameters[j] * constant[unit, j - fixed]
        for j in range(base, fixed):
            first[j] = 0.0
            for m in range(base, j + 1):
                second[j, m] = 0.0
        for phase in range(phases):
            at, pivot = 2 * phase, log_pivots[phase]
            # The integrals below divide by the shape. Late entry lets it pass through zero.
            shape = parameters[at + 1] if abs(parameters[at + 1]) > 1e-5 else 1e-5
            level, floor, ceiling = parameters[at] + linear, log_edges[phase], log_edges[phase + 1]
            sum0, sum1, sum2, reached, power = 0.0, 0.0, 0.0, math.inf, 0.0
            for row in range(offsets[unit], offsets[unit + 1]):
                low, high = max(log_start[row], floor) - pivot, min(log_stop[row], ceiling) - pivot
                if high <= low:
                    continue
                before = power if low == reached else math.exp(level + shape * low)
                reached, power, effect = high, math.exp(level + shape * high), 0.0
                for j in range(moving):
                    effect += parameters[base + j] * varying[j, row]
                factor = math.exp(effect) if moving else 1.0
                step0, step1 = factor * (power - before), factor * (high * power - low * before)
                sum0, sum1 = sum0 + step0, sum1 + step1
                sum2 += factor * (high * high * power - low * low * before)
                for j in range(moving):
                    x = varying[j, row]
                    sums[j, 0] += step0 * x
                    sums[j, 1] += step1 * x
                    for m in range(j + 1):
                        sums[j, 2 + m] += step0 * x * varying[m, row]
            inverse = 1 / shape
            part = sum0 * inverse
            total += part
            first[at] = second[at, at] = part
            first[at + 1] = second[at + 1, at] = (sum1 - part) * inverse
            second[at + 1, at + 1] = (sum2 - 2 * first[at + 1]) * inverse
            for j in range(moving):
                second[base + j, at] = sums[j, 0] * inverse
                second[base + j, at + 1] = (sums[j, 1] - second[base + j, at]) * inverse
                first[base + j] += second[base + j, at]
                sums[j, 0] = sums[j, 1] = 0.0
                for m in range(j + 1):
                    second[base + j, base + m] += sums[j, 2 + m] * inverse
                    sums[j, 2 + m] = 0.0
        for j in range(fixed, last):
            first[j] = total * constant[unit, j - fixed]
        expected[unit], count, y = total, counts[unit], theta * total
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
        frailty, cross = weight * (1 + theta * count) * shrink, weight * (count - total) * shrink * shrink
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
