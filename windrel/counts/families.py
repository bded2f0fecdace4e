"""The four distributions of a count, and the penalties on their coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, expit, gammaln, log_expit

from windrel.errors import nearest

_LARGEST_LOG_MEAN = 50.0  # Keeps a wild extrapolation finite, so that it loses a comparison and does not void it.


@dataclass(frozen=True)
class Family:
    """Whether a model has a zero part, and whether it has a theta."""

    inflated: bool
    dispersed: bool

    @property
    def name(self) -> str:
        return next(name for name, family in FAMILIES.items() if family == self)


FAMILIES = {
    "poisson": Family(False, False),
    "negbin": Family(False, True),
    "zip": Family(True, False),
    "zinb": Family(True, True),
}


@dataclass(frozen=True)
class Penalty:
    """Enet or Mnet, short of its strength."""

    name: str
    alpha: float = 0.5
    gamma: float = 3.0

    def __post_init__(self) -> None:
        if self.name not in ("enet", "mnet"):
            raise ValueError(f"'{self.name}' is not a penalty. {nearest(str(self.name), ('enet', 'mnet'))}")
        if not 0 <= self.alpha <= 1:
            raise ValueError(f"alpha must be from 0 to 1, not {self.alpha}.")
        if self.name == "mnet" and not self.gamma > 1:
            raise ValueError(f"gamma must be above 1, not {self.gamma}.")

    @property
    def concavity(self) -> float:
        return 1 / self.gamma if self.name == "mnet" else 0.0


@dataclass(frozen=True)
class Distribution:
    """Each row's distribution. `logit` is that of a structural zero; it and `theta` are None where lacking."""

    log_mean: np.ndarray
    logit: np.ndarray | None
    theta: np.ndarray | float | None

    @property
    def mean(self) -> np.ndarray:
        """Expected counts, structural zeros included."""
        mean = np.exp(np.minimum(self.log_mean, _LARGEST_LOG_MEAN))
        return mean if self.logit is None else mean * expit(-self.logit)

    def log_probability(self, counts: np.ndarray | int) -> np.ndarray:
        eta = np.minimum(self.log_mean, _LARGEST_LOG_MEAN)
        if self.theta is None:
            value = counts * eta - np.exp(eta) - gammaln(counts + 1)
        else:
            odds = eta - np.log(self.theta)
            ways = -betaln(self.theta, counts + 1) - np.log(self.theta + counts)
            value = ways + counts * log_expit(odds) + self.theta * log_expit(-odds)
        if self.logit is None:
            return value
        return np.where(counts == 0, np.logaddexp(self.logit, value), value) + log_expit(-self.logit)
