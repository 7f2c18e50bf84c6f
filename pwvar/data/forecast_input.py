"""Where a forecast starts, and the regressors it needs from there on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pwvar._arrays import Floats
from pwvar.data.alignment import in_sample_terms
from pwvar.data.clock import in_time_order, take_clock
from pwvar.data.design import Terms
from pwvar.data.foreign import as_pandas
from pwvar.data.labels import date_text, listing, name_text
from pwvar.data.limits import check_size
from pwvar.data.numbers import to_numbers
from pwvar.data.table import Table, as_frame, is_pandas
from pwvar.exceptions import InputError


@dataclass(frozen=True)
class Origin:
    """The last `row` known and the `history` up to it; then each step's regressors and label."""

    row: int
    history: Floats
    fixed: Floats
    labels: pd.Index


def _matched(data: Any, columns: pd.Index, what: str) -> pd.DataFrame:
    """`data` with the fit's `columns`: by name if it has names, and else by position."""
    if isinstance(data, pd.Series) and set(data.index) == set(columns) and len(columns) > 1:
        data = data.to_frame().T  # one row
    elif not is_pandas(data) and np.ndim(data) < 1 + (len(columns) > 1):
        data = [data]
    frame = in_time_order(take_clock(as_frame(data, what, "x"), None, what)[0], what, "raise")
    wanted, given = ([name_text(label) for label in side] for side in (columns, frame.columns))
    if isinstance(data, pd.DataFrame) and sorted(given) == sorted(wanted):
        return frame.iloc[:, [given.index(name) for name in wanted]]
    if isinstance(data, pd.DataFrame) or len(given) != len(wanted):
        raise InputError(
            f"{what} must have the fit's {len(wanted)} columns, {listing(wanted)}, but it has "
            f"{listing(given) if is_pandas(data) else len(given)}."
        )
    return frame


def _is_like(index: pd.Index, other: pd.Index) -> bool:
    """Whether both count time in the same way; bare row numbers do not count it."""
    if index.dtype.kind in "iu":
        return other.dtype.kind in "iu" and index[0] > 0
    return index.dtype.kind == other.dtype.kind and type(index) is type(other)


def _future_exog(table: Table, exog: Any, row: int, labels: pd.Index) -> Floats:
    steps, columns = len(labels), table.exog_columns
    if not len(columns):
        if exog is not None:
            raise InputError("exog was given, but the model was fitted without it. Leave it out.")
        return np.empty((steps, 0))
    if exog is None:
        if row + steps >= len(table.exog):
            raise InputError(
                f"The model has exog, so a forecast needs its future values: pass exog= with "
                f"{steps} rows of {listing(columns)}."
            )
        values = table.exog[row + 1 : row + 1 + steps]
    else:
        frame = _matched(as_pandas(exog, "exog"), columns, "Future exog")
        if labels.name != "step":
            frame = in_sample_terms(frame, table.timeline, "future exog")
        if (
            labels.name != "step"
            and _is_like(frame.index, labels)
            and frame.index.dtype.kind != "f"
        ):
            if not labels.isin(frame.index).all():
                raise InputError(
                    f"Future exog does not line up with the forecast: it lacks "
                    f"{date_text(labels[~labels.isin(frame.index)][0])}. Index it by the dates "
                    "forecast, or pass exog.to_numpy() to match rows by position."
                )
            frame = frame.loc[labels]
        if len(frame) != steps:
            raise InputError(
                f"Future exog has {len(frame)} rows; give one for each of {steps} steps."
            )
        values = to_numbers(frame, "future exog")
    if np.isnan(values).any():
        raise InputError(
            "Future exog has missing values (NaN). Pass exog= with every value filled."
        )
    return values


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
        frame = _matched(y, table.columns, "y")
        history, frame = to_numbers(frame, "y"), in_sample_terms(frame, timeline, "y")
        if is_pandas(y) and (
            _is_like(frame.index, table.index) or frame.index.equals(table.index[: len(frame)])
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
