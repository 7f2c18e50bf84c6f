"""From proposed breaks to those that are dated and significant."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from pwvar._arrays import Floats, Ints, Regression
from pwvar._workers import Result, Workers
from pwvar.detection.cusum import Grid, Scan, fixed_grid
from pwvar.detection.refinement import Dating, date_break
from pwvar.detection.stretch import Stretch, prepare

SMALLEST_PVALUE = 1e-6
_ROUNDS = 30
_NEARBY_ROWS = 2000
_PLAUSIBLE = 0.001  # the chance left outside the dates that are taken as a break's own
_PAIRS_TO_GO_ALONE = 2**18
_LENIENCE = 2  # a proposal is not yet dated, so its evidence is understated
_HINDSIGHT = 10  # the charge for keeping the best of the stretches that a break was tested on


@dataclass(frozen=True)
class Break:
    """A dated and tested break."""

    dating: Dating
    pvalue: float

    @property
    def row(self) -> int:
        return self.dating.row


class _Place(NamedTuple):
    """A break's row, between its neighbours."""

    start: int
    row: int
    stop: int

    def nearby(self) -> "_Place":
        """Without the far end of a side that dwarfs the other: it adds time, not evidence."""
        reach = max(_NEARBY_ROWS, 16 * min(self.row - self.start, self.stop - self.row))
        return _Place(max(self.start, self.row - reach), self.row, min(self.stop, self.row + reach))


class _Proof(NamedTuple):
    """A stretch that is known to hold a break, for as long as no other break enters it."""

    pvalue: float
    start: int
    stop: int


