"""Taking the units, offsets and column order out of the data."""

from dataclasses import replace

import numpy as np

from pwvar._arrays import Floats, Ints, column_medians, reciprocal, sum_squares, thinned
from pwvar._regression import Regression


def series_order(data: Regression, series: Ints) -> Ints:
    """The `series` in an order that depends on their values alone.

    So no later tie-break or stopping rule can depend on the order they came in.
    """
    sample = data.y[thinned(len(data))].take(series, axis=1)
    sample -= data.has_const * sample.mean(axis=0)
    profile = np.sqrt(np.arange(1.0, len(sample) + 1)) @ np.abs(sample)
    return series[np.argsort(profile * reciprocal(np.sqrt(sum_squares(sample))), kind="stable")]


def _scaled(values: Floats, columns: Ints, centre: bool) -> Floats:
    chosen = values.take(columns, axis=1)
    if centre:
        chosen -= column_medians(chosen[thinned(len(chosen))])
    scale = reciprocal(np.sqrt(sum_squares(chosen) / len(chosen)))
    return np.multiply(chosen, scale, out=np.empty(chosen.shape, np.float32), casting="same_kind")


def standardise(data: Regression, series: Ints) -> Regression:
    """A copy of the chosen `series`, centred if there is a constant, and at unit scale.

    The centre is the median, so that one wild value cannot turn the rest into rounding noise.
    The copy is in single precision, which halves the cost of each pass over the rows. Its error is
    a hundredth of what `RANK_TOL` takes for rounding, as long as Gram matrices are in double.
    """
    columns = data.columns_for(series)
    x, y = (_scaled(*pair, data.has_const) for pair in ((data.x, columns), (data.y, series)))
    x[:, : data.has_const] = 1.0
    return replace(data, x=x, y=y)
