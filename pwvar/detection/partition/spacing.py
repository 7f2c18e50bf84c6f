"""Thinning rows that crowd together."""

from bisect import bisect_left

import numpy as np

from pwvar._arrays import Floats, Ints


def spaced(rows: Ints, sizes: Floats, apart: int, most: int | None = None) -> list[int]:
    """Up to `most` of the `rows` with the largest `sizes`, at least `apart`, in time order."""
    if most and (reach := 2 * apart * most) < len(rows):  # no row beyond so many can be taken
        large = sizes >= np.partition(sizes, -reach)[-reach]
        rows, sizes = rows[large], sizes[large]
    taken: list[int] = []
    for row in rows[np.argsort(-sizes, kind="stable")].tolist():
        at = bisect_left(taken, row)
        if (not at or row - taken[at - 1] >= apart) and (
            at == len(taken) or taken[at] - row >= apart
        ):
            taken.insert(at, row)
            if len(taken) == most:
                break
    return taken
