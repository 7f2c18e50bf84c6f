"""Column and row labels as text, for messages, tables and plots."""

from collections.abc import Iterable
from typing import Any

import pandas as pd


def name_text(label: Any) -> str:
    """A column label; the parts of a tuple are joined as statsmodels joins them."""
    if isinstance(label, tuple):
        return "_".join(str(part) for part in label if part != "")
    return str(label)


def date_text(label: Any) -> str:
    """An index label, without a time of day that says nothing."""
    if isinstance(label, pd.Timestamp):
        text = label.tz_localize(None).isoformat(sep=" ")
        return text.removesuffix(" 00:00:00").removesuffix(":00")
    if isinstance(label, float):
        return f"{label:.12g}"
    return str(label)


def some_dates(labels: pd.Index, most: int = 8) -> str:
    """For a message, cut short if there are many."""
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(map(date_text, labels[:most])) + more


def listing(labels: Iterable[Any], most: int = 8) -> str:
    """Quoted names for a message, cut short if there are many."""
    names = [repr(name_text(label)) for label in labels]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
