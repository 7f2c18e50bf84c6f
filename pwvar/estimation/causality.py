"""Wald statistics for Granger causality, on the debiased estimates."""

from typing import TypeVar

import numpy as np

from pwvar._arrays import Floats, Ints, independent_columns, reciprocal, sum_squares
from pwvar.estimation.residual_tests import require_full_rank
from pwvar.estimation.segment import SegmentFit
from pwvar.exceptions import NotDefinedError

Dof = TypeVar("Dof", int, Floats)


def _tested(fit: SegmentFit, causing: Ints) -> tuple[Floats, Floats] | None:
    """The estimates of the lags of `causing`, made uncorrelated; and each row's weight in them.

    None if those lags are constant, or combinations of other regressors.
    """
    columns = fit.data.lag_columns(causing)
    influence = fit.inference.influence[:, columns]
    if not independent_columns(influence.T @ influence).all():
        return None
    scale = reciprocal(np.sqrt(sum_squares(influence)))
    basis, triangle = np.linalg.qr(influence * scale)
    estimates = np.linalg.solve(triangle.T, fit.inference.estimates[columns] * scale[:, None])
    return estimates, np.mean(basis**2, axis=1)


def _inflation(fit: SegmentFit, weights: Floats, squares: Floats) -> Floats:
    """How many times the tested rows' shocks exceed the usual variance, and at least once.

    `squares` are those of standardised residuals. Dividing a Wald statistic by this allows for
    heteroskedasticity (Rao and Scott, 1981), with leverage counted as in HC3. Least squares
    follows statsmodels, which assumes a constant variance.
    """
    if not fit.selected:
        return np.ones(squares.shape[1:])
    left = 1 - fit.inference.leverage
    scale = left.mean() ** 2 / np.maximum(left, 1 / len(left)) ** 2
    return np.maximum((weights * scale) @ squares, 1.0)


def granger_wald(fit: SegmentFit, caused: Ints, causing: Ints) -> tuple[float, int]:
    """The statistic for no lag of `causing` in the `caused` equations, and the dof left."""
    count, dof = len(causing) * fit.data.lags, fit.inference.dof[caused]
    if count + fit.data.n_fixed >= len(fit.data) or dof.min() < len(caused) + 1:
        raise NotDefinedError(
            f"A causality test of {count} regressors in {len(caused)} equations needs more than "
            f"this segment's {len(fit.data)} rows. Test fewer series at a time."
        )
    if (tested := _tested(fit, causing)) is None:
        raise NotDefinedError(
            "The causality test is not defined: in this segment a causing series is constant "
            "or a combination of other regressors."
        )
    resid = fit.inference.resid[:, caused]
    require_full_rank(resid, "causality")
    sizes = np.sqrt(sum_squares(resid))
    basis, triangle = np.linalg.qr(resid / sizes)
    statistic = np.sum(
        np.linalg.solve(triangle.T, (tested[0][:, caused] * dof**0.5 / sizes).T) ** 2
    )
    inflation = _inflation(fit, tested[1], len(basis) * np.mean(basis**2, axis=1))
    return float(statistic / inflation), round(dof.min())


def pairwise_wald(fit: SegmentFit) -> Floats:
    """`[caused, causing]`: `granger_wald` for single series, and NaN where it is not defined."""
    resid, dof = fit.inference.resid, fit.inference.dof
    neqs, precisions = len(dof), reciprocal(sum_squares(resid))
    statistics, squares = np.full((neqs, neqs), np.nan), resid**2 * (len(resid) * precisions)
    for j in range(neqs if 0 < fit.data.lags < len(resid) - fit.data.n_fixed else 0):
        if (tested := _tested(fit, np.array([j]))) is not None:
            wald = sum_squares(tested[0]) * dof * precisions
            statistics[:, j] = wald / _inflation(fit, tested[1], squares)
    statistics[(precisions == 0) | (dof < 2)] = np.nan
    np.fill_diagonal(statistics, np.nan)
    return statistics


def denominator_dof(fit: SegmentFit, dof: Dof, equations: int) -> Dof:
    """Of the F test on so many `equations`, each of which has `dof` left.

    statsmodels counts every equation of the system, which is too many when rows are few.
    """
    return dof * (equations if fit.selected else fit.params.shape[1])
