"""The objective as the methods state it, in plain SciPy, and its first-order conditions by differences."""

import numpy as np
from scipy import stats
from scipy.special import log_expit


def log_likelihood(data, response, exposure, count, zero, theta):
    def linear(part):
        return sum((v * data[name].to_numpy() for name, v in part.items() if name != "intercept"), part["intercept"])

    y = data[response].to_numpy()
    mean = np.exp(linear(count)) * (data[exposure].to_numpy() if exposure else 1)
    plain = stats.nbinom.logpmf(y, theta, theta / (theta + mean)) if theta else stats.poisson.logpmf(y, mean)
    if not zero:
        return plain.sum()
    structural, counted = log_expit(linear(zero)), log_expit(-linear(zero)) + plain
    return np.where(y == 0, np.logaddexp(structural, counted), counted).sum()


def objective(data, response, fit, alpha=0.5, gamma=3.0):
    total = -log_likelihood(data, response, fit.exposure, fit.count, fit.zero, fit.theta) / data.height
    for part, lam in ((fit.count, fit.lam), (fit.zero, fit.lam_zero)):
        for name in part.keys() - {"intercept"} if fit.penalty else ():
            size, level = abs(part[name]) * data[name].std(ddof=0), lam * alpha
            if fit.penalty == "enet":
                total += level * size
            else:
                total += level * size - size**2 / (2 * gamma) if size <= gamma * level else gamma * level**2 / 2
            total += lam * (1 - alpha) * size**2 / 2
    return total


def first_order_violation(data, response, fit, alpha=0.5, gamma=3.0, step=1e-5):
    """The largest slope of the objective, on the standardised scale, in a direction in which it falls."""

    def loss(count=fit.count, zero=fit.zero, theta=fit.theta):
        return -log_likelihood(data, response, fit.exposure, count, zero, theta) / data.height

    worst = 0.0
    if fit.theta:
        worst = abs(loss(theta=fit.theta * np.exp(1e-4)) - loss(theta=fit.theta * np.exp(-1e-4))) / 2e-4
    for which, part, lam in (("count", fit.count, fit.lam), ("zero", fit.zero, fit.lam_zero)):
        for name in part.keys() - fit.dropped.keys():
            free = name == "intercept"
            centre, scale = (0, 1) if free else (data[name].mean(), data[name].std(ddof=0))
            ends = []
            for move in (step / scale, -step / scale):
                moved = part | {name: part[name] + move}
                moved["intercept"] -= move * centre
                ends.append(loss(**{which: moved}))
            slope, value, strength = (ends[0] - ends[1]) / (2 * step), part[name] * scale, 0 if free else lam or 0
            pull = max(strength * alpha - abs(value) / gamma * (fit.penalty == "mnet"), 0)
            slope += strength * (1 - alpha) * value
            worst = max(worst, abs(slope + np.sign(value) * pull) if value else abs(slope) - pull)
    return worst
