"""Minimise the penalised negative log-likelihood of a count model by an active-set Newton method.

`design` has a row for each parameter, and `equation` says which linear predictor that row feeds: the log of the
count's mean, the logit of a structural zero, or log theta. A model lacks the equations that no row feeds.
The functions share a file because numba's cache notices a change only in the file of the function called.
"""

import math
from typing import Any

import numpy as np
from numba import int64, njit, uint64

COUNT = 0
ZERO = 1
DISPERSION = 2
_BLOCK = 512  # Rows summed at a time, so that they stay in the processor's cache however many there are.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}  # Never called from Python: less to compile.
_inner = njit(**_INNER)


@_inner
def _loss(
    design: np.ndarray,
    equation: np.ndarray,
    counts: np.ndarray,
    offset: np.ndarray,
    tails: np.ndarray,
    point: np.ndarray,
    rows: np.ndarray,
) -> float:
    """Minus the mean log-likelihood, short of log y!. `tails[k]` is the number of counts above k.

    Fills `rows` with each row's derivatives by the three predictors: the first in 0 to 2, and the second by
    predictors a <= b in 3 + a + b (b + 1) / 2.
    """
    size = len(counts)
    inflated = False
    dispersed = equation[-1] == DISPERSION
    for i in range(size):
        rows[COUNT, i], rows[ZERO, i] = offset[i], 0.0
    for j in range(len(point)):
        which = equation[j]
        coefficient = point[j]
        inflated |= which == ZERO
        if coefficient != 0 and which != DISPERSION:
            for i in range(size):
                rows[which, i] += coefficient * design[j, i]
    theta = math.exp(point[-1]) if dispersed else 1.0
    inverse = 1 / theta
    total = 0.0
    for i in range(size):
        y = counts[i]
        eta = rows[COUNT, i]
        logit = rows[ZERO, i]
        mean = math.exp(min(eta, 200.0))
        t = et = tt = z = zz = ez = zt = 0.0
        if dispersed:
            ratio = mean * inverse
            shrink = 1 / (1 + ratio)
            log = math.log1p(ratio)
            value = y * eta - (y + theta) * log
            e = (y - mean) * shrink
            ee = -(mean + y * ratio) * shrink * shrink
            et = e * ratio * shrink
            t = (y * ratio + mean) * shrink - theta * log
            tt = mean * shrink - theta * log - et
        else:
            value = y * eta - mean
            e = y - mean
            ee = -mean
        if inflated:
            odds = math.exp(-abs(logit))
            scale = 1 / (1 + odds)
            prior = scale if logit > 0 else odds * scale
            z = -prior
            zz = -odds * scale * scale
            if y == 0:
                gap = math.exp(-abs(logit - value))
                larger = 1 / (1 + gap)
                counted = larger if value > logit else gap * larger
                both = gap * larger * larger
                z += gap * larger if value > logit else larger
                value = max(value, logit)
                scale = scale * (1 + gap)
                zz = zz + both
                ez = -both * e
                zt = -both * t
                ee = counted * ee + both * e * e
                et = counted * et + both * e * t
                tt = counted * tt + both * t * t
                e = counted * e
                t = counted * t
            value += math.log(scale) - max(logit, 0.0)
        total += value
        rows[0, i], rows[1, i], rows[2, i], rows[3, i], rows[4, i] = e, z, t, ee, ez
        rows[5, i], rows[6, i], rows[7, i], rows[8, i] = zz, et, zt, tt
    if dispersed:
        # The gamma functions' ratio as a product, which stays exact as theta grows. Row 0 carries its derivatives.
        for k in range(1, len(tails)):
            share = k / (theta + k)
            total += tails[k] * math.log1p(k * inverse)
            rows[2, 0] -= tails[k] * share
            rows[8, 0] += tails[k] * share * (1 - share)
    return -total / size


