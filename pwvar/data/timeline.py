"""The time index: finding a date's row, and continuing past the last one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pwvar._arguments import is_integer
from pwvar.data.date_keys import as_label, readings
from pwvar.data.index_kinds import is_dated, is_ordered, is_temporal
from pwvar.data.labels import date_text
from pwvar.data.steps import dates_after, days_in, regular_step
from pwvar.exceptions import InputError, warn

_MOST_STEPS = 10**6  # past the sample, at which a date is still looked for
_QUARTER_DAYS, _YEAR_DAYS = (85, 97), (360, 370)


@dataclass(frozen=True)
class Timeline:
    """An increasing `index`, and the `step` from one label to the next, if there is one.

    `dayfirst` says how the dates were written, if they came as text such as "03/09/2020".
    """

    index: pd.Index
    step: Any
    dayfirst: bool | None = None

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
            ordinals = last.ordinal + self.step * index.freq.n * np.arange(1, steps + 1)
            return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=name)
        if isinstance(index, pd.DatetimeIndex):
            try:
                return dates_after(index, self.step, last, steps).rename(name)
            except (OverflowError, ValueError) as error:
                raise InputError(
                    f"{steps:,} steps after {date_text(last)} pass the last date that pandas can "
                    "hold. Ask for fewer steps."
                ) from error
        if isinstance(index, pd.TimedeltaIndex):
            times = pd.timedelta_range(last + self.step, periods=steps, freq=self.step, name=name)
            return times.as_unit(index.unit)
        if is_integer(self.step):
            return pd.RangeIndex(
                last + self.step, last + self.step * (steps + 1), self.step, name=name
            )
        return pd.Index(last + self.step * np.arange(1, steps + 1), name=name)

    def until(self, reached: Callable[[Any], bool]) -> pd.Index:
        """The index, continued if it can be until its last label has `reached` some date."""
        index, steps = self.index, 16
        while self.step is not None and not reached(index[-1]) and steps < _MOST_STEPS:
            index, steps = self.index.append(self.following(self.index[-1], steps)), 2 * steps
        return index

    def _spaced(self, days: tuple[int, int]) -> bool:
        """Whether the rows are dated, and so many `days` apart."""
        index = self.index
        if isinstance(index, pd.PeriodIndex):
            return days[0] < days_in(index.freq) * (self.step or 1) < days[1]
        dated = isinstance(index, pd.DatetimeIndex) and self.step is not None
        return dated and days[0] < days_in(self.step) < days[1]

    def _is_label(self, number: int) -> bool:
        """Whether a whole number is too large for a row, and reads as a date of this index."""
        index = self.index
        if index.dtype.kind in "iuf":
            return bool(number >= index[0] >= len(index))
        if not is_dated(index) or number < len(index):
            return False
        year = int(str(number)[:4])
        spelt = len(str(number)) in ((4,) if self._spaced(_YEAR_DAYS) else ()) + (6, 8)
        return spelt and index[0].year - 1 <= year <= index[-1].year + len(index)

    def locate(self, key: Any, what: str, beyond: bool = False, last: bool = False) -> int:
        """The row of `key`: a label, or a row number. `beyond` allows rows past the sample.

        A whole number is a row, unless it is too large to be one and reads as a label, as years
        and 200501 do. A date between two rows is the later one; a span such as "2001" is its
        first row, or its last if `last`.
        """
        index, numbered = self.index, is_integer(key) and not self._is_label(key)
        if numbered and key >= 0 and (beyond or key < len(index)):
            return int(key)
        try:
            if not numbered:
                return self._find(key, what, beyond, last)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError):
            pass
        raise InputError(
            f"{what} {key!r} is outside the sample, or is not a date like the sample's. The "
            f"sample runs from {date_text(index[0])} to {date_text(index[-1])}: rows 0 to "
            f"{len(index) - 1}."
        )

    def _find(self, key: Any, what: str, beyond: bool, last: bool) -> int:
        index = self.index
        if index.dtype.kind in "iuf":
            slack = 1e-6 * float(np.diff(index).min())  # float labels round
            return self._row(float(key) + (slack if last else -slack), beyond, last)
        if isinstance(index, pd.TimedeltaIndex):
            return self._row(pd.Timedelta(key), beyond, last)
        if not is_dated(index):
            return int(index.get_loc(key))
        meanings = readings(key, index, self.dayfirst, self._spaced(_QUARTER_DAYS))
        labels = [as_label(meaning, index, last) for meaning in meanings]
        if len(set(labels)) > 1:
            # A day that is one of the sample's own labels settles it.
            days = isinstance(index, pd.DatetimeIndex) and len({one.freq for one in meanings}) == 1
            own = [days and as_label(meaning, index, False) in index for meaning in meanings]
            if sum(own) != 1 or self.step is None or days_in(self.step) < 2:
                raise InputError(
                    f"{what} {key!r} is ambiguous: it could be {str(meanings[0])!r} or "
                    f"{str(meanings[1])!r}. Write it in one of those ways."
                )
            labels = [labels[own.index(True)]]
        return self._row(labels[0], beyond, last)

    def _row(self, label: Any, beyond: bool, last: bool) -> int:
        index = self.until(lambda end: end >= label) if beyond else self.index
        row = int(np.sum(index <= label)) - 1 if last else int(np.sum(index < label))
        gap = index[1] - index[0] if not isinstance(index, pd.PeriodIndex) else 1
        if not index[0] - gap < label < index[-1] + gap or not 0 <= row < len(index):
            raise KeyError(label)
        return row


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


def own_step(index: pd.Index) -> Any:
    """From each label to the next, if that is always the same."""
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


def make_timeline(index: pd.Index, freq: Any, dayfirst: bool | None) -> Timeline:
    """Warns if the labels are unevenly spaced and `freq` does not say how they go on."""
    step = own_step(index)
    if freq is not None:
        if not is_temporal(index):
            raise InputError("freq= needs dates. Give endog a date index, or pass dates=.")
        offset = _offset(freq)
        own = index.freq * (step or 1) if isinstance(index, pd.PeriodIndex) else step
        if own is not None and not 0.65 < days_in(own) / days_in(offset) < 1.5:
            raise InputError(
                f"freq={freq!r} contradicts the dates, which run {date_text(index[0])}, "
                f"{date_text(index[1])}, ... Leave freq out, or resample the data."
            )
        if isinstance(index, pd.PeriodIndex):
            return Timeline(index, step or 1)
        custom = isinstance(offset, pd.offsets.BusinessDay)
        return Timeline(index, offset if step is None or custom else step, dayfirst)
    if step is None:
        _warn_of_no_step(index)
    return Timeline(index, step, dayfirst)


def _warn_of_no_step(index: pd.Index) -> None:
    if not is_ordered(index):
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
    advice = "Pass freq= (such as freq='B' for trading days) to give them dates. " * dated
    warn(
        f"The index is irregular: {before} is followed by {after}. Each row is taken as the period "
        f"after the one before. Breaks are dated, and forecasts are indexed by step. {advice}If "
        "rows are missing, put them back as NaN and pass missing='drop'."
    )
