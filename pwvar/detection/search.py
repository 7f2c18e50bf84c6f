"""From proposed breaks to those that are dated and significant."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from pwvar._arrays import Floats, Ints, Regression
from pwvar._workers import Workers
from pwvar.detection.cusum import Grid, Scan, fixed_grid, search_grid
from pwvar.detection.refinement import Dating, date_break
from pwvar.detection.stretch import Stretch, prepare
from pwvar.detection.windows import oddest_window

SMALLEST_PVALUE = 1e-6
_ROUNDS = 30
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

    def __init__(
        self, data: Regression, min_size: int, alpha: float, seed: int, workers: Workers
    ) -> None:
        self.data, self.min_size, self.alpha = data, min_size, alpha
        self.seed, self.workers = seed, workers
        self._scans: dict[tuple[int, int], Scan] = {}
        self._plausible: dict[int, tuple[int, int]] = {}  # where each dated break might lie
        self._datings: dict[tuple[int, int, int], Dating] = {}

    @abstractmethod
    def test(self, stretch: Stretch, grid: Grid) -> Iterator[Scan]:
        """Tests for a break at any date of the grid, each more precise than the last."""

    def prepare(self, start: int, stop: int) -> Stretch:
        return prepare(self.data.cut(start, stop))

    def run(self, proposed: list[int]) -> list[Break]:
        """The significant breaks, starting from those `proposed`."""
        rows = self._settle(proposed, set(proposed))
        explored: set[tuple[int, int]] = set()
        for _ in range(_ROUNDS):
            segments = [pair for pair in pairwise(self._edges(rows)) if pair not in explored]
            explored.update(segments)
            found = self.workers.map(lambda s: self._explore(*s), segments, "searching")
            new = {row for inside in found for row in inside}
            settled = self._settle(sorted({*rows, *new}), new)
            if len(settled) <= len(rows):
                break
            rows = settled
        return self.report(self._settle(rows, set(rows)))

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
            *_, scan = self.test(self.prepare(start, stop), grid)
            return Break(Dating.known(row), max(scan.pvalue, SMALLEST_PVALUE))

        return self.workers.map(test, self._triples(rows), "testing")

    def redate(self, rows: list[int], stale: set[int]) -> list[int]:
        """Date the `stale` breaks; alternate ones move together, so no two neighbours do."""
        moved = list(rows)
        for parity in (0, 1):
            places = [at for at in range(parity, len(rows), 2) if rows[at] in stale]
            triples = self._triples(moved)
            tasks = [triples[at] for at in places]
            datings = self.workers.map(lambda t: self._date(*t), tasks, "dating")
            for at, dating in zip(places, datings, strict=True):
                moved[at], self._plausible[dating.row] = dating.row, dating.interval(0.001)
        return moved

    def scan(self, start: int, stop: int, stretch: Stretch | None = None) -> Scan:
        """The test of rows `start` to `stop`; its dates count from `start`."""
        if (start, stop) not in self._scans:
            grid = search_grid(stop - start, min(self.min_size, (stop - start) // 2))
            for scan in self.test(stretch or self.prepare(start, stop), grid):
                level = self.alpha / self._places(start, start + scan.best, stop)
                if not level**1.5 < scan.pvalue < level**0.7:  # more draws would not reverse it
                    break
            self._scans[start, stop] = scan
        return self._scans[start, stop]

    def evidence(self, start: int, stop: int) -> tuple[Ints, Floats]:
        """The rows tried in a stretch, and the p-value that a break at each would get."""
        scan = self.scan(start, stop)
        rows = start + scan.dates
        return rows, scan.by_date * [self._places(start, row, stop) for row in rows]

    def _edges(self, rows: Iterable[int]) -> list[int]:
        return [0, *rows, len(self.data)]

    def _triples(self, rows: list[int]) -> list[tuple[int, int, int]]:
        edges = self._edges(rows)
        return list(zip(edges, rows, edges[2:], strict=False))

    def _date(self, start: int, row: int, stop: int) -> Dating:
        if (start, row, stop) not in self._datings:
            least = min(self.min_size, row - start, stop - row)
            dating = date_break(self.data.cut(start, stop), row - start, least)
            dating = dating.shifted(start)
            self._datings[start, row, stop] = self._datings[start, dating.row, stop] = dating
        return self._datings[start, row, stop]

    def _places(self, start: int, row: int, stop: int) -> float:
        """How many such breaks the search could have come up with.

        The test allows for the search over dates inside its stretch. But the stretch's own
        ends were chosen too, and a short segment could have been cut out in many places.
        """
        chosen_ends = (start > 0) + (stop < len(self.data))
        return len(self.data) / (2 * min(row - start, stop - row)) * (1 + 2 * chosen_ends)

    def _pvalue(self, start: int, row: int, stop: int) -> float:
        low, high = self._plausible.get(row, (row, row))
        return self.scan(start, stop).between(low - start, high - start) * self._places(
            start, row, stop
        )

    def _pvalues(self, rows: list[int]) -> list[float]:
        return self.workers.map(lambda t: self._pvalue(*t), self._triples(rows), "testing")

    def _settle(self, rows: list[int], stale: set[int]) -> list[int]:
        """Date the `stale` breaks, and drop the weakest until all that remain are significant."""
        while True:
            rows = self.redate(rows, stale)
            ranks = [(0.0, 0), *zip(self._pvalues(rows), rows, strict=True), (0.0, 0)]
            # Dropping a break lengthens its neighbours' stretches, so they get another chance.
            dropped, stale = set(), set()
            for before, own, after in zip(ranks, ranks[1:], ranks[2:], strict=False):
                if own[0] > self.alpha and own > max(before, after):
                    dropped.add(own[1])
                    stale |= {before[1], after[1]}
            if not dropped:
                return rows
            rows = [row for row in rows if row not in dropped]

    def _explore(self, start: int, stop: int) -> list[int]:
        """Breaks worth trying inside one segment."""
        if stop - start < 2 * self.min_size:
            return []
        stretch = self.prepare(start, stop)
        edges = [start, stop]
        wanted = list(oddest_window(stretch, self.min_size, len(self.data)))
        best = self.scan(start, stop, stretch).best
        if self._pvalue(start, start + best, stop) <= _LENIENCE * self.alpha:
            wanted.insert(0, best)
        for row in wanted:
            place = bisect_left(edges, start + row, 1, len(edges) - 1)
            if edges[place - 1] + self.min_size <= start + row <= edges[place] - self.min_size:
                edges.insert(place, start + row)
        return edges[1:-1]
