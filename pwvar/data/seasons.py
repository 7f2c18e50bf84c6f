"""Seasons: which cycle of the calendar a period means, and each date's place in it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pwvar._arrays import Floats, Ints
from pwvar.data.index_kinds import is_dated
from pwvar.data.timeline import Timeline
from pwvar.exceptions import InputError

CYCLES = {"day": 1.0, "week": 7.0, "year": 365.2425}  # in days
_TOLERANCE = 0.05  # by which a period may miss a cycle's rows, as 252 trading days do a year's
_PARTS_OF_A_YEAR = (2, 3, 4, 6, 12, 24)  # that the calendar keeps to, unlike weeks
_MOST_DUMMIES = 96  # the quarter hours of a day
_MOST_PARTS = 7 * 24 * 60  # the minutes of a week
_FULL = 0.9  # the share of evenly spaced dates from which an index has gaps, not opening hours


def _days(index: pd.Index) -> Floats:
    if isinstance(index, pd.PeriodIndex):
        return index.asfreq("s", "start").asi8 / 86_400
    return (index.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "D")


def wall_days(index: pd.Index) -> Floats | None:
    """Days since 1970 on the local clock; None if the labels are not dates."""
    return _days(index) if is_dated(index) else None


def usual_step(days: Floats) -> float:
    """The mean of the gaps that are near the median one, as months are."""
    gaps = np.abs(np.diff(days))
    gaps = gaps[gaps > 0]  # an hour comes twice when the clocks go back
    median = np.quantile(gaps, 0.5, method="lower")
    return float(gaps[np.abs(gaps - median) <= median / 4].mean())


@dataclass(frozen=True)
class Season:
    """A cycle of `period` rows. If it has an `origin`, that and its `length` are in days.

    It has `parts` equal parts, with a dummy for each of those in `slots`; or else `waves`, which
    are the cosine of each positive harmonic and the sine of each negative one.
    """

    period: float
    length: float
    origin: float | None = None
    parts: int = 0
    slots: tuple[int, ...] = ()
    waves: tuple[int, ...] = ()

    @classmethod
    def by_row(cls, period: int) -> "Season":
        return cls(period, period, None, period, tuple(range(period)))

    @property
    def names(self) -> list[str]:
        dummies = [f"s({at + 1},{len(self.slots)})" for at in range(len(self.slots))]
        return dummies + [
            f"{'sin' if h < 0 else 'cos'}({abs(h)},{self.period:g})" for h in self.waves
        ]

    def phases(self, rows: Ints, days: Floats | None) -> Floats:
        """In cycles since the sample's first row."""
        return (rows if days is None or self.origin is None else days - self.origin) / self.length

    def places(self, rows: Ints, days: Floats | None) -> Ints:
        """Among the `parts`. A clock change of half a part must round the same way every day."""
        return np.floor(self.phases(rows, days) * self.parts + 0.501).astype(int) % self.parts

    def columns(self, rows: Ints, days: Floats | None) -> Floats:
        if self.slots:
            return (self.places(rows, days)[:, None] == self.slots).astype(float)
        waves = np.array(self.waves)
        return np.cos(
            2 * np.pi * (np.outer(self.phases(rows, days) % 1, np.abs(waves)) - (waves < 0) / 4)
        )


def _in_cycle(days: Floats, length: float) -> Season:
    """Its period is the rows that such a cycle usually has, and its slots are those that occur."""
    step, origin = usual_step(days), float(days[0])
    count, filled = length / step, len(days) * step / (days[-1] - days[0] + step)
    parts, period = round(count), round(count * (filled if filled < _FULL else 1))
    whole = parts in _PARTS_OF_A_YEAR if length == CYCLES["year"] else abs(count - parts) < 1e-3
    if not whole or not 2 <= parts <= _MOST_PARTS:
        return Season(period, length, origin)
    seen = np.unique(Season(period, length, origin, parts).places(np.arange(len(days)), days))
    slots = tuple(seen.tolist() if filled < _FULL else range(parts))
    return Season(len(slots), length, origin, parts, slots)


def calendar_seasons(days: Floats) -> dict[str, Season]:
    """Those that dates so far apart can show, the shortest first."""
    step = usual_step(days)
    return {name: _in_cycle(days, one) for name, one in CYCLES.items() if one > 1.5 * step}


def _of_period(days: Floats | None, period: float) -> Season:
    """A cycle of the calendar, if one has about so many rows or steps."""
    if days is not None:
        step = usual_step(days)
        for season in calendar_seasons(days).values():
            slack = 0.5 if season.slots else _TOLERANCE * period
            if min(abs(one - period) for one in (season.period, season.length / step)) < slack:
                return season
        if len(days) * step >= _FULL * (days[-1] - days[0]):
            return replace(_in_cycle(days, period * step), period=period)
    few = period % 1 == 0 and period <= _MOST_DUMMIES
    return Season.by_row(int(period)) if few else Season(period, period)


def find_seasons(index: pd.Index, periods: tuple[float, ...]) -> list[Season]:
    """By default, the calendar's shortest. Only the shortest has dummies, and only if few."""
    days = wall_days(index)
    seasons = [_of_period(days, period) for period in sorted(set(periods))]
    if not (seasons := seasons or ([] if days is None else [*calendar_seasons(days).values()][:1])):
        raise InputError(
            "seasonal=True takes its period from dates that are less than a year apart, which "
            "this index does not have. Pass period=, such as 12 for months."
        )
    return [
        replace(one, slots=()) if at or len(one.slots) > _MOST_DUMMIES else one
        for at, one in enumerate(seasons)
    ]


def days_after(timeline: Timeline, last: Any, steps: int) -> Floats | None:
    """Those of the dates after `last`. Irregular ones go on at the times of week that they have."""
    if (past := wall_days(index := timeline.index)) is None:
        return None
    known, last = past[index.searchsorted(last, "right") :][:steps], max(last, index[-1])
    if timeline.step is not None:
        return np.append(known, _days(timeline.following(last, steps)))[:steps]
    week = _in_cycle(past, CYCLES["week"])
    count = (steps // max(len(week.slots), 1) + 1) * max(week.parts, 1)
    ahead = _days(pd.Index([last])) + usual_step(past) * np.arange(1, count + 1)
    usual = np.isin(week.places(np.arange(count), ahead), week.slots) if week.slots else slice(None)
    return np.append(known, ahead[usual])[:steps]
