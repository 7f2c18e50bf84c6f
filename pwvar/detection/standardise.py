"""Taking the units, offsets and column order out of the data."""

import numpy as np

from pwvar._arrays import Ints, Regression, reciprocal, sum_squares

_ROWS_THAT_ORDER = 1000


def standardise(data: Regression, series: Ints) -> Regression:
    """A copy of the chosen `series`, centred if there is a constant, and at unit scale.

    They are put in an order that depends on their values alone, so that no later tie-break
    or stopping rule can depend on the order they came in.
    """
    head = data.cut(0, _ROWS_THAT_ORDER).select(series).centred().y
    profile = np.sqrt(np.arange(1.0, len(head) + 1)) @ np.abs(head)
    order = np.argsort(profile * reciprocal(np.sqrt(sum_squares(head))), kind="stable")
    chosen = data.select(series[order]).centred(in_place=True)
    for values in (chosen.x, chosen.y):
        values *= reciprocal(np.sqrt(sum_squares(values) / len(values)))
    return chosen
