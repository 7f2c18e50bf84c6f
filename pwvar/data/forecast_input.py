"""Where a forecast starts, and the regressors it needs from there on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pwvar._arrays import Floats
from pwvar.data.alignment import in_sample_terms
from pwvar.data.design import Terms
from pwvar.data.foreign import as_pandas
from pwvar.data.labels import listing
from pwvar.data.limits import check_size
from pwvar.data.matching import complete, exog_at, is_like, with_columns
from pwvar.data.numbers import to_numbers
from pwvar.data.table import Table, is_pandas
from pwvar.exceptions import InputError


@dataclass(frozen=True)
class Origin:
    """The last `row` known and the `history` up to it; then each step's regressors and label."""

    row: int
    history: Floats
    fixed: Floats
    labels: pd.Index


def _future_exog(table: Table, exog: Any, row: int, labels: pd.Index) -> Floats:
    steps, columns = len(labels), table.exog_columns
    if exog is not None:
        return exog_at(exog, columns, table.timeline, labels, "Future exog")
    if not len(columns):
        return np.empty((steps, 0))
    if row + steps >= len(table.exog):
        raise InputError(
            f"The model has exog, so a forecast needs its future values: pass exog= with "
            f"{steps} rows of {listing(columns)}."
        )
    return complete(table.exog[row + 1 : row + 1 + steps], "Future exog")


def find_origin(
    table: Table, terms: Terms, lags: int, steps: int, row: int, y: Any, exog: Any
) -> Origin:
    """The origin after `row`, or after the rows `y`, which take their place in time from their
    index if they have one, and otherwise stand in for the rows up to `row`."""
    timeline, in_sample = table.timeline, True
    check_size(steps * (len(table.columns) * (1 + lags) + 1), f"{steps:,} steps", table.max_memory)
    if y is None:
        history = table.values[: row + 1]
    else:
        y = as_pandas(y, "y")
        frame = with_columns(y, table.columns, "y")
        history, frame = to_numbers(frame, "y"), in_sample_terms(frame, timeline, "y")
        if is_pandas(y) and (
            is_like(frame.index, table.index) or frame.index.equals(table.index[: len(frame)])
        ):
            last = frame.index[-1]
            if last in table.index:
                row = int(table.index.get_loc(last))
            elif timeline.step is not None:
                key = float(last) if table.index.dtype.kind in "iu" else last
                row, in_sample = timeline.locate(key, "The last date of y", beyond=True), False
            else:
                row = max(row, len(table.index) - 1) + int(np.sum(frame.index > table.index[-1]))
    history = history[max(len(history) - lags, 0) :]
    if len(history) < lags or np.isnan(history).any():
        raise InputError(
            f"A forecast needs the {lags} rows before it, with no missing values. Choose another "
            "origin, or pass those rows as y=."
        )
    labels = timeline.after(row, steps) if in_sample else timeline.following(last, steps)
    future = _future_exog(table, exog, row, labels)
    return Origin(row, history, terms.with_exog(row + 1 + np.arange(steps), future), labels)
