"""A fitted count model."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from windrel.counts.families import Distribution
from windrel.counts.sample import INTERCEPT, log_exposure, numbers
from windrel.frames import as_polars


@dataclass(frozen=True, repr=False, eq=False)
class CrossValidation:
    """How a model predicted rows that it had not seen.

    `fold` and `predicted` are by row. `curve` has the error at each pair of penalties that was tried, and
    `unconverged` counts the folds whose fit did not converge.
    """

    mae: float
    rmse: float
    log_likelihood: float
    fold: np.ndarray
    predicted: np.ndarray
    unconverged: int
    curve: pl.DataFrame | None

    def __repr__(self) -> str:
        return f"CrossValidation(mae={self.mae:.4g}, rmse={self.rmse:.4g}, log_likelihood={self.log_likelihood:.2f})"


@dataclass(frozen=True, repr=False, eq=False)
class CountFit:
    """A count model: log mean = log exposure + `count` terms, and logit of a structural zero = `zero` terms.

    `status` is ok, reduced, zero_part_separated, count_part_separated or not_converged; only the first two are
    `converged`. A `reduced` model is the simpler family `reduced_to`, with no `theta` or an empty `zero`.
    A covariate that was not selected, or was `dropped` as constant or aliased, has the coefficient 0.
    `std_errors` and `zero_std_errors` of a penalised model are those of a refit on the selected terms;
    `coefficients` has that refit, the intervals and the standardised scale. `parameters` counts those not 0.
    """

    family: str
    penalty: str | None
    status: str
    reason: str | None
    reduced_to: str | None
    count: dict[str, float]
    zero: dict[str, float]
    theta: float | None
    std_errors: dict[str, float]
    zero_std_errors: dict[str, float]
    coefficients: pl.DataFrame
    dropped: dict[str, str]
    log_likelihood: float
    objective: float
    lam: float | None
    lam_zero: float | None
    rows: int
    parameters: int
    mae: float
    rmse: float
    exposure: str | None
    fitted: np.ndarray = field(repr=False)
    cross_validation: CrossValidation | None

    @property
    def converged(self) -> bool:
        return self.status in ("ok", "reduced")

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def aicc(self) -> float | None:
        """None if there are too few rows to define it."""
        spare = self.rows - self.parameters - 1
        return self.aic + 2 * self.parameters * (self.parameters + 1) / spare if spare > 0 else None

    def predict(self, data: Any) -> np.ndarray:
        """Expected counts for rows that have the exposure and the selected covariates."""
        return self.distribution(data).mean

    def probability(self, data: Any, count: int | np.ndarray) -> np.ndarray:
        """Each row's probability of exactly this count."""
        return np.exp(self.distribution(data).log_probability(count))

    def distribution(self, data: Any) -> Distribution:
        """Each row's count mean, logit of a structural zero and theta, to compute with or draw from."""
        used = [name for part in (self.count, self.zero) for name, value in part.items() if value and name != INTERCEPT]
        frame = as_polars(data, [*used, *([self.exposure] if self.exposure else [])])

        def linear(part: dict[str, float]) -> np.ndarray:
            terms = (value * numbers(frame, name) for name, value in part.items() if value and name != INTERCEPT)
            return sum(terms, np.full(frame.height, part[INTERCEPT]))

        log_mean = linear(self.count) + log_exposure(frame, self.exposure)
        return Distribution(log_mean, linear(self.zero) if self.zero else None, self.theta)

    def __repr__(self) -> str:
        lines = [f"{self.family} by {self.penalty or 'maximum likelihood'} on {self.rows:,} rows: {self.status}"]
        lines += [self.reason] if self.reason else []
        if self.penalty:
            zero = "" if self.lam_zero is None else f", lam_zero {self.lam_zero:.4g}"
            lines.append(f"lam {self.lam:.4g}{zero}; intervals are a refit's, and ignore the selection")
        kept = self.coefficients.filter("selected")
        width = max(map(len, kept["term"]))
        for equation, term, estimate, lower, upper in kept["equation", "term", "estimate", "lower", "upper"].rows():
            interval = "" if lower is None else f"  95%: {lower:.4g} to {upper:.4g}"
            lines.append(f"  {equation:<10} {term:<{width}} {estimate:>11.4g}{interval}")
        lines.append(f"log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}, RMSE {self.rmse:.4g}")
        if self.cross_validation:
            lines[-1] += f", cross-validated {self.cross_validation.rmse:.4g}"
        return "\n".join(lines)
