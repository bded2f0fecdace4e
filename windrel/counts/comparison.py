"""Models fitted to the same rows and folds, set against a constant rate, and the one to recommend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtrit

from windrel.counts.families import FAMILIES
from windrel.counts.fit import fit_counts
from windrel.counts.months import TURBULENCE
from windrel.counts.result import CountFit
from windrel.errors import NotEstimable
from windrel.glossary.levels import UPPER_95
from windrel.settings.counts import CountSettings

_LEVEL = UPPER_95  # One-sided.
_FAILURES_PER_PARAMETER = 2


@dataclass(frozen=True)
class Candidate:
    """A model to fit."""

    name: str
    family: str
    method: str
    covariates: tuple[str, ...]

    @property
    def memory(self) -> bool:
        return any(name.startswith("previous_") for name in self.covariates)

    @property
    def turbulence(self) -> bool:
        return any(name in TURBULENCE for name in self.covariates)


CONSTANT = Candidate("constant", "poisson", "mle", ())


def candidates(models: Sequence[str], covariates: Sequence[str], suffix: str = "") -> list[Candidate]:
    """Candidates for names such as `zinb_mnet`."""
    named = ((model, *model.split("_")) for model in dict.fromkeys(models))
    return [Candidate(model + suffix, family, method, tuple(covariates)) for model, family, method in named]


class Comparison:
    """The constant rate and the candidates on `rows`. `fits` holds those that converged; `outcomes` says of all."""

    def __init__(self, rows: pl.DataFrame, models: Sequence[Candidate], settings: CountSettings) -> None:
        self.rows = rows
        self.models = [CONSTANT, *models]
        self._settings = settings
        self._folds_by = "time" if settings.folds_by == "farm" and rows["farm"].n_unique() < 3 else settings.folds_by
        self.fits: dict[str, CountFit] = {}
        self.outcomes: dict[str, tuple[str, str | None]] = {}
        for model in self.models:
            try:
                fit = self._fit(model)
            except NotEstimable as lack:
                if model is CONSTANT:
                    raise
                self.outcomes[model.name] = lack.status, lack.reason
            else:
                self.outcomes[model.name] = fit.status, fit.reason
                self.fits |= {model.name: fit} if fit.converged else {}
        counts = rows["failures"].to_numpy()
        self._held = {name: fit.cross_validation for name, fit in self.fits.items() if fit.cross_validation}
        self._squares = {name: (held.predicted - counts) ** 2 for name, held in self._held.items()}
        self.recommended, self.recommendation = self._recommend()

    def _fit(self, model: Candidate) -> CountFit:
        family = FAMILIES[model.family]
        settings = self._settings
        parameters = (1 + len(model.covariates)) * (1 + family.inflated) + family.dispersed
        needed = _FAILURES_PER_PARAMETER * parameters
        if model.method == "mle" and min(self.rows.height, int(self.rows["failures"].sum())) < needed:
            reason = f"Its {parameters} parameters need {needed} failures and as many months. Use a penalised model."
            raise NotEstimable("too_many_covariates", reason)
        return fit_counts(
            self.rows,
            "failures",
            model.covariates,
            family=model.family,
            exposure="turbine_months",
            penalty=None if model.method == "mle" else model.method,
            alpha=settings.alpha,
            gamma=settings.gamma,
            seed=settings.seed,
            folds=settings.folds,
            fold_groups="farm" if self._folds_by == "farm" else None,
            fold_time="month" if self._folds_by == "time" else None,
            criterion=settings.criterion,
            validate=True,
        )

    def gain(self, name: str, over: str = CONSTANT.name) -> tuple[float, float, bool]:
        """The share of another's held-out squared error that a model removes, its error, and if it is beyond chance.

        Differences are paired by row. Where folds are farms or blocks of time, a fold is one observation.
        """
        differences = self._squares[over] - self._squares[name]
        whole = max(self._squares[over].sum(), 1e-9)
        if self._folds_by != "random":
            differences = np.bincount(self._held[over].fold, differences)
        share = differences.sum() / whole
        error = differences.std(ddof=1) * np.sqrt(len(differences)) / whole
        return float(share), float(error), bool(share > max(stdtrit(len(differences) - 1, _LEVEL) * error, 1e-4))

    def beats_constant(self, name: str) -> bool:
        fit = self.fits[name]
        has_covariates = any(value for part in (fit.count, fit.zero) for value in list(part.values())[1:])
        return has_covariates and self.gain(name)[2]

    def _recommend(self) -> tuple[str, str]:
        others = sorted(list(self.fits)[1:], key=lambda name: self._squares[name].sum())
        if not others:
            return CONSTANT.name, "No model with covariates could be fitted, so the constant rate stands."
        better = [name for name in others if self.beats_constant(name)]
        if not better:
            share, error, _ = self.gain(others[0])
            closest = f"{others[0]} changes its squared error by {-share:+.1%}, with a standard error of {error:.1%}"
            return CONSTANT.name, f"No model beats the constant rate out of sample by more than chance: {closest}."
        # Squared error judges the mean alone, so among models that it cannot tell apart the likelihood decides.
        close = [name for name in better if not self.gain(better[0], name)[2]]
        name = max(close, key=lambda name: (round(self._held[name].log_likelihood, 2), -self.fits[name].parameters))
        reason = f"It removes {self.gain(name)[0]:.1%} of the constant rate's squared error out of sample"
        if len(close) > 1:
            return name, f"{reason}, and has the best held-out likelihood of the {len(close)} that do about as well."
        return name, f"{reason}{', clearly the most of those that beat it' if len(better) > 1 else ''}."

    def figures(self, name: str) -> dict[str, Any]:
        """A converged model's columns of `count_models`."""
        fit = self.fits[name]
        held = self._held[name]
        share, error, _ = self.gain(name)
        own = ("reduced_to", "parameters", "theta", "lam", "lam_zero", "log_likelihood", "aic", "aicc", "mae", "rmse")
        return {
            **{column: getattr(fit, column) for column in own},
            **{f"cv_{column}": getattr(held, column) for column in ("mae", "rmse", "log_likelihood")},
            "cv_folds_unconverged": held.unconverged,
            "cv_skill": share,
            "cv_skill_std_error": error,
            "beats_constant": self.beats_constant(name),
            "recommendation": self.recommendation if name == self.recommended else None,
        }
