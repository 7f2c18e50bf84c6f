"""Rows given after a fit, matched to its columns and its dates."""

from typing import Any

import numpy as np
import pandas as pd

from pwvar._arrays import Floats
from pwvar.data.alignment import in_sample_terms
from pwvar.data.clock import in_time_order, take_clock
from pwvar.data.foreign import as_pandas
from pwvar.data.labels import date_text, listing, name_text
from pwvar.data.numbers import to_numbers
from pwvar.data.table import as_frame, is_pandas
from pwvar.data.timeline import Timeline
from pwvar.exceptions import InputError


def with_columns(data: Any, columns: pd.Index, what: str) -> pd.DataFrame:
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


def is_like(index: pd.Index, other: pd.Index) -> bool:
    """Whether both count time in the same way; bare row numbers do not count it."""
    if index.dtype.kind in "iu":
        return other.dtype.kind in "iu" and index[0] > 0
    return index.dtype.kind == other.dtype.kind and type(index) is type(other)


def exog_at(
    exog: Any, columns: pd.Index, timeline: Timeline, labels: pd.Index, what: str
) -> Floats:
    """`exog` at these `labels`: by date if both have dates, and else by position."""
    if not len(columns):
        raise InputError("exog was given, but the model was fitted without it. Leave it out.")
    frame = with_columns(as_pandas(exog, "exog"), columns, what)
    if labels.name != "step":
        frame = in_sample_terms(frame, timeline, what.lower())
        if is_like(frame.index, labels) and frame.index.dtype.kind != "f":
            if len(lacking := labels[~labels.isin(frame.index)]):
                raise InputError(
                    f"{what} does not line up with its rows: it lacks {date_text(lacking[0])}. "
                    "Index it by their dates, or pass exog.to_numpy() to match rows by position."
                )
            frame = frame.loc[labels]
    if len(frame) != len(labels):
        raise InputError(f"{what} has {len(frame)} rows; give one for each of {len(labels)} dates.")
    return to_numbers(frame, what.lower())
