"""One VAR fitted to a run of rows: what both stages and the stability test start from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pwvar._arrays import Floats, products, times
from pwvar.detection.noise.serial import mean_reversions, refit_extra_lags
from pwvar.detection.noise.whitening import blockwise_whitener, whitener
from pwvar.detection.regression import (
    WeightedRegression,
    least_squares,
    needs_selection,
    working_fit,
)

_REVERSION_ROWS = 20_000  # a root that needs more rows to show is as good as 1


@dataclass(frozen=True)
class NoBreakFit:
    """The fit to `data`, in coordinates that are roughly uncorrelated and of unit variance.

    A break shows as a shift in the mean of `x[t, j] * resid[t, i]`.

    Attributes
    ----------
    x
        The fixed regressors, then any strong principal components of the others, then the others.
    resid
        The residuals, then any strong principal components of them.
    lag_part
        What the lags add to the fit of each column of `resid`.
    """

    data: WeightedRegression
    x: Floats
    resid: Floats
    lag_part: Floats

    @property
    def n_coefs(self) -> int:
        return self.x.shape[1] * self.resid.shape[1]

    @property
    def selected(self) -> bool:
        """Whether the fit selected among the lags."""
        return needs_selection(len(self.data), self.data.x.shape[1], self.data.n_fixed)

    @cached_property
    def reversions(self) -> Floats:
        """How many times each equation's `lag_part` reverts to its mean."""
        rows = slice(_REVERSION_ROWS)
        return mean_reversions(self.lag_part[rows], self.data.weights[rows], len(self.data))


def fit_without_break(
    data: WeightedRegression,
    moments: tuple[Floats, Floats, Floats] | None = None,
    extra: Floats | None = None,
) -> NoBreakFit:
    """Fit all the rows at once, from `data.moments()` if those are at hand.

    `extra` is the part of the series that extra lags took out.
    """
    (nobs, size), n_fixed = data.x.shape, data.n_fixed
    gram, cross, squares = moments or data.moments()
    blocks = [count for count in (int(data.has_const), n_fixed - data.has_const) if count]
    to_x = blockwise_whitener(
        gram, nobs, blocks + [size - n_fixed] * bool(data.lags), gram.diagonal()
    )
    factors = to_x[:, size:]
    to_x = np.hstack([to_x[:, :n_fixed], factors, to_x[:, n_fixed:size]])
    if factors.size and needs_selection(nobs, size, n_fixed):
        # An equation that left a common factor out would have it among its residuals.
        basis = np.insert(np.eye(size), [n_fixed], factors, axis=1)
        extended = (basis.T @ gram @ basis, basis.T @ cross, squares)
        coefs: Floats = basis @ working_fit(*extended, nobs, n_fixed + factors.shape[1])
    else:
        coefs = working_fit(gram, cross, squares, nobs, n_fixed)

    fitted = times(data.x, coefs)
    resid = np.subtract(data.y, fitted, out=fitted)
    to_resid = whitener(products(resid).astype(float), nobs, squares, factors=True)
    slopes, fixed = coefs @ to_resid, slice(n_fixed)
    slopes[fixed] = -least_squares(gram[fixed, fixed], gram[fixed, n_fixed:] @ slopes[n_fixed:])
    x, resid, lag_part = times(data.x, to_x), times(resid, to_resid), times(data.x, slopes)
    if extra is not None:
        levels = least_squares(gram[fixed, fixed], products(data.x[:, fixed].astype(float), extra))
        extra = times(extra - data.x[:, fixed] @ levels.astype(extra.dtype), to_resid)
        resid, lag_part = refit_extra_lags(resid, lag_part, extra)
    return NoBreakFit(data, x, resid, lag_part)
