"""Statistics for Granger causality and for whiteness."""

import numpy as np

from pwvar._arrays import Floats, Ints, Regression, independent_columns, sum_squares
from pwvar.estimation.inference import influence, on_other_regressors, rows_suffice
from pwvar.exceptions import NotDefinedError


def require_full_rank(resid: Floats, test: str) -> Floats:
    """Centred residuals of unit size; an error unless their covariance can be inverted."""
    centred = resid - resid.mean(axis=0)
    nobs, neqs = centred.shape
    if nobs <= neqs + 1:
        raise NotDefinedError(
            f"The {test} test inverts the covariance of {neqs} residual series, which "
            f"{nobs} rows cannot estimate. Use fewer series, or a larger min_size."
        )
    if not independent_columns(centred.T @ centred).all():
        raise NotDefinedError(
            f"The {test} test inverts the residual covariance, which is singular here: a series "
            "is constant or a combination of others, or the fit left too few degrees of freedom. "
            "Drop such series, or use fewer lags."
        )
    return centred / np.sqrt(sum_squares(centred) / nobs)


def _quadratic_form(values: Floats, row_cov: Floats, column_cov: Floats) -> float:
    """`vec(values)' inv(column_cov kron row_cov) vec(values)`."""
    return float(np.sum(np.linalg.solve(row_cov, values) * np.linalg.solve(column_cov, values.T).T))


def granger_wald(
    data: Regression, coefs: Floats, selected: bool, caused: Ints, causing: Ints
) -> tuple[float, int]:
    """The Wald statistic for no lag of `causing` in the `caused` equations, and the dof left.

    The regression is on every regressor if the rows allow. Otherwise the controls are those
    selected for a caused series or for a tested regressor (double selection).
    """
    tested = data.lag_columns(causing)
    columns = np.arange(len(coefs))
    if selected and not rows_suffice(data):
        related = on_other_regressors(data)[:, tested - data.n_fixed].any(axis=1)
        wanted = related | coefs[:, caused].any(axis=1) | (columns < data.n_fixed)
        columns = np.union1d(columns[wanted], tested)
    weights, _, usable = influence(data, columns)
    dof, places = len(data) - int(usable.sum()), np.searchsorted(columns, tested)
    if dof < len(caused) + 1:
        raise NotDefinedError(
            f"The causality test needs {len(columns)} regressors, too many for this segment's "
            f"{len(data)} rows. Test fewer series at a time."
        )
    if not usable[places].all():
        raise NotDefinedError(
            "The causality test is not defined: in this segment a causing series is constant "
            "or a combination of other regressors."
        )
    y = data.centred().y[:, caused]
    estimates = weights.T @ y
    resid = y - data.x[:, columns] @ estimates
    require_full_rank(resid * (sum_squares(resid) > 1e-20 * sum_squares(y)), "causality")
    rows, sizes = np.linalg.norm(weights[:, places], axis=0), np.linalg.norm(resid, axis=0)
    weights, resid = weights[:, places] / rows, resid / sizes
    values = estimates[places] / rows[:, None] / sizes
    return _quadratic_form(values, weights.T @ weights, resid.T @ resid / dof), dof


def portmanteau(resid: Floats, nlags: int, adjusted: bool) -> float:
    """The statistic of Lutkepohl (2005, section 4.4.3) for autocorrelation up to `nlags`."""
    unit = require_full_rank(resid, "whiteness")
    nobs = len(unit)
    covariance, statistic = unit.T @ unit / nobs, 0.0
    for lag in range(1, nlags + 1):
        term = _quadratic_form(unit[lag:].T @ unit[:-lag] / nobs, covariance, covariance)
        statistic += term * nobs**2 / (nobs - lag if adjusted else nobs)
    return statistic
