"""Row weights that keep volatile spells and outliers from passing for breaks."""

import numpy as np

from pwvar._arrays import Floats, Regression, reciprocal, row_spans
from pwvar._workers import Workers
from pwvar.detection.stretch import whitener, working_fit

_SHOCKS_A_SIDE = 50  # residuals, over all series, on each side of a row that set its volatility
_LEAST_VOLATILITY = 0.02  # of the mean; a flat spell must not take all the weight


def row_weights(data: Regression, workers: Workers) -> Floats:
    """One over the local volatility that the series share, and less for an extreme row.

    Weights depend on the size of residuals and never on their sign, so they do not bias the
    sign-flip test.
    """
    nobs, neqs = data.y.shape
    gram, cross, squares = data.moments()
    coefs = working_fit(gram, cross, squares, nobs, data.n_fixed)
    resid = np.empty(data.y.shape)

    def fit(rows: slice) -> Floats:
        np.subtract(data.y[rows], data.x[rows] @ coefs, out=resid[rows])
        return resid[rows].T @ resid[rows]

    to_white = whitener(np.sum(workers.map(fit, row_spans(resid)), axis=0), nobs, squares)
    workers.map(lambda rows: np.abs(resid[rows] @ to_white, out=resid[rows]), row_spans(resid))
    size = resid @ reciprocal(np.full(nobs, neqs / nobs) @ resid)
    if not size.any():
        return np.ones(nobs)

    # The mean absolute value of `neqs` Gaussian shocks has a relative spread of 0.76 / sqrt(neqs).
    extreme = 1 + 4 * 0.76 / np.sqrt(neqs)
    reach = max(3, _SHOCKS_A_SIDE // neqs)
    volatility = _moving_mean(np.minimum(size, extreme * _moving_mean(size, reach)), reach)
    volatility = np.maximum(volatility, _LEAST_VOLATILITY * size.mean())
    weights = 1 / np.maximum(volatility, size / extreme)

    # An outlier comes back as a regressor, where it would set the coefficients alone.
    lagged = data.x[:, data.n_fixed :]
    leverage = weights * np.sqrt(np.einsum("tj,tj->t", lagged, lagged))
    if leverage.any():
        most = 2 * extreme * max(np.median(leverage), 0.5 * leverage.mean())
        weights *= most / np.maximum(leverage, most)
    return weights / np.sqrt(np.mean(weights**2))


def _moving_mean(values: Floats, reach: int) -> Floats:
    totals = np.concatenate([[0.0], np.cumsum(values)])
    rows = np.arange(len(values))
    low, high = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(values))
    return (totals[high] - totals[low]) / (high - low)
