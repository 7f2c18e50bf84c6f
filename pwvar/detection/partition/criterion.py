"""Stage 2: the subset of the candidates that minimises the criterion, exactly."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._cached import cached_property
from pwvar._jit import kernel
from pwvar.exceptions import InputError


@dataclass(frozen=True)
class Criterion:
    """`costs[a, b]` for a segment from `edges[a]` to `edges[b]`, plus a penalty for each break.

    It adds over segments, so dynamic programming finds its minimum.
    """

    edges: Ints
    costs: Floats

    def value(self, rows: list[int]) -> float:
        """The cost of the segments between breaks at `rows`, which are among the edges."""
        places = np.searchsorted(self.edges, [0, *rows, self.edges[-1]])
        return float(self.costs[places[:-1], places[1:]].sum())

    def gain(self, start: int, row: int, stop: int) -> float:
        """What a break at `row` gains between `start` and `stop`."""
        a, b, c = np.searchsorted(self.edges, [start, row, stop])
        return float(self.costs[a, c] - self.costs[a, b] - self.costs[b, c])

    def best(self, omega: float) -> list[int]:
        """The rows of the best breaks, if each costs `omega`."""
        least, before = np.zeros(len(self.edges)), np.zeros(len(self.edges), dtype=int)
        for last in range(1, len(self.edges)):
            totals = least[:last] + self.costs[:last, last]
            before[last] = totals.argmin()
            least[last] = totals[before[last]] + omega
        chosen = [before[-1]]
        while chosen[-1]:
            chosen.append(before[chosen[-1]])
        return self.edges[chosen[-2::-1]].tolist()

    def by_count(self, most: int) -> "Partitions":
        """The best 0, 1, ... `most` breaks, as far as they fit."""
        return Partitions(self, _least_costs(self.costs, most))


@kernel
def _add_breaks(costs: Floats, least: Floats) -> None:
    for count in range(1, len(least)):
        for edge in range(len(costs)):
            before = least[count - 1, edge]
            for end in range(edge, len(costs) if before < np.inf else 0):
                least[count, end] = min(least[count, end], before + costs[edge, end])


def _least_costs(costs: Floats, most: int) -> Floats:
    """By number of breaks and edge: the least cost up to that edge."""
    least = np.full((min(most + 1, len(costs)), len(costs)), np.inf)
    least[0] = costs[0]
    _add_breaks(np.ascontiguousarray(costs), least)
    return least[: 1 + np.isfinite(least[1:, -1]).cumprod().sum()]


@dataclass(frozen=True)
class Partitions:
    """The best partition for each number of breaks."""

    criterion: Criterion
    least: Floats

    @property
    def most(self) -> int:
        """The number of breaks that there is room for."""
        return len(self.least) - 1

    @property
    def edges(self) -> Ints:
        return self.criterion.edges

    @cached_property
    def gains(self) -> Floats:
        """Over no break, for 0, 1, ... breaks."""
        return self.least[0, -1] - self.least[:, -1]

    @cached_property
    def gains_per_break(self) -> Floats:
        """For 1, 2, ... breaks."""
        return self.gains[1:] / np.arange(1, len(self.gains))

    @cached_property
    def top(self) -> float:
        """The test statistic: the highest penalty at which there is any break."""
        return float(self.gains_per_break.max())

    def rows(self, count: int) -> list[int]:
        if count > self.most:
            raise InputError(
                f"n_breaks={count}, but the candidates leave room for only {self.most}. "
                "Lower n_breaks, min_size or lam."
            )
        chosen = [-1]
        for least in self.least[:count][::-1]:
            chosen.append(int((least + self.criterion.costs[:, chosen[-1]]).argmin()))
        return self.edges[chosen[:0:-1]].tolist()

    def net_gains(self, omega: float) -> Floats:
        """If each break costs `omega`."""
        return self.gains - omega * np.arange(len(self.gains))

    def count(self, omega: float) -> int:
        """The best number of breaks, if each costs `omega`."""
        return int(self.net_gains(omega).argmax())

    @cached_property
    def _least_after(self) -> Floats:
        return _least_costs(self.criterion.costs[::-1, ::-1].T, self.most)[:, ::-1]

    def losses(self, count: int, at: int) -> tuple[Ints, Floats]:
        """The edges where break `at` of `count` could be, and the least that is lost by each."""
        totals = self.least[at] + self._least_after[count - 1 - at]
        possible = np.isfinite(totals)
        return self.edges[possible], totals[possible] - totals.min()
