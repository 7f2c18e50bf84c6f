"""The number of seasons that an index implies."""

import pandas as pd

from pwvar.data.index_kinds import is_dated
from pwvar.data.steps import days_in
from pwvar.data.timeline import Timeline, own_step
from pwvar.exceptions import InputError

_TOLERANCE = 0.01  # of a cycle, by which a whole number of steps may miss it: 52 weeks do


def seasonal_period(timeline: Timeline) -> int:
    """Steps in a day for intraday data, in a week for daily data, and else in a year."""
    index, step = timeline.index, own_step(timeline.index)
    if not is_dated(index) or step is None:
        raise InputError(
            "seasonal=True takes its period from evenly spaced dates, which this index does not "
            "have. Pass period=, such as 12 for months. Seasons follow the rows, so put any "
            "missing dates back as NaN, with missing='drop'."
        )
    step = index.freq * step if isinstance(index, pd.PeriodIndex) else step
    days = days_in(step)
    if isinstance(step, pd.offsets.BusinessDay) and not getattr(step, "holidays", ()):
        count = 7 / days if step.n > 1 else round(7 / days)
    else:
        count = (1 if days < 1 else 7 if days < 7 else 365.25) / days
    if round(count) < 2 or abs(count / round(count) - 1) > _TOLERANCE:
        raise InputError(f"Dates that are {days:.3g} days apart imply no season. Pass period=.")
    return round(count)
