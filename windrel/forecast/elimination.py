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
        (part, turbine, farm), (count, subsystems), size = priors, expected.shape, means.shape[1]
        local = np.broadcast_to(np.c_[np.eye(subsystems), np.ones(subsystems)], (count, subsystems, subsystems + 1))
        self._rows = rows = np.concatenate([means[:, None] * applies, local], axis=2)
        self._size, self._part_precision = size, expected + part.precision
        self._part_score = observed - expected + part.score
        self._credibility = expected / self._part_precision
        weight = expected * (1 - self._credibility)
        residual = observed - expected - self._credibility * self._part_score

        self._turbine_precision = weight.sum(axis=1) + turbine.precision
        self._turbine_step = (residual.sum(axis=1) + turbine.score) / self._turbine_precision
        totals = np.einsum("is,isq->iq", weight, rows)
        self._turbine_rows = totals / self._turbine_precision[:, None]
        flat = rows.reshape(-1, rows.shape[2])
        information = flat.T @ (flat * weight.reshape(-1, 1)) - totals.T @ self._turbine_rows
        score = residual.ravel() @ flat - self._turbine_step @ totals

        self._farm_covariance = np.linalg.inv(information[size:, size:] + np.diag(farm.precision))
        self._farm_step = self._farm_covariance @ (score[size:] + farm.score)
        self._farm_rows = self._farm_covariance @ information[size:, :size]
        self.score = score[:size] - self._farm_step @ information[size:, :size]
        self.information = information[:size, :size] - information[:size, size:] @ self._farm_rows

    def steps(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The steps of `part`, `turbine` and `farm` that go with a step of the coefficients."""
        farm = self._farm_step - self._farm_rows @ coefficients
        outer = np.r_[coefficients, farm]
        turbine = self._turbine_step - self._turbine_rows @ outer
        moved = turbine[:, None] + self._rows @ outer
        return self._part_score / self._part_precision - self._credibility * moved, turbine, farm

    def _outer_root(self, root: np.ndarray) -> np.ndarray:
        """A square root of the covariance of `outer`, from one of the coefficients'."""
        own = np.linalg.cholesky(self._farm_covariance)
        return np.block([[root, np.zeros((len(root), len(own)))], [-self._farm_rows @ root, own]])

    def variances(self, root: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The posterior variances of `part`, `turbine` and `farm`."""
        outer, alone = self._outer_root(root), 1 / self._turbine_precision
        turbine = self._turbine_rows @ outer
        moved = (self._rows.reshape(-1, len(outer)) @ outer).reshape(self._rows.shape) - turbine[:, None]
        part = 1 / self._part_precision + self._credibility**2 * (alone[:, None] + (moved**2).sum(axis=2))
        return part, alone + (turbine**2).sum(axis=1), (outer[self._size :] ** 2).sum(axis=1)

    def errors(self, shares: np.ndarray, root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The relative error of each subsystem's sum over turbines, in which they have these `shares`.

        It holds if each turbine's columns keep their past means. Returns its loadings on the standard normal
        errors behind the coefficients, and on errors of the farm's own.
        """
        passed = shares * (1 - self._credibility)
        outer = np.einsum("is,isq->sq", passed, self._rows) - passed.T @ self._turbine_rows
        loadings = outer @ self._outer_root(root)
        own = loadings[:, self._size :]
        covariance = own @ own.T + passed.T @ (passed / self._turbine_precision[:, None])
        covariance += np.diag((shares**2 / self._part_precision).sum(axis=0) + 1e-12)
        return loadings[:, : self._size], np.linalg.cholesky(covariance)
