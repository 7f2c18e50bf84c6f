"""Row weights that keep volatile spells and outliers from passing for breaks."""

import numpy as np

from pwvar._arrays import Floats, Regression, products, reciprocal, row_spans
from pwvar._workers import Workers
from pwvar.detection.stretch import parallel_moments, whitener, working_fit

_SHOCKS_A_SIDE = 50  # residuals, over all series, on each side of a row that set its volatility
_LEAST_VOLATILITY = 0.02  # of the mean; a flat spell must not take all the weight
_MOST_LEVERAGE = 6.0  # mean absolute values of a regressor
_ROWS_FOR_SCALE = 5000


def row_weights(data: Regression, workers: Workers) -> Floats:
    """One over the local volatility that the series share, and less for an extreme row.

    Weights depend on the size of residuals and never on their sign, so they do not bias the
    sign-flip test.
    """
    nobs, neqs = data.y.shape
    gram, cross, squares = parallel_moments(data, workers)
    coefs = working_fit(gram, cross, squares, nobs, data.n_fixed)
    resid = np.empty(data.y.shape)

    def fit(rows: slice) -> Floats:
        np.subtract(data.y[rows], data.x[rows] @ coefs, out=resid[rows])
        return products(resid[rows])

    to_white = whitener(np.sum(workers.map(fit, row_spans(resid)), axis=0), nobs, squares)
    workers.map(lambda rows: np.abs(resid[rows] @ to_white, out=resid[rows]), row_spans(resid))
    size = resid @ reciprocal(np.full(nobs, neqs / nobs) @ resid)
    if not size.any():
        return np.ones(nobs)

    # The mean absolute value of `neqs` Gaussian shocks has a relative spread of 0.76 / sqrt(neqs).
    extreme = 1 + 4 * 0.76 / np.sqrt(neqs)
    reach = max(3, _SHOCKS_A_SIDE // neqs)
    capped = np.minimum(size, extreme * _moving_mean(size, reach))
    local, usual = _moving_mean(capped, reach), capped.mean()
    # Follow the local level only as far as it varies by more than its sampling noise.
    noise = np.mean(np.diff(capped) ** 2) / 2 / (2 * reach + 1)
    trust = max(0.0, 1 - noise / max(local.var(), 1e-300))
    volatility = usual * np.maximum(local / usual, _LEAST_VOLATILITY) ** trust
    weights = 1 / np.maximum(volatility, size / extreme)

    # An outlier comes back as a regressor, where it would set the coefficients alone.
    if data.lags:
        lagged = slice(data.n_fixed, None)
        step = -(-nobs // _ROWS_FOR_SCALE)
        scale = reciprocal(weights[::step] @ np.abs(data.x[::step, lagged]) / len(weights[::step]))
        peaks = workers.map(
            lambda rows: (np.abs(data.x[rows, lagged]) * scale).max(axis=1), row_spans(resid)
        )
        weights /= np.maximum(weights * np.concatenate(peaks) / _MOST_LEVERAGE, 1.0)
    return weights / np.sqrt(np.mean(weights**2))


def _moving_mean(values: Floats, reach: int) -> Floats:
    totals = np.concatenate([[0.0], np.cumsum(values)])
    rows = np.arange(len(values))
    low, high = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(values))
    return (totals[high] - totals[low]) / (high - low)
