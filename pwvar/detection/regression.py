"""The working fit that every step of detection uses, and its least squares."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._regression import Regression
from pwvar.solvers.adaptive_lasso import adaptive_lasso

# Least squares takes a share p / n of the noise into the fit. Beyond an eighth, fits are sparse.
_ROWS_PER_REGRESSOR = 8
ROUNDING = 1e-12  # of a sum of squares


def regime_rows(start: int, stop: int, transition: int) -> slice:
    """The rows from a break at `start` to `stop`, less the first `transition`, or first quarter.

    After a jump in level, the first rows have the old level among their lags. They follow
    neither regime, and so would pass for one of their own.
    """
    return slice(start + min(transition, (stop - start) // 4) if start else 0, stop)


def needs_selection(nobs: int, size: int, n_fixed: int) -> bool:
    """Whether `nobs` rows are too few for least squares on `size` regressors."""
    return nobs < _ROWS_PER_REGRESSOR * size and size > n_fixed


def own_lags(data: Regression) -> Ints:
    """For each equation, the columns of `x` that hold its own series."""
    return data.n_fixed + data.n_lagged * np.arange(data.lags) + np.arange(data.y.shape[1])[:, None]


def working_fit(data: Regression, weights: Floats | None = None) -> Floats:
    """Least squares, or an adaptive lasso if the rows are few. Both are continuous in the data."""
    gram, cross, squares = data.moments(weights)
    if needs_selection(len(data), len(gram), data.n_fixed):
        return adaptive_lasso(gram, cross, squares, len(data), data.n_fixed, own_lags(data))
    return least_squares(gram, cross)


def least_squares(grams: Floats, crosses: Floats) -> Floats:
    """For one Gram matrix or a stack, with a ridge at the level of rounding."""
    ridged = grams.copy()
    diagonals = np.einsum("...jj->...j", ridged)
    diagonals *= 1 + ROUNDING
    diagonals[diagonals == 0] = 1.0
    return crosses / ridged if grams.shape[-1] == 1 else np.linalg.solve(ridged, crosses)


def net_of(x: Floats, values: Floats) -> Floats:
    """The residuals of `values` from least squares on `x`; both may be stacks of tables."""
    rows = x.swapaxes(-1, -2)
    return values - x @ least_squares(rows @ x, rows @ values) if x.size else values


def unexplained(grams: Floats, crosses: Floats, outers: Floats, coefs: Floats) -> Floats:
    """The residuals' Gram matrices, from stacks of `X'X`, `X'Y` and `Y'Y`."""
    explained = coefs.swapaxes(-1, -2) @ (2 * crosses - grams @ coefs)
    return outers - (explained + explained.swapaxes(-1, -2)) / 2
