"""One date that a user names, read as the sample's own dates were."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from pwvar.data.dates import (
    COLON,
    DAY_AND_MONTH,
    MONTHS,
    QUARTERS,
    SHORT_YEAR,
    day_and_month_texts,
)
from pwvar.data.labels import date_text
from pwvar.exceptions import InputError

_DIGITS = r"(?P<year>\d{4})(?P<part>0[1-9]|1[0-2])"


def _parts(patterns: tuple[str, ...], text: str) -> tuple[int, int] | None:
    for pattern in patterns:
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return int(match["year"]), int(match["part"])
    return None


def _year_end(index: pd.Index) -> str:
    """The month in which the years of a quarterly or annual index end."""
    if not isinstance(index, pd.PeriodIndex):
        return "DEC"
    kind, _, month = index.freqstr.partition("-")
    return month if kind[-1] in "QY" else "DEC"


def _span(text: str) -> Any:
    """A period as long as the text is precise, or a moment if it has a time zone."""
    moment = pd.Timestamp(text) if re.search(r"\d:\d", text) else None
    return pd.Period(text) if moment is None or moment.tz is None else moment


def _day_and_month(text: str, dayfirst: bool | None) -> list[Any]:
    texts = (day_and_month_texts(pd.Series([text]), first).iloc[0] for first in (False, True))
    valid = {bool(first): one for first, one in enumerate(texts) if isinstance(one, str)}
    chosen = (
        [valid[dayfirst]] if dayfirst is not None and dayfirst in valid else list(valid.values())
    )
    return list(dict.fromkeys(_span(one) for one in chosen))


def readings(key: Any, index: pd.Index, dayfirst: bool | None, quarterly: bool) -> list[Any]:
    """The periods or moments that `key` can mean in a sample with this `index` of dates."""
    if isinstance(key, float):
        raise TypeError(key)
    if isinstance(key, datetime.date) and not isinstance(key, datetime.datetime):
        return [pd.Period(key, "D")]
    if not isinstance(key, str | int | np.integer):
        return [key if isinstance(key, pd.Period) else pd.Timestamp(key)]
    text, year_end = str(key).strip(), _year_end(index)
    if re.fullmatch(r"\d{4}", text):
        return [pd.Period(text, f"Y-{year_end}")]
    if parts := _parts(QUARTERS, text):
        return [pd.Period("{}Q{}".format(*parts), f"Q-{year_end}")]
    if parts := _parts(MONTHS, text) or _parts((COLON, _DIGITS), text):
        month = pd.Period(year=parts[0], month=parts[1], freq="M")
        if not quarterly or parts[1] > 4 or _parts(MONTHS, text):
            return [month]
        if isinstance(index, pd.PeriodIndex) and index.freqstr.endswith("M"):
            return [month]
        quarter = pd.Period("{}Q{}".format(*parts), f"Q-{year_end}")
        return [quarter] if isinstance(index, pd.PeriodIndex) else [month, quarter]
    if re.fullmatch(DAY_AND_MONTH, text, re.IGNORECASE):
        return _day_and_month(text, dayfirst)
    if re.fullmatch(SHORT_YEAR, text, re.IGNORECASE):
        raise InputError(
            f"The date {key!r} has a two-digit year, so its century and the order of its parts "
            f"are unknown. Write it as the sample's dates print, such as {date_text(index[0])!r}."
        )
    if text.isdigit() and len(text) != len("yyyymmdd"):
        raise ValueError(key)
    return [_span(text)]


def as_label(reading: Any, index: pd.Index, last: bool) -> Any:
    """The start of a `reading`, or its end if `last`, in the terms of `index`."""
    if isinstance(index, pd.PeriodIndex):
        if isinstance(reading, pd.Period):
            return reading.asfreq(index.freq, "end" if last else "start")
        return pd.Period(reading.tz_localize(None), index.freq)
    if isinstance(reading, pd.Period):
        try:
            reading = reading.end_time if last else reading.start_time
        except pd.errors.OutOfBoundsDatetime:  # pandas 2 gives those in nanoseconds
            second = reading.asfreq("s", "end" if last else "start").ordinal
            reading = pd.Timestamp(np.datetime64(second, "s"))
    if reading.tz is not None or index.tz is None:
        return reading
    skipped = "shift_backward" if last else "shift_forward"
    early, late = (reading.tz_localize(index.tz, first, skipped) for first in (True, False))
    if early != late and early in index and late in index:
        raise InputError(
            f"{date_text(reading)} comes twice, as the clocks go back. Give its offset: "
            f"{early.isoformat()!r} or {late.isoformat()!r}."
        )
    return late if late in index or (last and early not in index) else early
