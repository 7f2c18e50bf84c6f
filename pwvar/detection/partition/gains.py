"""The gains of segments, and of the breaks between them."""

import numpy as np

from pwvar._arrays import SAMPLE_ROWS, Floats, Ints
from pwvar._cached import cached_property
from pwvar.detection.partition.kernels import Sums, segment_gains
from pwvar.detection.partition.rule import Rule

FACTOR_WEIGHT = 0.5  # of the gains' unit, on the factor's own equation
_KEPT_EVERY = 32  # rows, beyond one a regressor: the sums kept then take less memory than the table


class Gains:
    """Of any segments of a stack of `tables`, under one `rule`.

    The `loadings` of each table's own factor are by default the rule's.
    A single table is asked many times, so it keeps its running sums at evenly spread rows.
    """

    def __init__(self, rule: Rule, tables: Floats, loadings: Floats | None = None) -> None:
        self._loadings = np.tile(rule.loadings, (len(tables), 1)) if loadings is None else loadings
        self._rule, self._tables, self._nobs = rule, tables, tables.shape[1]
        self._known = self._sums(np.zeros(1, dtype=int))
        if len(tables) == 1 and self._nobs > SAMPLE_ROWS and not rule.wide:
            known = self._sums(np.arange(0, self._nobs, _KEPT_EVERY + rule.joint))
            self._parts(known, known.edges[:0], known.edges[:0])
            self._known = known

    def _sums(self, edges: Ints) -> Sums:
        rule, width = self._rule, self._tables.shape[2]
        shapes = (len(edges), rule.joint, width), (len(edges), width + rule.neqs)
        return Sums(edges, *map(np.zeros, shapes))

    def _parts(self, sums: Sums, firsts: Ints, lasts: Ints) -> Floats:
        rule, parts = self._rule, np.zeros((2, len(self._tables), len(firsts)))
        segment_gains(
            self._tables, self._known, sums, firsts, lasts, rule.terms, self._loadings, *parts
        )
        return parts

    @cached_property
    def _overlaps(self) -> Floats:
        return self._rule.overlaps(self._tables)[:, None]

    def between(self, edges: Ints, firsts: Ints, lasts: Ints) -> Floats:
        """For each table, from `edges[firsts]` to `edges[lasts]`. The `edges` span all the rows."""
        rule, lengths = self._rule, edges[lasts] - edges[firsts]
        gains, common = self._parts(self._sums(edges), firsts, lasts)
        if (alone := rule.wide | (lengths < rule.terms.short)).any():
            gains = np.where(alone, gains / self._overlaps, gains)
        if rule.loadings.any():
            gains = np.maximum(gains, FACTOR_WEIGHT * rule.unit * common)
        # This disfavours short segments, and many: there are so many more of them to try.
        return gains + rule.unit * np.log(4 * lengths / self._nobs)

    def splits(self, starts: Ints | int, rows: Ints, stops: Ints | int) -> Floats:
        """For each table, what a break at each of `rows` gains between `starts` and `stops`."""
        ends = np.empty((3, *rows.shape), dtype=int)
        ends[0], ends[1], ends[2] = starts, rows, stops
        edges = np.unique(np.append(ends, [0, self._nobs]))
        starts, rows, stops = np.searchsorted(edges, ends)
        keys = np.array([starts, rows, starts]) * len(edges) + [rows, stops, stops]
        segments = np.unique(keys)
        gains = self.between(edges, *np.divmod(segments, len(edges)))
        before, after, whole = gains[:, np.searchsorted(segments, keys)].swapaxes(0, 1)
        return before + after - whole