class Search(ABC):
    """Dates, tests, drops and adds breaks until nothing changes.

    A break is dated and tested on the stretch between its neighbours. A subclass supplies the
    test. Threads only fill caches whose entries do not depend on who fills them.
    """

    def __init__(
        self, data: Regression, min_size: int, alpha: float, seed: int, workers: Workers
    ) -> None:
        self.data, self.min_size, self.alpha = data, min_size, alpha
        self.seed, self.workers = seed, workers
        self._scans: dict[tuple[int, int], Scan] = {}
        self._datings: dict[_Place, Dating] = {}
        self._latest: dict[int, Dating] = {}  # by the row that it gave
        self._proofs: dict[int, _Proof] = {}

    @abstractmethod
    def test(self, stretch: Stretch, grid: Grid) -> Iterator[Scan]:
        """Tests for a break at any date of the grid, each more precise than the last."""

    @abstractmethod
    def grid(self, stretch: Stretch, min_size: int) -> Grid:
        """The dates to try in a stretch."""

    def hints(self, stretch: Stretch) -> tuple[int, ...]:
        """Rows of a segment that are worth trying, although its test may see nothing."""
        return ()

    @cached_property
    def whole(self) -> Stretch:
        """The whole sample, which both the first proposals and the search look at."""
        return prepare(self.data, self.workers)

    def _prepare(self, start: int, stop: int) -> Stretch:
        if stop - start == len(self.data):
            return self.whole
        return prepare(self.data.cut(start, stop), self.workers)

    def run(self, proposed: list[int]) -> list[Break]:
        """The significant breaks, starting from those `proposed`."""
        rows = self._settle(proposed, set(proposed))
        explored: set[tuple[int, int]] = set()
        for _ in range(_ROUNDS):
            segments = [s for s in pairwise([0, *rows, len(self.data)]) if s not in explored]
            explored.update(segments)
            found = self._each(lambda ends: self._explore(*ends), segments, "searching")
            new = {row for inside in found for row in inside}
            settled = self._settle(sorted({*rows, *new}), new)
            if len(settled) <= len(rows):
                break
            rows = settled
        return self.report(self._settle(rows, set(rows)))

    def report(self, rows: list[int]) -> list[Break]:
        """Breaks at `rows`, each with its posterior and its p-value."""

        def describe(place: _Place) -> Break:
            dating = self._latest.get(place.row) or self._date(place)
            pvalue = min(self._pvalue(place), self._proven(place), 1.0)
            return Break(
                Dating(place.row, dating.first, dating.chances), max(pvalue, SMALLEST_PVALUE)
            )

        return self._each(describe, self._places(rows), "testing")

    def report_known(self, rows: list[int]) -> list[Break]:
        """Breaks at `rows` that were not searched for, each tested at its own date."""

        def describe(place: _Place) -> Break:
            start, row, stop = place
            *_, scan = self.test(self._prepare(start, stop), fixed_grid(stop - start, row - start))
            return Break(Dating.known(row), max(scan.pvalue, SMALLEST_PVALUE))

        return self._each(describe, self._places(rows), "testing")

    def redate(self, rows: list[int], stale: set[int]) -> list[int]:
        """Date the `stale` breaks; alternate ones move together, so no two neighbours do."""
        moved = list(rows)
        for parity in (0, 1):
            wanted = [at for at in range(parity, len(rows), 2) if rows[at] in stale]
            places = self._places(moved)
            datings = self._each(self._date, [places[at] for at in wanted], "dating")
            for at, dating in zip(wanted, datings, strict=True):
                if self._proven(places[at]) <= self.alpha:
                    proof = self._proofs[rows[at]]
                    low, high = self._latest[rows[at]].interval(_PLAUSIBLE)
                    slack = (proof.stop - proof.start) // 20
                    if not low - slack <= dating.row <= high + slack:
                        continue  # the wider stretch holds something else, which drew it away
                    self._proofs[dating.row] = proof
                moved[at], self._latest[dating.row] = dating.row, dating
                self._datings.setdefault(places[at]._replace(row=dating.row), dating)
        return moved

    def evidence(self, start: int, stop: int) -> tuple[Ints, Floats]:
        """The rows tried in a stretch, and the p-value that a break at each would get."""
        scan = self._scan(start, stop)
        rows = start + scan.dates
        return rows, scan.by_date * [self._chances(_Place(start, row, stop)) for row in rows]

    def _each(
        self, function: Callable[[Any], Result], stretches: Sequence[Any], stage: str
    ) -> list[Result]:
        """Map over stretches, starting the longest first so that the threads end together."""
        ordered = sorted(stretches, key=lambda ends: ends[0] - ends[-1])
        # With very many coefficients, one test at a time keeps the threads busy and saves memory.
        alone = self.data.x.shape[1] * self.data.y.shape[1] > _PAIRS_TO_GO_ALONE
        batches = [[ends] for ends in ordered] if alone else [ordered]
        results = [one for batch in batches for one in self.workers.map(function, batch, stage)]
        done = dict(zip(ordered, results, strict=True))
        return [done[ends] for ends in stretches]

    def _places(self, rows: list[int]) -> list[_Place]:
        edges = [0, *rows, len(self.data)]
        return [_Place(*place) for place in zip(edges, rows, edges[2:], strict=False)]

    def _scan(self, start: int, stop: int, stretch: Stretch | None = None) -> Scan:
        """The test of rows `start` to `stop`; its dates count from `start`."""
        if (start, stop) not in self._scans:
            stretch = stretch or self._prepare(start, stop)
            for scan in self.test(
                stretch, self.grid(stretch, min(self.min_size, (stop - start) // 2))
            ):
                level = self.alpha / self._chances(_Place(start, start + scan.best, stop))
                if not level**1.5 < scan.pvalue < level**0.7:  # more draws would not reverse it
                    break
            self._scans[start, stop] = scan
        return self._scans[start, stop]

    def _date(self, place: _Place) -> Dating:
        if place not in self._datings:
            start, row, stop = place.nearby()
            least = min(self.min_size, row - start, stop - row)
            dating = date_break(self.data.cut(start, stop), row - start, least)
            self._datings[place] = dating.shifted(start)
        return self._datings[place]

    def _chances(self, place: _Place) -> float:
        """How many such breaks the search could have come up with.

        The test allows for the search over dates inside its stretch. But the stretch's own
        ends were chosen too, and a short segment could have been cut out in many places.
        """
        start, row, stop = place
        chosen_ends = (start > 0) + (stop < len(self.data))
        fits = len(self.data) / (2 * min(row - start, stop - row))
        return fits * (1 + 3 * chosen_ends)

    def _pvalue(self, place: _Place) -> float:
        low, high = self._latest.get(place.row, Dating.known(place.row)).interval(_PLAUSIBLE)
        start, _, stop = place.nearby()
        return self._scan(start, stop).between(low - start, high - start) * self._chances(place)

    def _proven(self, place: _Place) -> float:
        """The p-value from an earlier, shorter stretch, or infinity.

        When a doubtful neighbour is dropped, whatever it marked joins this break's stretch and
        may drown it. What the shorter stretch showed is still true.
        """
        proof = self._proofs.get(place.row)
        stands = proof and place.start <= proof.start and proof.stop <= place.stop
        return proof.pvalue if proof and stands else float("inf")

    def _pvalues(self, rows: list[int]) -> list[float]:
        places = self._places(rows)
        pvalues = {place: self._proven(place) for place in places}
        open_places = [place for place in places if pvalues[place] > self.alpha]
        tested = self._each(self._pvalue, open_places, "testing")
        for place, pvalue in zip(open_places, tested, strict=True):
            pvalues[place] = pvalue
            if _HINDSIGHT * pvalue <= self.alpha:
                self._proofs[place.row] = _Proof(_HINDSIGHT * pvalue, place.start, place.stop)
        return list(pvalues.values())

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
        stretch, edges = self._prepare(start, stop), [start, stop]
        wanted, scan = list(self.hints(stretch)), self._scan(start, stop, stretch)
        if (
            scan.pvalue * self._chances(_Place(start, start + scan.best, stop))
            <= _LENIENCE * self.alpha
        ):
            wanted.insert(0, scan.best)
        for row in (start + offset for offset in wanted):
            at = bisect_left(edges, row, 1, len(edges) - 1)
            if edges[at - 1] + self.min_size <= row <= edges[at] - self.min_size:
                edges.insert(at, row)
        return edges[1:-1]
