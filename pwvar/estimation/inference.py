"""Standard errors that allow for heteroskedasticity and for the selection of lags."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from pwvar._arrays import (
    Bools,
    Floats,
    Ints,
    Regression,
    independent_columns,
    reciprocal,
    residual_dof,
)
from pwvar.estimation.coefficients import least_squares, residuals
from pwvar.solvers.stepwise import SubsetSearch


@dataclass(frozen=True)
class Inference:
    """Unbiased estimates of every coefficient; `bse` is NaN where the data say nothing."""

    estimates: Floats
    bse: Floats
    dof: Floats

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
    """Least squares on `columns` is `weights.T @ y`; also leverages, and the usable columns."""
    means = data.means()[0][columns]
    x = data.x[:, columns] - means
    usable = independent_columns(x.T @ x)
    usable &= usable.cumsum() <= len(x)  # rounding can pass more columns than there are rows
    scale = 1 / np.linalg.norm(x[:, usable], axis=0)
    basis, triangle = np.linalg.qr(x[:, usable] * scale)
    weights = np.zeros(x.shape)
    weights[:, usable] = basis @ np.linalg.inv(triangle).T * scale
    if data.has_const:
        weights[:, 0] -= weights @ means
    return weights, np.sum(basis**2, axis=1), usable


def _sandwich(data: Regression, columns: Ints, resid: Floats) -> tuple[Floats, int]:
    """HC2 variances of least squares on `columns`, and its residual degrees of freedom."""
    weights, leverage, usable = influence(data, columns)
    squares = resid**2 / np.maximum(1 - leverage, 1e-8)[:, None]
    return (weights**2).T @ squares, len(data) - int(usable.sum())


def on_other_regressors(data: Regression) -> Floats:
    """Sparse regressions of each lagged regressor on all other columns, a column each."""
    x, n_fixed = data.centred().x, data.n_fixed
    gram = x.T @ x
    search = SubsetSearch(gram, gram[:, n_fixed:], np.diag(gram)[n_fixed:], len(x), n_fixed)
    size = len(gram) - n_fixed
    return search.solve(2 * np.log(1 + size), barred=np.arange(size))


def _debias(data: Regression, coefs: Floats) -> tuple[Floats, Floats, Floats]:
    """The debiased estimator of Zhang and Zhang (2014), on the selected fit."""
    n_fixed, resid, x = data.n_fixed, residuals(data, coefs), data.centred().x
    dof = residual_dof(len(data), coefs)
    lagged = x[:, n_fixed:]
    scores = lagged - x @ on_other_regressors(data)
    overlap = np.einsum("tj,tj->j", scores, lagged)
    scores *= reciprocal(np.where(overlap > 1e-8 * np.sum(lagged**2, axis=0), overlap, 0.0))
    estimates, variances = coefs.copy(), np.zeros(coefs.shape)
    estimates[n_fixed:] += scores.T @ resid
    variances[n_fixed:] = (scores**2).T @ resid**2 * len(data) / dof
    if n_fixed:
        for i, kept in enumerate(coefs[n_fixed:].T):
            columns = np.concatenate([np.arange(n_fixed), n_fixed + kept.nonzero()[0]])
            variances[:n_fixed, i] = _sandwich(data, columns, resid[:, [i]])[0][:n_fixed, 0]
    return estimates, variances, dof


def infer(data: Regression, coefs: Floats, selected: bool) -> Inference:
    """Inference for one segment whose `coefs` were `selected`, or are least squares.

    With rows enough, debiasing needs no approximation, and gives least squares on every
    regressor.
    """
    if selected and data.lags and not rows_suffice(data):
        estimates, variances, dof = _debias(data, coefs)
    else:
        estimates = least_squares(data)
        variances, left = _sandwich(data, np.arange(len(coefs)), residuals(data, estimates))
        dof = np.full(coefs.shape[1], max(left, 1.0))
    return Inference(estimates, np.sqrt(np.where(variances > 0, variances, np.nan)), dof)
