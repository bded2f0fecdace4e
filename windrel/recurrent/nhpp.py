"""The power-law NHPP with gamma frailty, late entry and time-dependent covariates (Pelka and Fischer, 2023)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from windrel.errors import require_failures
from windrel.exposure.histories import Histories
from windrel.exposure.intervals import prepare
from windrel.exposure.terms import Term, by_covariate
from windrel.recurrent import clustered, estimable
from windrel.recurrent.likelihood import Likelihood, Point
from windrel.recurrent.newton import ROUGH, maximise
from windrel.recurrent.result import NhppFit
from windrel.settings.recurrent import Covariate

# A standard error above this, for one deviation of a covariate, means that its estimate is running off.
_LARGEST_ERROR = 100.0


def fit_nhpp(
    intervals: Any,
    covariates: Sequence[str | Covariate] = (),
    *,
    frailty: bool = True,
    cluster: str | None = None,
    tests: bool = False,
) -> NhppFit:
    """Estimate how a repairable unit's failure rate changes with its age and its covariates.

    The model is a non-homogeneous Poisson process, fitted by maximum likelihood. A unit of age t fails at the rate

        z * (shape / scale) * (t / scale) ** (shape - 1) * exp(x'b)

    where x holds its covariates, and z, its frailty, is a gamma multiplier with mean 1.

    Args:
        intervals: A polars or pandas frame, with a row for each stretch in which a unit was observed. `unit` names
            the turbine. `start` and `stop` are ages, in any one unit of time. `events` is the number of failures at
            the age `stop`. Observation may begin late and have gaps. End a row at each failure: counts gathered at
            the end of a year look like ageing.
        covariates: Columns of `intervals`, which may change from row to row. Text is categorical. Use a `Covariate`
            for a logarithm or a reference level. Rows that lack a value are left out, with a warning.
        frailty: Whether units may differ beyond their covariates. If False, z is 1.
        cluster: A column, such as the farm, whose units may fail alike. Adds clustered standard errors if it has
            three values or more.
        tests: Whether to add a likelihood-ratio test of each covariate and of the frailty.

    Returns:
        An `NhppFit`. A `shape` above 1 means wear, and below 1 early failures. `scale` is in the unit of the ages.
        exp(`coefficients[name]`) multiplies the rate for each further unit of that covariate. Check `converged`
        before using any of them.

    Raises:
        ValueError: A column is missing, or an interval is reversed, overlaps another, or starts before age 0.
        NotEstimable: Failures are too few, or a covariate is constant, follows from others, or has a level that
            never failed.

    References:
        Pelka and Fischer (2023), "Modeling the Effect of Environmental and Operating Conditions on Power Converter
            Reliability in Wind Turbines with Time-Dependent Covariates", ESREL 2023,
            doi:10.3850/978-981-18-8071-1_P376-cd.
    """
    data = prepare(intervals, covariates, cluster)
    return replace(fit_histories(data.histories, data.terms, frailty=frailty, tests=tests), missing=data.missing)


def fit_histories(
    histories: Histories,
    terms: Sequence[Term],
    *,
    frailty: bool = True,
    tests: bool = False,
    ages: tuple[float, float] = (0.0, np.inf),
    components: Sequence[dict[str, float]] = (),
) -> NhppFit:
    """Fit some of the histories' terms between two ages.

    The terms named in `components`, which are loadings of their standardised values, enter through those alone.
    """
    names = [term.name for term in terms]
    require_failures(histories.counts(*ages).sum(), len(names) + 3, "This model")
    if not any(name in histories.exposure.varying for name in names):
        histories = histories.collapsed()
    histories = replace(histories, constant={n: v for n, v in histories.constant.items() if n in names})
    estimable.check_terms(histories, terms, ages)
    likelihood = Likelihood(histories, ages)
    basis = _basis(likelihood, names, frailty, components)
    point, found = maximise(likelihood, basis)
    covariance = _covariance(point, basis) if found else None
    if covariance is None:
        _check_varying_aliases(likelihood, names)
        return _result(likelihood, terms, point, None, frailty)
    fit = replace(_result(likelihood, terms, point, covariance, frailty), degrees_of_freedom=basis.shape[1])
    if histories.cluster is not None:
        fit = _with_clusters(fit, likelihood, point, basis, histories.cluster)
    if tests:
        fit = _with_tests(fit, likelihood, point, basis, covariance)
    return fit


def likelihood_ratio_p(gain: float, degrees: int) -> float:
    """The p-value of a gain in log-likelihood."""
    return float(special.chdtrc(degrees, max(2 * gain, 0.0)))


def _basis(likelihood: Likelihood, names: list[str], frailty: bool, loadings: Sequence[dict[str, float]]) -> np.ndarray:
    rotated = {name for component in loadings for name in component}
    plain = likelihood.basis([name for name in names if name not in rotated], frailty)
    axes = np.zeros((likelihood.size, len(loadings)))
    for column, component in enumerate(loadings):
        axes[[likelihood.index(name) for name in component], column] = list(component.values())
    return np.hstack([axes, plain])


def _covariance(point: Point, basis: np.ndarray) -> np.ndarray | None:
    """The inverse of the observed information, or None if that leaves an estimate undetermined."""
    on_boundary = bool(basis[-1, -1]) and point.parameters[-1] == 0
    free = basis[:, :-1] if on_boundary else basis
    information = free.T @ point.information @ free
    scales = np.sqrt(np.diag(information))
    if np.linalg.eigvalsh(information / np.outer(scales, scales))[0] < 1e-11:
        return None
    covariance = free @ np.linalg.inv(information) @ free.T
    if on_boundary:
        covariance[-1, -1] = 2 / (point.expected**2).sum()  # from the expected information at zero
    return covariance if np.diag(covariance)[2:-1].max(initial=0.0) < _LARGEST_ERROR**2 else None


def _check_varying_aliases(likelihood: Likelihood, names: list[str]) -> None:
    """At a constant intensity the information holds the covariates' moments over the time at risk."""
    information = likelihood.at(likelihood.start()).information
    at = [likelihood.index(name) for name in names]
    moments = information[np.ix_(at, at)] - np.outer(information[0, at], information[0, at]) / information[0, 0]
    scales = np.sqrt(np.maximum(np.diag(moments), 1e-300))
    estimable.check_aliases(names, moments / np.outer(scales, scales))


def _result(
    likelihood: Likelihood, terms: Sequence[Term], point: Point, covariance: np.ndarray | None, frailty: bool
) -> NhppFit:
    names = [term.name for term in terms]
    used = likelihood.weights > 0
    at = [0, 1, *(likelihood.index(name) for name in names), likelihood.size - 1]
    scales = np.r_[1, 1, likelihood.spreads, 1][at]
    centres = np.r_[0, 0, likelihood.centres, 0][at][2:-1]
    unknown = math.nan if covariance is None else 0.0
    estimates = point.parameters[at] / scales + unknown
    covariance = (point.information if covariance is None else covariance)[np.ix_(at, at)]
    covariance = covariance / np.outer(scales, scales) + unknown
    errors = np.sqrt(np.diag(covariance))
    level, shape = estimates[:2]
    log_pivot = likelihood.log_pivots[0]
    status = "not_converged" if math.isnan(unknown) else "ok" if shape > 0 else "shape_not_positive"
    with np.errstate(all="ignore"):
        scale = np.exp(log_pivot - (level - estimates[2:-1] @ centres - np.log(shape)) / shape)
    return NhppFit(
        coefficients=dict(zip(names, estimates[2:-1].tolist(), strict=True)),
        std_errors=dict(zip(names, errors[2:-1].tolist(), strict=True)),
        shape=float(shape),
        scale=float(scale),
        frailty_variance=float(estimates[-1]),
        log_likelihood=float(point.value + unknown),
        converged=status == "ok",
        status=status,
        shape_std_error=float(errors[1]),
        frailty_std_error=float(errors[-1]) if frailty else math.nan,
        reference_age=math.exp(log_pivot),
        reference_rate=math.exp(level - log_pivot),
        centres=dict(zip(names, centres.tolist(), strict=True)),
        failures=int(likelihood.counts.sum()),
        units=int(used.sum()),
        time_at_risk=float(likelihood.time.sum()),
        terms=tuple(terms),
        covariance=covariance,
        unit_failures=pl.DataFrame(
            {
                "unit": likelihood.histories.units.filter(used),
                "failures": likelihood.counts[used].astype(np.int64),
                "expected": point.expected[used] + unknown,
            }
        ),
    )


def _with_clusters(fit: NhppFit, likelihood: Likelihood, point: Point, basis: np.ndarray, of: np.ndarray) -> NhppFit:
    clusters = len(np.unique(of[likelihood.weights > 0]))
    if clusters < clustered.MIN_CLUSTERS:
        return replace(fit, clusters=clusters)
    errors = np.sqrt(clustered.jackknife_variances(likelihood, point, basis, of)) / np.r_[1, 1, likelihood.spreads, 1]
    by_name = {name: float(errors[likelihood.index(name)]) for name in fit.coefficients}
    return replace(fit, clusters=clusters, cluster_std_errors=by_name, shape_cluster_std_error=float(errors[1]))


def _with_tests(
    fit: NhppFit, likelihood: Likelihood, point: Point, basis: np.ndarray, covariance: np.ndarray
) -> NhppFit:
    frailty = bool(basis[-1, -1])
    names = set(fit.coefficients)
    whole = likelihood.basis(names, frailty)
    # Components that were dropped tie the terms together, so a term alone is tested without that tie.
    best = point if whole.shape == basis.shape else maximise(likelihood, whole, point.parameters)[0]

    def test(left_out: list[str], at: list[int], keep_frailty: bool) -> float:
        start = point.parameters - covariance[:, at] @ np.linalg.solve(covariance[np.ix_(at, at)], point.parameters[at])
        start[-1] = max(start[-1], 0.0)
        smaller, found = maximise(likelihood, likelihood.basis(names - set(left_out), keep_frailty), start, ROUGH)
        return likelihood_ratio_p(best.value - smaller.value, len(at)) if found else math.nan

    groups = by_covariate(fit.terms)
    p_values = {name: test(terms, [likelihood.index(t) for t in terms], frailty) for name, terms in groups.items()}
    if not frailty:
        return replace(fit, p_values=p_values)
    # No frailty lies on the boundary, where the statistic is 0 half of the time.
    halved = test([], [likelihood.size - 1], False) / 2 if fit.frailty_variance > 0 else 1.0
    return replace(fit, p_values=p_values, frailty_p_value=halved)
