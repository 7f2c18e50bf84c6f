"""The default method's best breaks for a given number of them."""

from dataclasses import replace

import numpy as np

from pwvar.detection.evidence import Evidence
from pwvar.detection.no_break import fit_without_break
from pwvar.detection.partition.candidates import candidate_rows
from pwvar.detection.partition.costs import segment_criterion
from pwvar.detection.partition.criterion import Criterion
from pwvar.detection.regression import WeightedRegression
from pwvar.detection.search import Search


def _with_transitions(evidence: Evidence) -> WeightedRegression:
    """The weighted data, with each transition at full weight: it holds the size of a jump."""
    noise, data = evidence.noise, evidence.noise.data
    usual = np.max(data.weights * noise.volatility) / noise.volatility
    factors = np.ones((len(data), 1), data.y.dtype)
    for row in noise.breaks:
        own = slice(row, row + data.lags)
        factors[own, 0] = usual[own] / data.weights[own]
    return replace(
        data, x=data.x * factors, y=data.y * factors, weights=data.weights * factors[:, 0]
    )


class Counts:
    """Stage 2 on the whole sample, under the noise that the finished `search` described."""

    def __init__(self, search: Search) -> None:
        self._search, self._found = search, list(search.rows)
        self._fit = fit_without_break(_with_transitions(search.evidence))
        self._candidates = candidate_rows(self._fit, search.settings, search.workers)[0].tolist()
        self._criterion = self._over([*self._candidates, *self._found])

    def _over(self, rows: list[int]) -> Criterion:
        search = self._search
        edges = np.unique(rows).astype(int)
        return segment_criterion(self._fit, edges, search.settings, search.workers)(1.0)

    def best(self, count: int) -> list[int]:
        """The breaks that were found, if there are `count`; else stage 2's choice, then dated.

        More than were found include those, as long as there is room.
        """
        search, criterion = self._search, self._criterion
        if count == len(self._found):
            return self._found
        if not criterion.allows(count):  # evenly spread rows always leave room
            even = np.arange(1, count + 1) * search.nobs // (count + 1)
            criterion = self._over([*criterion.edges[1:-1], *even])
        nested = criterion.through(self._found)
        if count > len(self._found) and nested.allows(count):
            criterion = nested
        search.rows = criterion.best(count)
        search.date(set(search.rows) - set(self._found))
        return search.rows

    def table(self, reported: list[int], extra: int) -> list[tuple[float, list[int]]]:
        """The criterion and its rows, for up to `extra` more breaks than those `reported`."""
        room = self._search.nobs // self._search.settings.min_size - 1
        counts = sorted({*range(min(len(reported) + extra, room) + 1), len(reported)})
        sets = [reported if count == len(reported) else self.best(count) for count in counts]
        criterion = self._over([row for rows in sets for row in rows])
        return [(criterion.value(rows), rows) for rows in sets]
