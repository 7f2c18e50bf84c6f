"""Sums of products over any run of rows, without another pass over the rows."""

from functools import cached_property

import numpy as np

from pwvar._arrays import Floats, spans

# The rows beyond whole blocks are multiplied out for each run, and the blocks are added up.
# At this length, both cost about the same for a long run.
_BLOCK_ROWS = 256
_ROWS_A_COLUMN = 4  # so the blocks' sums take at most half the memory of single-precision rows


class RunMoments:
    """For some `tables` with the same rows. The search asks for hundreds of overlapping runs.

    Blocks are added up, since a difference of running totals would lose a quiet regime in the
    rounding of the others.
    """

    def __init__(self, *tables: Floats) -> None:
        self._tables = tables
        self._edges = np.cumsum([0, *(table.shape[1] for table in tables)]).tolist()
        self._length = max(_BLOCK_ROWS, _ROWS_A_COLUMN * self._edges[-1])

    def _gram(self, pieces: list[slice], count: int) -> Floats:
        rows = [np.concatenate([one[at] for one in self._tables[:count]], axis=1) for at in pieces]
        joined = np.concatenate(rows, dtype=float)
        return np.dot(joined.T, joined)

    @cached_property
    def _blocks(self) -> Floats:
        blocks = spans(len(self._tables[0]), self._length)
        return np.array([self._gram([rows], len(self._tables)) for rows in blocks])

    def over(self, rows: slice, count: int) -> Floats:
        """The Gram matrix of the first `count` tables, side by side."""
        first, stop = -(-rows.start // self._length), rows.stop // self._length
        if stop - first < 2:
            return self._gram([rows], count)
        ends = [slice(rows.start, first * self._length), slice(stop * self._length, rows.stop)]
        width = self._edges[count]
        return self._gram(ends, count) + self._blocks[first:stop, :width, :width].sum(axis=0)
