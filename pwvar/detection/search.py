"""From proposed breaks to those that are dated and significant."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pwvar._arrays import Regression
from pwvar._workers import Workers
from pwvar.detection.cusum import Grid, Scan, fixed_grid, search_grid
from pwvar.detection.refinement import Dating, date_break
from pwvar.detection.stretch import Stretch, prepare
from pwvar.detection.windows import odd_windows

SMALLEST_PVALUE = 1e-6
_ROUNDS = 30
_DATING_PASSES = 3
_MOST_WINDOWS = 20
_LENIENCE = 4  # a proposal is not yet dated, so its evidence is understated


@dataclass(frozen=True)
class Break:
    """A dated break; its p-value is NaN where it was not tested."""

    dating: Dating
    pvalue: float

    @property
    def row(self) -> int:
        return self.dating.row


class Search(ABC):
    """Dates, tests, drops and adds breaks until nothing changes.

    A break is always dated and tested on the stretch between its neighbours. A subclass
    supplies the test.
    """

    def __init__(self, data: Regression, min_size: int, seed: int, workers: Workers) -> None:
        self.data, self.min_size, self.seed, self.workers = data, min_size, seed, workers
        self._scans: dict[tuple[int, int], Scan] = {}
        self._datings: dict[tuple[int, int, int], Dating] = {}

    @abstractmethod
    def test(self, stretch: Stretch, grid: Grid, rng: np.random.Generator) -> Scan:
        """Test the stretch for a break at any date of the grid."""

    def prepare(self, start: int, stop: int) -> Stretch:
        return prepare(self.data.cut(start, stop))

    def run(self, proposed: list[int], alpha: float) -> list[Break]:
        """The significant breaks, starting from those `proposed`."""
        rows = self._settle(proposed, alpha)
        explored: set[tuple[int, int]] = set()
        for _ in range(_ROUNDS):
            segments = [pair for pair in pairwise(self._edges(rows)) if pair not in explored]
            explored.update(segments)
            found = self.workers.map(lambda s: self._explore(*s, alpha), segments, "searching")
            if not any(found):
                break
            rows = self._settle(sorted(rows + [row for new in found for row in new]), alpha)
        return self.report(rows)

    def report(self, rows: list[int]) -> list[Break]:
        """Breaks at `rows`, each with its posterior and its p-value."""
        datings = self.workers.map(lambda t: self._date(*t), self._triples(rows), "dating")
        return [
            Break(Dating(row, dating.first, dating.chances), max(min(pvalue, 1.0), SMALLEST_PVALUE))
            for row, dating, pvalue in zip(rows, datings, self._pvalues(rows), strict=True)
        ]

    def report_known(self, rows: list[int]) -> list[Break]:
        """Breaks at `rows` that were not searched for, each tested at its own date."""

        def test(triple: tuple[int, int, int]) -> Break:
            start, row, stop = triple
            grid = fixed_grid(stop - start, row - start)
            scan = self.test(self.prepare(start, stop), grid, np.random.default_rng(self.seed))
            return Break(Dating.known(row), max(scan.pvalue, SMALLEST_PVALUE))

        return self.workers.map(test, self._triples(rows), "testing")

    def redate(self, rows: list[int]) -> list[int]:
        """Date every break; alternate ones move together, so no two neighbours do."""
        rows = list(rows)
        for _ in range(_DATING_PASSES):
            before = list(rows)
            for parity in (0, 1):
                triples = self._triples(rows)[parity::2]
                datings = self.workers.map(lambda t: self._date(*t), triples, "dating")
                rows[parity::2] = [dating.row for dating in datings]
            if rows == before:
                break
        return rows

    def scan(self, start: int, stop: int, stretch: Stretch | None = None) -> Scan:
        """The test of rows `start` to `stop`; its dates count from `start`."""
        if (start, stop) not in self._scans:
            grid = search_grid(stop - start, self.min_size)
            stretch = stretch or self.prepare(start, stop)
            self._scans[start, stop] = self.test(stretch, grid, np.random.default_rng(self.seed))
        return self._scans[start, stop]

    def _edges(self, rows: Iterable[int]) -> list[int]:
        return [0, *rows, len(self.data)]

    def _triples(self, rows: list[int]) -> list[tuple[int, int, int]]:
        edges = self._edges(rows)
        return list(zip(edges, rows, edges[2:], strict=False))

    def _date(self, start: int, row: int, stop: int) -> Dating:
        if (start, row, stop) not in self._datings:
            dating = date_break(self.data.cut(start, stop), row - start, self.min_size)
            dating = dating.shifted(start)
            self._datings[start, row, stop] = self._datings[start, dating.row, stop] = dating
        return self._datings[start, row, stop]

    def _pvalue(self, start: int, row: int, stop: int) -> float:
        """The stretch's p-value, times the number of such stretches the search could have made.

        The test allows for the search over dates inside its stretch. But the stretch's own
        ends were chosen too, and a short segment could have been cut out in many places.
        """
        places = len(self.data) / (2 * min(row - start, stop - row))
        chosen_ends = (start > 0) + (stop < len(self.data))
        return self.scan(start, stop).pvalue * places * (1 + chosen_ends)

    def _pvalues(self, rows: list[int]) -> list[float]:
        return self.workers.map(lambda t: self._pvalue(*t), self._triples(rows), "testing")

    def _settle(self, rows: list[int], alpha: float) -> list[int]:
        """Date the breaks and drop the weakest until all that remain are significant."""
        while True:
            rows = self.redate(rows)
            ranks = [(0.0, 0), *zip(self._pvalues(rows), rows, strict=True), (0.0, 0)]
            # Dropping a break lengthens its neighbours' stretches, so they are tested again.
            kept = [
                own[1]
                for before, own, after in zip(ranks, ranks[1:], ranks[2:], strict=False)
                if own[0] <= alpha or own < max(before, after)
            ]
            if len(kept) == len(rows):
                return rows
            rows = kept

    def _explore(self, start: int, stop: int, alpha: float) -> list[int]:
        """Breaks worth trying inside one segment."""
        if stop - start < 2 * self.min_size:
            return []
        stretch = self.prepare(start, stop)
        edges = [start, stop]
        wanted = [row for pair in odd_windows(stretch, self.min_size, _MOST_WINDOWS) for row in pair]
        best = self.scan(start, stop, stretch).best
        if self._pvalue(start, start + best, stop) <= _LENIENCE * alpha:
            wanted.insert(0, best)
        for row in wanted:
            place = bisect_left(edges, start + row, 1, len(edges) - 1)
            if edges[place - 1] + self.min_size <= start + row <= edges[place] - self.min_size:
                edges.insert(place, start + row)
        return edges[1:-1]