@_inner
def _curvature(
    design: np.ndarray, equation: np.ndarray, rows: np.ndarray, active: np.ndarray, size: int, hessian: np.ndarray
) -> None:
    """The lower triangle of the loss's Hessian in the first `size` of the `active` parameters."""
    length = design.shape[1]
    for a in range(size):
        for b in range(a + 1):
            hessian[a, b] = 0.0
    for start in range(0, length, _BLOCK):
        first = uint64(start)
        last = uint64(min(start + _BLOCK, length))
        for a in range(size):
            j = active[a]
            for b in range(a + 1):
                k = active[b]
                total = 0.0
                pair = 3 + equation[k] + equation[j] * (equation[j] + 1) // 2
                for i in range(first, last):
                    total += design[j, i] * design[k, i] * rows[pair, i]
                hessian[a, b] -= total / length


@_inner
def _bounded_step(hessian: np.ndarray, size: int, work: np.ndarray, factor: np.ndarray, free: np.ndarray) -> bool:
    """Walk towards the quadratic model's minimum, holding each parameter that meets its bound.

    False if the model is not convex. `work` is laid out in `minimise`.
    """
    slope = work[0]
    diagonal = work[1]
    low = work[2]
    high = work[3]
    step = work[4]
    move = work[5]
    count = size
    left = 1.0
    for a in range(size):
        free[a] = a
        step[a] = 0.0
    while count:
        for a in range(count):
            for b in range(a + 1):
                total = hessian[free[a], free[b]] if b < a else diagonal[free[a]]
                for c in range(b):
                    total -= factor[a, c] * factor[b, c]
                if b < a:
                    factor[a, b] = total * factor[b, b]
                elif total > 1e-13 * abs(diagonal[free[a]]):
                    factor[a, a] = 1 / math.sqrt(total)
                else:
                    return False
            total = -left * slope[free[a]]
            for c in range(a):
                total -= factor[a, c] * move[c]
            move[a] = total * factor[a, a]
        reach = 1.0
        for a in range(count - 1, -1, -1):
            move[a] *= factor[a, a]
            for c in range(a):
                move[c] -= factor[a, c] * move[a]
            if move[a] != 0:
                reach = min(reach, ((high[free[a]] if move[a] > 0 else low[free[a]]) - step[free[a]]) / move[a])
        kept = 0
        for a in range(count):
            j = free[a]
            bound = high[j] if move[a] > 0 else low[j]
            if move[a] != 0 and (bound - step[j]) / move[a] <= reach * (1 + 1e-12):
                step[j] = bound
            else:
                step[j] += reach * move[a]
                free[kept] = j
                kept += 1
        if reach >= 1 or kept == count:
            break
        count = kept
        left = left * (1 - reach)
    return True


