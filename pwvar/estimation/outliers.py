"""Row weights that leave outliers no more say than they have in the sparse fit."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Bools, Floats, Ints, discrete_columns, reciprocal, sum_squares, thinned
from pwvar._cached import cached_property
from pwvar._regression import Regression
from pwvar.estimation.coefficients import residuals
from pwvar.estimation.covariance import shock_covariance
from pwvar.estimation.sparse.weights import LARGEST_SHOCK


def _sizes(resid: Floats, wild: Bools) -> tuple[Floats, Floats]:
    """Each `wild` row's largest shock and squared length, on the scale of the other rows."""
    usual = resid[~wild]
    covariance = shock_covariance(usual, np.full(resid.shape[1], max(len(usual), 1.0)), 2)
    sizes = np.abs(resid[wild]) * reciprocal(np.sqrt(covariance.matrix.diagonal()))
    return sizes.max(axis=1), sum_squares(covariance.whitened(resid[wild]).T)


def _excess(squares: Floats, count: int) -> Floats:
    """How many times too long a vector of `count` shocks is, from the sum of their `squares`."""
    return np.sqrt(squares) / (np.sqrt(count) + LARGEST_SHOCK - 1)


@dataclass(frozen=True)
class Outliers:
    """Those at `rows` of `data`, whose rows lie at these `times`, under each segment's `params`."""

    rows: Ints
    data: Regression
    times: Ints
    segments: list[slice]
    params: Floats

    @cached_property
    def weights(self) -> Floats:
        """An outlier's row is scaled down until it counts as the largest shock allowed.

        It comes back as a lag, where its leverage would decide the slopes. So a row is also scaled
        down if the shocks among its lags are too long as a whole. The large values of a series of
        rare events are all that it has to tell, and are left alone.
        """
        data, wild = self.data, np.isin(np.arange(len(self.data)), self.rows)
        continuous, (neqs, lags) = (
            ~discrete_columns(data.y[thinned(len(data))]),
            (data.y.shape[1], data.lags),
        )
        largest, squares = np.zeros(self.times[-1] + 1), np.full(self.times[-1] + 1, float(neqs))
        for rows, params in zip(self.segments, self.params, strict=True):
            if len(times := self.times[rows][wild[rows]]):
                resid = residuals(data.cut(rows.start, rows.stop), params) * continuous
                largest[times], squares[times] = _sizes(resid, wild[rows])
        own = np.maximum(largest / LARGEST_SHOCK, _excess(squares, neqs))[self.times]
        lagged = squares[self.times[:, None] - np.arange(1, lags + 1)].sum(axis=1)
        return 1 / np.maximum(own, _excess(lagged, neqs * lags)).clip(1.0)
