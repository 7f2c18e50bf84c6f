"""Taking the units, offsets and column order out of the data."""

import numpy as np

from pwvar._arrays import Floats, Ints, Regression, reciprocal, row_spans, sum_squares


def standardise(data: Regression, series: Ints) -> Regression:
    """A copy of the chosen `series`, centred if there is a constant, and at unit scale.

    They are put in an order that depends on their values alone, so that no later tie-break
    or stopping rule can depend on the order they came in.
    """
    y = data.y[:, series]
    centre = y.mean(axis=0) if data.has_const else np.zeros(len(series))
    y -= centre
    scale = _inverse_size(y)
    y *= scale
    head = np.abs(y[:1000])
    order = np.argsort(np.sqrt(np.arange(1.0, len(head) + 1)) @ head, kind="stable")
    neqs, n_fixed, lags = data.y.shape[1], data.n_fixed, data.lags
    columns = (n_fixed + neqs * np.arange(lags)[:, None] + series[order]).ravel()
    x = np.empty((len(data), n_fixed + len(columns)))
    for rows in row_spans(x):
        lagged = data.x[rows][:, columns] - np.tile(centre[order], lags)
        x[rows, n_fixed:] = lagged * np.tile(scale[order], lags)
        y[rows] = y[rows][:, order]
    fixed = data.x[:, :n_fixed].copy()
    if data.has_const:
        fixed[:, 1:] -= fixed[:, 1:].mean(axis=0)
    x[:, :n_fixed] = fixed * _inverse_size(fixed)
    return Regression(x, np.ascontiguousarray(y), n_fixed, data.has_const)


def _inverse_size(values: Floats) -> Floats:
    return reciprocal(np.sqrt(sum_squares(values) / len(values)))