@njit(cache=True, **_OPTIONS)
def minimise(
    design: np.ndarray,
    equation: np.ndarray,
    counts: np.ndarray,
    offset: np.ndarray,
    tails: np.ndarray,
    point: np.ndarray,
    sparse: np.ndarray,
    ridge: np.ndarray,
    concavity: float,
    limit: np.ndarray,
    tolerance: float,
    iterations: int,
    hessian: np.ndarray,
    rows: np.ndarray,
    work: np.ndarray,
    factor: np.ndarray,
    indices: np.ndarray,
) -> tuple[float, float, bool]:
    """Move `point` to a local minimum within +-`limit`; return the objective, the loss and whether it got there.

    `sparse` and `ridge` are each parameter's lam alpha and lam (1 - alpha); `concavity` is 1 / gamma, or 0 for
    Enet. It has arrived when no parameter's squared slope exceeds `tolerance` times its curvature. With no
    `iterations`, it leaves the loss's whole Hessian in `hessian` and its gradient in `work[0]`. The last five
    arrays are room to work in.
    """
    terms, length = design.shape
    slope = work[0]
    diagonal = work[1]
    low = work[2]
    high = work[3]
    step = work[4]
    origin = work[6]
    plain = work[7]
    bend = work[8]
    active = indices[0]
    free = indices[1]
    size = terms - terms
    reach = 0.0
    descent = 0.0
    best = math.inf
    before = math.inf
    stretching = False
    objective = loss = 0.0
    done = 0
    while True:
        loss = objective = _loss(design, equation, counts, offset, tails, point, rows)
        for j in range(terms):
            bent = min(abs(point[j]), sparse[j] / concavity) if concavity else abs(point[j])
            objective += bent * (sparse[j] - concavity * bent / 2) + ridge[j] * point[j] * point[j] / 2
        if done:
            # The line search: halve a step that fails, and double one along which the objective hardly bends.
            gained = before - objective
            retry = True
            if stretching and not objective < best:
                reach = reach / 2
                stretching = False
                descent = 0.0
            elif not gained >= 1e-4 * reach * descent - 1e-13 * (1 + abs(before)):
                reach /= 2
                if reach < 1e-12:
                    for a in range(size):
                        point[active[a]] = origin[a]
                    return before, _loss(design, equation, counts, offset, tails, point, rows), False
            elif 1 <= reach < 16 and descent > 1e-11 and gained > 0.6 * reach * descent:
                reach = reach * 2
                stretching = True
                best = objective
            else:
                retry = False
            if retry:
                for a in range(size):
                    point[active[a]] = origin[a] + min(max(reach * step[a], low[a]), high[a])
                continue

        size = 0
        worst = 0.0
        largest = 4.0
        for j in range(terms):
            which = equation[j]
            now = point[j]
            gradient = 0.0
            second = 0.0
            pair = 3 + which + which * (which + 1) // 2
            for i in range(length):
                gradient -= design[j, i] * rows[which, i]
                second -= design[j, i] * design[j, i] * rows[pair, i]
            gradient = gradient / length + ridge[j] * now
            second = abs(second) / length + ridge[j] + 1e-18
            held = (now == 0 and abs(gradient) < sparse[j]) or (abs(now) >= limit[j] - 1e-9 and gradient * now < 0)
            if held and iterations:
                continue
            side = math.copysign(1.0, now if now != 0 else -gradient)
            pull = max(sparse[j] - concavity * abs(now), 0.0)
            active[size] = j
            origin[size] = now
            slope[size] = gradient + side * pull
            plain[size] = second
            bend[size] = concavity if pull > 0 and now != 0 else 0.0
            low[size] = -now if sparse[j] > 0 and side > 0 else min(-limit[j] - now, 0.0)
            high[size] = -now if sparse[j] > 0 and side < 0 else max(limit[j] - now, 0.0)
            worst = max(worst, slope[size] * slope[size] / second)
            largest = max(largest, abs(now))
            size += 1
        if iterations and (worst <= tolerance or done == iterations):
            return objective, loss, worst <= tolerance
        # Without the cast, numba would compile it a second time, for a size that is the constant 0.
        _curvature(design, equation, rows, active, int64(size), hessian)
        if not iterations:
            return objective, loss, False

        # Where the model is not convex, first leave out the penalty's concavity, then damp.
        solved = False
        damping = 1e-6
        for attempt in range(30):
            for a in range(size):
                diagonal[a] = plain[a] * (1 + damping * (attempt > 1)) - bend[a] * (attempt == 0)
            solved = _bounded_step(hessian, int64(size), work, factor, free)
            if solved:
                break
            damping *= 30 if attempt < 3 else 3
        if not solved:
            return objective, loss, False
        descent = 0.0
        longest = 0.0
        for a in range(size):
            descent = descent - slope[a] * step[a]
            longest = max(longest, abs(step[a]))
        reach = min(1.0, largest / 2 / longest)
        before = objective
        best = objective
        stretching = False
        for a in range(size):
            point[active[a]] = origin[a] + reach * step[a]
        done += 1
