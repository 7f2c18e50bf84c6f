"""The shocks' covariance, and the likelihood that goes with it."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats, sum_squares
from pwvar._cached import cached_property
from pwvar._least_squares import independent_columns, unit_diagonal

_LEAST_SHRINKAGE = 0.01  # enough to invert the covariance of duplicated series


@dataclass(frozen=True)
class Covariance:
    """`matrix`, whose correlations were multiplied by `1 - shrinkage`."""

    matrix: Floats
    shrinkage: float

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """One over each standard deviation, and the correlations' Cholesky factor."""
        scale, correlation = unit_diagonal(self.matrix)
        np.fill_diagonal(correlation, 1.0)
        return scale, np.linalg.cholesky(correlation)

    def root(self) -> Floats:
        """The lower Cholesky factor; a series with no shocks has a row and column of zeros."""
        return np.sqrt(np.diag(self.matrix))[:, None] * self._factors[1]

    def whitened(self, shocks: Floats) -> Floats:
        """Orthogonalised by that factor, a row a date."""
        scale, root = self._factors
        return np.linalg.solve(root, (shocks * scale).T).T


def shock_covariance(resid: Floats, dof: Floats, rows_a_series: int) -> Covariance:
    """Sums of products over the residual degrees of freedom of each equation.

    If that is singular, or has fewer than `rows_a_series` degrees of freedom for each series,
    correlations are shrunk by the share of them that is sampling noise (Schafer and Strimmer).
    """
    scaled = resid / np.sqrt(dof)
    matrix = scaled.T @ scaled
    live = np.diag(matrix) > 0
    count = int(live.sum())
    enough = dof.min() >= rows_a_series * count
    if count < 2 or (enough and independent_columns(matrix)[live].all()):
        return Covariance(matrix, 0.0)
    unit = resid[:, live] / np.sqrt(sum_squares(resid[:, live]))
    seen = np.sum((unit.T @ unit) ** 2) - count
    noise = np.sum(np.sum(unit**2, axis=1) ** 2) - np.sum(unit**4) - seen / len(unit)
    shrinkage = float(np.clip(noise / max(seen, 1e-300), _LEAST_SHRINKAGE, 1.0))
    shrunk = (1 - shrinkage) * matrix
    np.fill_diagonal(shrunk, np.diag(matrix))
    return Covariance(shrunk, shrinkage)


def log_determinant(resid: Floats, rows_a_series: int) -> tuple[float, float]:
    """Of the maximum likelihood covariance, and the Gaussian log-likelihood under it.

    Series with no shocks are left out, since their likelihood is infinite.
    """
    shocks = resid[:, resid.any(axis=0)]
    nobs, neqs = shocks.shape
    if not neqs:
        return 0.0, 0.0
    size = np.sqrt(sum_squares(shocks) / nobs)
    shocks = shocks / size
    covariance = shock_covariance(shocks, np.full(neqs, float(nobs)), rows_a_series)
    logdet = 2 * float(np.log(np.diag(covariance.root()) * size).sum())
    distances = np.sum(covariance.whitened(shocks) ** 2)
    return logdet, -0.5 * float(nobs * (neqs * np.log(2 * np.pi) + logdet) + distances)
