"""The time index: finding a date's row, and continuing past the last one."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pwvar.data.dates import regular_step
from pwvar.data.labels import date_text
from pwvar.exceptions import InputError, warn


def is_integer(value: Any) -> bool:
    """A whole number, and not a boolean."""
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


@dataclass(frozen=True)
class Timeline:
    """An increasing `index`, and the `step` from one label to the next, if there is one."""

    index: pd.Index
    step: Any

    def after(self, row: int, steps: int) -> pd.Index:
        """Labels for the `steps` periods that follow `row`: dates if possible, else 1, 2, ..."""
        if row + steps < len(self.index):
            return self.index[row + 1 : row + 1 + steps]
        if self.step is None:
            return pd.RangeIndex(1, steps + 1, name="step")
        known = self.index[row + 1 :]
        future = self.following(self.index[-1], steps - len(known))
        return known.append(future) if len(known) else future

    def following(self, last: Any, steps: int) -> pd.Index:
        """The `steps` labels after `last`, which need not be in the index."""
        index, name = self.index, self.index.name
        if isinstance(index, pd.PeriodIndex):
            return pd.PeriodIndex([last + self.step * h for h in range(1, steps + 1)], name=name)
        if isinstance(index, pd.DatetimeIndex):
            if isinstance(self.step, pd.offsets.Day) and index.tz is not None:
                # A day is a calendar day, also across a clock change.
                days = pd.date_range(last.tz_localize(None), periods=steps + 1, freq=self.step)
                dates = days.tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")[1:]
            else:
                dates = pd.date_range(last + self.step, periods=steps, freq=self.step)
            return dates.as_unit(index.unit).rename(name)
        if isinstance(index, pd.TimedeltaIndex):
            times = pd.timedelta_range(last + self.step, periods=steps, freq=self.step, name=name)
            return times.as_unit(index.unit)
        if is_integer(self.step):
            return pd.RangeIndex(
                last + self.step, last + self.step * (steps + 1), self.step, name=name
            )
        return pd.Index(last + self.step * np.arange(1, steps + 1), name=name)

    def locate(self, key: Any, what: str, beyond: bool = False, last: bool = False) -> int:
        """The row of `key`: a label, or a row number. `beyond` allows rows past the sample.

        A whole number is a row, unless every label is a number too large to be one, as years
        are. A date between two rows is the later one; a span such as "2001" is its
        first row, or its last if `last`.
        """
        index = self.index
        if is_integer(key):
            labelled = index.dtype.kind in "iuf" and key >= index[0] >= len(index)
            if not labelled and key >= 0 and (beyond or key < len(index)):
                return int(key)
        with suppress(KeyError, TypeError, ValueError):
            if not is_integer(key) or labelled:
                return self._find(key, beyond, last)
        raise InputError(
            f"{what} {key!r} is outside the sample, or is not a date like the sample's. The "
            f"sample runs from {date_text(index[0])} to {date_text(index[-1])}: rows 0 to "
            f"{len(index) - 1}."
        )

    def _find(self, key: Any, beyond: bool, last: bool) -> int:
        index = self.index
        if index.dtype.kind in "iuf":
            key = float(key)
            key += (1e-6 if last else -1e-6) * float(np.diff(index).min())  # float labels round
        elif isinstance(index, pd.PeriodIndex):
            span = pd.Period(key) if isinstance(key, str) else key
            how = "end" if last else "start"
            key = (
                span.asfreq(index.freq, how)
                if isinstance(span, pd.Period)
                else pd.Period(span, index.freq)
            )
        elif isinstance(index, pd.DatetimeIndex):
            key = self._timestamp(key, last)
        elif isinstance(index, pd.TimedeltaIndex):
            key = pd.Timedelta(key)
        else:
            return int(index.get_loc(key))
        steps = 64
        while beyond and self.step is not None and key > index[-1] and steps < 10**6:
            index, steps = self.index.append(self.following(self.index[-1], steps)), 4 * steps
        row = int(np.sum(index <= key)) - 1 if last else int(np.sum(index < key))
        gap = index[1] - index[0] if not isinstance(index, pd.PeriodIndex) else 1
        if not index[0] - gap < key < index[-1] + gap or not 0 <= row < len(index):
            raise KeyError(key)
        return row

    def _timestamp(self, key: Any, last: bool) -> pd.Timestamp:
        if isinstance(key, float):
            raise TypeError(key)
        if isinstance(key, str) and pd.Timestamp(key).tz is None:
            key = pd.Period(key)
        if isinstance(key, pd.Period):
            key = key.end_time if last else key.start_time
        moment = pd.Timestamp(key)
        return moment if moment.tz is not None else moment.tz_localize(self.index.tz)


def _offset(freq: Any) -> Any:
    with suppress(TypeError, ValueError):  # "M" and "Q" name periods, but no longer offsets
        if isinstance(freq, str) and freq[:1] in "MQY" and freq[1:2] in ("", "-"):
            return pd.PeriodDtype(freq).freq
    try:
        return pd.tseries.frequencies.to_offset(freq)
    except (TypeError, ValueError):
        raise InputError(
            f"freq={freq!r} is not a pandas frequency. Use one such as 'B', 'D', 'MS' or 'QS'."
        ) from None


def _own_step(index: pd.Index) -> Any:
    if isinstance(index, pd.DatetimeIndex):
        return regular_step(index)
    if isinstance(index, pd.PeriodIndex):
        gaps = np.diff(index.asi8) // index.freq.n
    elif index.dtype.kind in "iufm":
        gaps = np.diff(index.to_numpy())
    else:
        return None
    if index.dtype.kind == "f":
        step = float(index[-1] - index[0]) / len(gaps)
        return step if np.allclose(gaps, step, rtol=0.15, atol=0) else None
    if np.any(gaps != gaps[0]):
        return None
    return pd.Timedelta(gaps[0]) if index.dtype.kind == "m" else int(gaps[0])


def _days(offset: Any) -> float:
    """About how long an offset is."""
    start = pd.Timestamp("2001-01-01") + offset
    return (start + 20 * offset - start) / pd.Timedelta(days=20)


def make_timeline(index: pd.Index, freq: Any) -> Timeline:
    """Warns if the labels are unevenly spaced and `freq` does not say how they go on."""
    step = _own_step(index)
    if freq is not None:
        if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
            raise InputError("freq= needs dates. Give endog a date index, or pass dates=.")
        offset = _offset(freq)
        own = index.freq * (step or 1) if isinstance(index, pd.PeriodIndex) else step
        if own is not None and not 0.65 < _days(own) / _days(offset) < 1.5:
            raise InputError(
                f"freq={freq!r} contradicts the dates, which run {date_text(index[0])}, "
                f"{date_text(index[1])}, ... Leave freq out, or resample the data."
            )
        if isinstance(index, pd.PeriodIndex):
            return Timeline(index, step or 1)
        custom = isinstance(offset, pd.offsets.BusinessDay)
        return Timeline(index, offset if step is None or custom else step)
    if step is None:
        _warn_of_no_step(index)
    return Timeline(index, step)


def _warn_of_no_step(index: pd.Index) -> None:
    if index.dtype.kind not in "iufmM" and not isinstance(index, pd.PeriodIndex):
        warn(
            f"The index holds labels such as {index[0]!r}, which are not dates that pwvar reads. "
            "Rows are taken to be in time order, and forecasts are indexed by step. For dates, "
            "convert the index with pd.to_datetime(..., format=...)."
        )
        return
    times = index.asi8 if index.dtype.kind not in "iuf" else index.to_numpy()
    row = int(np.diff(times).argmax())
    before, after = (date_text(label) for label in index[row : row + 2])
    dated = index.dtype.kind not in "iuf"
    mend = "Pass freq= (such as freq='B' for trading days) to give them dates. " * dated
    warn(
        f"The index is irregular: {before} is followed by {after}. Each row is taken as the period "
        f"after the one before. Breaks are dated, and forecasts are indexed by step. {mend}If "
        "rows are missing, put them back as NaN and pass missing='drop'."
    )
