"""The weighted regression that every step of detection works on, and its working fit."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import RANK_TOL, Floats, products
from pwvar._regression import Regression
from pwvar.solvers.stepwise import SubsetSearch

# Least squares takes a share p / n of the noise into the fit. Beyond an eighth, lags are selected.
_ROWS_PER_REGRESSOR = 8


@dataclass(frozen=True)
class WeightedRegression(Regression):
    """A regression whose rows have been multiplied by `weights`."""

    weights: Floats

    def cut(self, start: int, stop: int) -> "WeightedRegression":
        """A view of rows `start` to `stop`."""
        x, y, weights = self.x[start:stop], self.y[start:stop], self.weights[start:stop]
        return WeightedRegression(x, y, self.n_fixed, self.has_const, weights, outside=self.outside)


def weighted(data: Regression, weights: Floats) -> WeightedRegression:
    """A copy of `data` with its rows weighted."""
    factors = weights[:, None].astype(data.y.dtype)
    x, y = data.x * factors, data.y * factors
    return WeightedRegression(x, y, data.n_fixed, data.has_const, weights, outside=data.outside)


def regime_rows(start: int, stop: int, transition: int) -> slice:
    """The rows from a break at `start` to `stop`, less the first `transition`, or first quarter.

    After a jump in level, the first rows have the old level among their lags. They follow
    neither regime, and so would pass for one of their own.
    """
    return slice(start + min(transition, (stop - start) // 4) if start else 0, stop)


def needs_selection(nobs: int, size: int, n_fixed: int) -> bool:
    """Whether `nobs` rows are too few for least squares on `size` regressors."""
    return nobs < _ROWS_PER_REGRESSOR * size and size > n_fixed


def working_fit(gram: Floats, cross: Floats, squares: Floats, nobs: int, n_fixed: int) -> Floats:
    """Coefficients that leave little unexplained: least squares, or else a selection of the lags.

    The selection's penalty is the risk inflation criterion of Foster and George (1994).
    """
    if needs_selection(nobs, len(gram), n_fixed):
        search = SubsetSearch(gram, cross, squares, nobs, n_fixed)
        return search.solve(2 * max(1.0, np.log(len(gram))))
    return least_squares(gram, cross)


def least_squares(gram: Floats, cross: Floats) -> Floats:
    """With a ridge at the level of rounding on all regressors but the first.

    So a series that is flat is left to the constant.
    """
    ridged = gram.copy()
    diagonal = ridged.ravel()[:: len(gram) + 1]
    diagonal[1:] *= 1 + RANK_TOL
    diagonal[diagonal == 0] = 1.0
    return cross / ridged if len(gram) == 1 else np.linalg.solve(ridged, cross)


def net_of(x: Floats, values: Floats) -> Floats:
    """The residuals of `values` from least squares on `x`."""
    x = np.asarray(x, dtype=float)
    return values - x @ least_squares(products(x), products(x, values)) if x.size else values


def unexplained(grams: Floats, crosses: Floats, outers: Floats, coefs: Floats) -> Floats:
    """The residuals' Gram matrices, from stacks of `X'X`, `X'Y` and `Y'Y`."""
    explained = coefs.swapaxes(-1, -2) @ (2 * crosses - grams @ coefs)
    return outers - (explained + explained.swapaxes(-1, -2)) / 2
