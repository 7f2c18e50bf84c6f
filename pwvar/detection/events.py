"""One event is one break, though it shows in the coefficients, the sizes and the correlations."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pwvar.detection.problem import Break

Fits = Callable[[int], bool]  # whether a break could as well be at a row


def _width(one: Break) -> int:
    low, high = one.dating.interval()
    return high - low


def sharp_turns(variance: Sequence[Break], least: int) -> list[Break]:
    """The changes in correlations that are dated to within `least` rows, with their p-values."""
    sharp = [one for one in variance if _width(one) <= 2 * least]
    return [replace(one, pvalue=pvalue) for one in sharp if (pvalue := one.correlation_pvalue)]


def only_one_held(own: Break, others: Sequence[Break], least: int) -> Fits:
    """A break fits the date of the `others` that its interval holds, if there is just one."""
    rows = [one.row for one in others if own.dating.holds(one.row)]
    return lambda row: row in rows and max(rows) - min(rows) < least


def at_shared_dates(
    breaks: Sequence[Break], fits: Sequence[Fits], others: Sequence[Break], least: int
) -> list[Break]:
    """Each of the `breaks` moves to the nearest of the `others` that it `fits`.

    That must be more sharply dated and, if outside the break's interval, no less significant.
    Breaks stay `least` rows apart. They keep their own chances, since two events at nearly one date
    would look the same.
    """
    moved = list(breaks)
    for at, (own, could_be) in enumerate(zip(breaks, fits, strict=True)):
        low = max((one.row for one in moved[:at]), default=0) + least
        high = min((one.row for one in moved[at + 1 :]), default=np.inf) - least
        sharper = [one for one in others if _width(one) < _width(own)]
        surer = [one for one in sharper if one.pvalue <= own.pvalue or own.dating.holds(one.row)]
        if near := [one.row for one in surer if low <= one.row <= high and could_be(one.row)]:
            moved[at] = own.at(near[np.abs(np.subtract(near, own.row)).argmin()])
    return moved


def merged(breaks: Sequence[Break], least: int) -> list[Break]:
    """In time order. Those within `least` rows are one, at the sharper date.

    Its interval is that of any change in the correlations, so that it holds both.
    """
    kept: list[Break] = []
    for one in sorted(breaks, key=_width):
        distances = [abs(one.row - other.row) for other in kept]
        if min(distances, default=least) >= least:
            kept.append(one)
            continue
        host = kept.pop(int(np.argmin(distances)))
        event = one.at(host.row) if one.correlation and not host.correlation else host
        kept.append(replace(event, pvalue=min(host.pvalue, one.pvalue)))
    return sorted(kept, key=lambda one: one.row)
