"""Where a forecast starts, and the regressors it needs from there on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pwvar._arrays import Floats
from pwvar.data.alignment import in_sample_terms
from pwvar.data.design import Terms
from pwvar.data.foreign import as_pandas
from pwvar.data.given import with_given
from pwvar.data.labels import listing
from pwvar.data.limits import check_size
from pwvar.data.matching import exog_at, is_like, with_columns
from pwvar.data.numbers import to_numbers
from pwvar.data.table import Table, is_pandas
from pwvar.exceptions import InputError

_LOOK_AHEAD = 12  # incomplete rows beyond the last step; later ones say little of it


@dataclass(frozen=True)
class Origin:
    """The last `row` known and the `history` up to it; then each step's regressors and label.

    `known` has each step's values, or NaN. It and `fixed` may go on beyond the `labels`.
    """

    row: int
    history: Floats
    fixed: Floats
    labels: pd.Index
    known: Floats


def _complete(exog: Floats) -> Floats:
    if np.isnan(exog).any():
        raise InputError("Future exog has missing values (NaN). Pass exog= with every one filled.")
    return exog


def _future_exog(table: Table, exog: Any, row: int, labels: pd.Index) -> Floats:
    steps, columns = len(labels), table.exog_columns
    if exog is not None:
        return _complete(exog_at(exog, columns, table.timeline, labels, "Future exog"))
    if not len(columns):
        return np.empty((steps, 0))
    if row + steps >= len(table.exog):
        raise InputError(
            f"The model has exog, so a forecast needs its future values: pass exog= with "
            f"{steps} rows of {listing(columns)}."
        )
    return _complete(table.exog[row + 1 : row + 1 + steps])


def _ragged_rows(values: Floats) -> int:
    """The number of last rows that are only partly observed, short of all."""
    absent = np.isnan(values[1:])[::-1]
    return int(np.cumprod(absent.any(axis=1) & ~absent.all(axis=1)).sum())


def find_origin(
    table: Table,
    terms: Terms,
    lags: int,
    steps: int,
    row: int,
    edge: Floats,
    y: Any,
    exog: Any,
    given: Any,
) -> Origin:
    """The origin after `row`, or after the rows `y`.

    Those take their place in time from their index if they have one, and otherwise stand in for the
    rows up to `row`. The `edge` holds incomplete rows after `row`; with `y`, its own last ones do.
    """
    timeline, in_sample, last = table.timeline, True, None
    check_size(steps * (len(table.columns) * (1 + lags) + 1), f"{steps:,} steps", table.max_memory)
    if y is None:
        history = table.values[: row + 1]
    else:
        y = as_pandas(y, "y")
        frame = with_columns(y, table.columns, "y")
        values = to_numbers(frame, "y")
        history, edge = np.split(values, [len(values) - _ragged_rows(values)])
        frame = in_sample_terms(frame.iloc[: len(history)], timeline, "y")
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
    beyond = max(min(len(edge) - steps, _LOOK_AHEAD), 0)
    later = table.exog[row + 1 + steps :][:beyond] if future.size else np.empty((beyond, 0))
    future = np.vstack([future, later[: np.cumprod(~np.isnan(later).any(axis=1)).sum()]])
    known = np.full((len(future), len(table.columns)), np.nan)
    known[: len(edge)] = edge[: len(known)]
    if given is not None:
        known = with_given(known, given, table, labels)
    count = int(np.sum(~np.isnan(known)))
    check_size(4 * count * known.size, f"{count:,} known future values", table.max_memory)
    fixed = terms.after(row, table.index[row] if last is None else last, timeline, future)
    return Origin(row, history, fixed, labels, known)
