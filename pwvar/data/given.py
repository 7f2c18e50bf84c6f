"""Known or assumed future values, put at their steps and series."""

from typing import Any

import numpy as np
import pandas as pd

from pwvar._arrays import Floats, Ints
from pwvar.data.alignment import in_sample_terms, tells_time
from pwvar.data.clock import in_time_order, take_clock
from pwvar.data.foreign import as_pandas
from pwvar.data.labels import date_text, name_text
from pwvar.data.matching import is_like, with_columns
from pwvar.data.numbers import to_numbers
from pwvar.data.table import Table
from pwvar.exceptions import InputError


def _frames(given: Any, table: Table) -> list[pd.DataFrame]:
    """Each has some of the series, under their names, and an index of its own."""
    if isinstance(given, dict):
        if scalars := [name for name, one in given.items() if np.isscalar(one)]:
            raise InputError(
                f"given has one number for {scalars[0]!r}, with no date. Give a list, with a value "
                "for each step from the first, or a Series indexed by date."
            )
        return [
            pd.Series(values).to_frame().set_axis([name], axis=1) for name, values in given.items()
        ]
    if isinstance(given, pd.Series):
        if (
            all(name_text(label) in table.names for label in given.index)
            and len(table.names) > 1
            and name_text(given.name) not in table.names
        ):
            return [given.to_frame().T]  # one row
        if given.name is not None:
            return [given.to_frame()]
    return [
        given
        if isinstance(given, pd.DataFrame)
        else with_columns(given, table.columns, "given").set_axis(table.columns, axis=1)
    ]


def _steps(frame: pd.DataFrame, table: Table, labels: pd.Index) -> Ints:
    """Each row's place among the `labels`, or -1. Row numbers from 0 are places already."""
    index = frame.index
    if index.dtype.kind in "iu" and index[0] == 0:
        return np.where(index < len(labels), index, -1)
    if tells_time(index) and labels.name == "step" and index.name != "step":
        raise InputError(
            "given has dates, but the sample's cannot be continued. Pass freq= to the model, or "
            "given.reset_index(drop=True) to match its rows to the steps."
        )
    index = in_sample_terms(frame, table.timeline, "given").index
    if len(index) < len(frame) or not is_like(index, labels):
        return np.full(len(frame), -1)
    if labels.dtype.kind == "f":  # float labels round
        return labels.get_indexer(index, "nearest", tolerance=np.diff(table.index).min() / 4)
    return labels.get_indexer(index)


def with_given(known: Floats, given: Any, table: Table, labels: pd.Index) -> Floats:
    """The values already `known`, `[step, series]` with NaN, and those `given` at the `labels`."""
    known = known.copy()
    for frame in _frames(as_pandas(given, "given"), table):
        if frame.empty:
            continue
        frame = in_time_order(take_clock(frame, None, "given")[0], "given", "raise")
        series, values = (
            table.positions(frame.columns, "The given series"),
            to_numbers(frame, "given"),
        )
        steps, present = _steps(frame, table, labels), ~np.isnan(values)
        if (outside := (steps < 0) & present.any(axis=1)).any():
            raise InputError(
                f"given has a value in its row {date_text(frame.index[outside.argmax()])}, but the "
                f"forecast runs from {date_text(labels[0])} to {date_text(labels[-1])}. Give those "
                "dates, or ask for more steps."
            )
        rows, columns = np.nonzero(present)
        cells, values = (steps[rows], np.array(series)[columns]), values[present]
        if (clash := ~np.isnan(known[cells]) & ~np.isclose(known[cells], values, 1e-9, 0)).any():
            step, column = (one[clash.argmax()] for one in cells)
            raise InputError(
                f"given contradicts the data, which already hold {table.names[column]!r} at "
                f"{date_text(labels[step])}: the forecast starts at their first incomplete row. "
                "Put NaN there, or pass origin= to forecast without those rows."
            )
        known[cells] = values
    return known
