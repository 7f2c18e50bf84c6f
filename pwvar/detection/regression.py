"""The working fit that every step of detection uses."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._least_squares import solve_moments
from pwvar._regression import Regression
from pwvar.solvers.adaptive_lasso import adaptive_lasso

# Least squares takes a share p / n of the noise into the fit. Beyond an eighth, fits are sparse.
_ROWS_PER_REGRESSOR = 8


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
    return solve_moments(gram, cross)
