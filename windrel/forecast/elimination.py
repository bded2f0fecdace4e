"""One farm's share of a Newton step. Its frailties are nested, so they can be solved for one level after another.

A turbine's log intensity in a subsystem has four log frailties: its own in that subsystem (`part`), its own in all
(`turbine`), and the farm's in each subsystem and in all (together `farm`). `outer` stands for the fleet's
coefficients followed by `farm`.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Prior:
    """The slope and curvature of the log density of some log frailties."""

    score: np.ndarray
    precision: np.ndarray


class FarmSystem:
    """`score` and `information` are what the farm leaves for the fleet's coefficients.

    `expected` and `observed` are by turbine and subsystem, and `means` has each turbine's mean of each coefficient's
    column. `applies` says, by subsystem and coefficient, whether it is that subsystem's.
    """

    def __init__(
        self,
        expected: np.ndarray,
        observed: np.ndarray,
        means: np.ndarray,
        applies: np.ndarray,
        priors: tuple[Prior, Prior, Prior],
    ) -> None:
        part, turbine, farm = priors
        count, subsystems = expected.shape
        size = means.shape[1]
        # A turbine's row for a subsystem is `_values` times that subsystem's row of `_applies`. It is never formed.
        self._values = np.c_[means, np.ones((count, subsystems + 1))]
        self._applies = np.c_[applies, np.eye(subsystems), np.ones(subsystems)]
        self._size = size
        self._part_precision = expected + part.precision
        self._part_score = observed - expected + part.score
        self._credibility = expected / self._part_precision
        weight = expected * (1 - self._credibility)
        residual = observed - expected - self._credibility * self._part_score

        self._turbine_precision = weight.sum(axis=1) + turbine.precision
        self._turbine_step = (residual.sum(axis=1) + turbine.score) / self._turbine_precision
        totals = self._values * (weight @ self._applies)
        self._turbine_rows = totals / self._turbine_precision[:, None]
        information = (self._values.T @ totals) * self._together()
        information[-1] = information[:, -1] = totals.sum(axis=0)
        information -= totals.T @ self._turbine_rows
        score = (self._values * (residual @ self._applies)).sum(axis=0) - self._turbine_step @ totals

        self._farm_covariance = np.linalg.inv(information[size:, size:] + np.diag(farm.precision))
        self._farm_step = self._farm_covariance @ (score[size:] + farm.score)
        self._farm_rows = self._farm_covariance @ information[size:, :size]
        self.score = score[:size] - self._farm_step @ information[size:, :size]
        self.information = information[:size, :size] - information[:size, size:] @ self._farm_rows

    def _together(self) -> np.ndarray:
        """Which pairs of `outer` belong to one subsystem. The last belongs to all, and is in no pair."""
        subsystem = np.r_[self._applies[:, :-1].argmax(axis=0), np.nan]
        return np.asarray(subsystem[:, None] == subsystem)

    def _times(self, outer: np.ndarray) -> np.ndarray:
        """Each turbine's and subsystem's row times a vector, or times the turbine's own vector."""
        return np.asarray((self._values * outer) @ self._applies.T)

    def steps(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The steps of `part`, `turbine` and `farm` that go with a step of the coefficients."""
        farm = self._farm_step - self._farm_rows @ coefficients
        outer = np.r_[coefficients, farm]
        turbine = self._turbine_step - self._turbine_rows @ outer
        moved = turbine[:, None] + self._times(outer)
        return self._part_score / self._part_precision - self._credibility * moved, turbine, farm

    def variances(self, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The posterior variances of `part`, `turbine` and `farm`, from the covariance of the coefficients."""
        across = -self._farm_rows @ covariance
        outer = np.block([[covariance, across.T], [across, self._farm_covariance - across @ self._farm_rows.T]])
        with_turbine = self._turbine_rows @ outer
        turbine = 1 / self._turbine_precision + (with_turbine * self._turbine_rows).sum(axis=1)
        moved = self._times(self._values @ (outer * self._together()) + 2 * (outer[-1] - with_turbine))
        moved += turbine[:, None] - outer[-1, -1]
        return 1 / self._part_precision + self._credibility**2 * moved, turbine, np.diag(outer)[self._size :]

    def errors(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The relative error of each subsystem's sum over turbines, in which they have these `shares`.

        It holds if each turbine's columns keep their past means. Returns its loadings on the coefficients' errors,
        and on standard normal errors of the farm's own.
        """
        passed = shares * (1 - self._credibility)
        outer = (passed.T @ self._values) * self._applies - passed.T @ self._turbine_rows
        farm = outer[:, self._size :]
        covariance = farm @ self._farm_covariance @ farm.T + passed.T @ (passed / self._turbine_precision[:, None])
        covariance += np.diag((shares**2 / self._part_precision).sum(axis=0) + 1e-12)
        return outer[:, : self._size] - farm @ self._farm_rows, np.linalg.cholesky(covariance)
