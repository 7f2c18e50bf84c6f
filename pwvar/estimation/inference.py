"""Debiased estimates, with standard errors that allow for heteroskedasticity and for selection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr, stdtrit

from pwvar._arrays import (
    Bools,
    Floats,
    Ints,
    Regression,
    independent_columns,
    products,
    reciprocal,
    spans,
    sum_squares,
)
from pwvar.estimation.coefficients import least_squares, residuals
from pwvar.solvers.stepwise import SubsetSearch

# A robust variance from fewer rows than a tenth of the segment, within these limits, is too
# noisy to stand alone. A dummy for a few dates is the usual case.
_FEW_ROWS = (2.5, 10.0)
_FULL_LEVERAGE = 1 - 1e-6


@dataclass(frozen=True)
class Inference:
    """Estimates of every coefficient, whose error is `influence.T @ shocks`.

    Attributes
    ----------
    resid, leverage, dof
        Of the fit that stands in for the shocks: by row and equation, by row, and by equation.
    """

    estimates: Floats
    influence: Floats
    resid: Floats
    leverage: Floats
    dof: Floats

    @cached_property
    def shocks(self) -> Floats:
        """The residuals, scaled up for the share of each that the fit took (HC2).

        A row that is fitted exactly says nothing of its shock, which is taken as typical.
        """
        exact = self.leverage > _FULL_LEVERAGE
        left = np.where(exact, 1.0, 1 - self.leverage)
        shocks = self.resid / np.sqrt(left)[:, None] * np.sqrt(np.sum(1 - self.leverage) / self.dof)
        shocks[exact] = np.sqrt(sum_squares(self.resid) / self.dof)
        return shocks

    @cached_property
    def bse(self) -> Floats:
        """NaN where the data say nothing."""
        squares = self.influence**2
        variances, totals = squares.T @ self.shocks**2, squares.sum(axis=0)
        rows = 1 / np.maximum(sum_squares(squares * reciprocal(totals)), 1e-300)
        few = rows < np.clip(len(squares) / 10, *_FEW_ROWS)
        classical = np.outer(totals[few], sum_squares(self.resid) / self.dof)
        variances[few] = np.maximum(variances[few], classical)
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    def covariance(self) -> Floats:
        """Of `estimates.ravel()`."""
        matrix = np.zeros((self.estimates.size,) * 2)
        for rows in spans(len(self.shocks), max(1024, len(matrix))):
            scores = self.influence[rows, :, None] * self.shocks[rows, None, :]
            matrix += products(scores.reshape(len(scores), -1))
        np.fill_diagonal(matrix, self.bse.ravel() ** 2)
        return matrix

    @property
    def tvalues(self) -> Floats:
        return self.estimates / self.bse

    @property
    def pvalues(self) -> Floats:
        return 2 * stdtr(self.dof, -np.abs(self.tvalues))

    def interval(self, alpha: float) -> tuple[Floats, Floats]:
        reach = stdtrit(self.dof, 1 - alpha / 2) * self.bse
        return self.estimates - reach, self.estimates + reach


def rows_suffice(data: Regression) -> bool:
    """Whether least squares on every regressor is precise enough to test with."""
    return len(data) >= 2 * data.x.shape[1] + 10


def influence(data: Regression, columns: Ints) -> tuple[Floats, Floats, Bools]:
    """Least squares on `columns` is `weights.T @ y`; also leverages, and the usable columns.

    The `columns` start with the constant, if there is one.
    """
    x = data.x[:, columns]
    means = data.has_const * x.mean(axis=0)
    means[:1] = 0.0
    x = x - means
    usable = independent_columns(x.T @ x)
    usable &= usable.cumsum() <= len(x)  # rounding can pass more columns than there are rows
    scale = 1 / np.linalg.norm(x[:, usable], axis=0)
    basis, triangle = np.linalg.qr(x[:, usable] * scale)
    weights = np.zeros(x.shape)
    weights[:, usable] = basis @ np.linalg.inv(triangle).T * scale
    if data.has_const:
        weights[:, 0] -= weights @ means
    return weights, np.sum(basis**2, axis=1), usable


def lag_scores(data: Regression) -> Floats:
    """Each lag's residual from a sparse regression on the other regressors, as an influence."""
    x, n_fixed = data.centred().x, data.n_fixed
    gram, lagged = x.T @ x, x[:, n_fixed:]
    search = SubsetSearch(gram, gram[:, n_fixed:], np.diag(gram)[n_fixed:], len(x), n_fixed)
    size = len(gram) - n_fixed
    scores = lagged - x @ search.solve(2 * np.log(1 + size), barred=np.arange(size))
    overlap = np.einsum("tj,tj->j", scores, lagged)
    return scores * reciprocal(np.where(overlap > 1e-8 * sum_squares(lagged), overlap, 0.0))


def _debiased(data: Regression, coefs: Floats, dof: Floats) -> Inference:
    """The estimator of Zhang and Zhang (2014), which corrects the sparse `coefs`.

    The fixed regressors' coefficients are least squares given the debiased lags, so they carry
    the error of every lag, selected or not.
    """
    fixed, leverage, _ = influence(data, np.arange(data.n_fixed))
    scores, resid = lag_scores(data), residuals(data, coefs)
    weights = np.hstack([fixed - scores @ (data.x[:, data.n_fixed :].T @ fixed), scores])
    return Inference(coefs + weights.T @ resid, weights, resid, leverage, dof)


def infer(data: Regression, coefs: Floats, selected: bool, dof: Floats) -> Inference:
    """Inference for one segment whose `coefs` were `selected`, and leave `dof`, or are not.

    With rows enough, debiasing needs no approximation, and gives least squares on every
    regressor.
    """
    if selected and data.lags and not rows_suffice(data):
        return _debiased(data, coefs, dof)
    estimates = least_squares(data)
    weights, leverage, usable = influence(data, np.arange(len(coefs)))
    left = np.full(coefs.shape[1], max(len(data) - usable.sum(), 1.0))
    return Inference(estimates, weights, residuals(data, estimates), leverage, left)
