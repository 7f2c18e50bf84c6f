"""What the criterion says of a set of breaks: their p-values, their curves and their rivals."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._cached import cached_property
from pwvar._regression import Regression
from pwvar._workers import Workers
from pwvar.detection.bootstrap import Bootstrap
from pwvar.detection.partition.best import criterion_on
from pwvar.detection.problem import SMALLEST_PVALUE, Settings, Window, windows
from pwvar.detection.regression import regime_rows
from pwvar.detection.sample import Sample, prepare
from pwvar.detection.search import Search

_CURVE_DATES = 200


@dataclass(frozen=True)
class Split:
    """The break at place `at` in the best partition with `count` breaks of one `search`."""

    search: Search
    count: int
    at: int

    @cached_property
    def _window(self) -> Window:
        return windows(self.search.best.rows(self.count), len(self.search.sample))[self.at]

    @property
    def row(self) -> int:
        return self.search.first + self._window.row

    @property
    def _gain(self) -> float:
        return self.search.best.criterion.gain(*self._window)

    @property
    def pvalue(self) -> float:
        """From what the criterion would lose without this break."""
        return max(float(self.search.pvalue(self._gain)), SMALLEST_PVALUE)

    def fits(self, row: int) -> bool:
        """Whether `row` would do: the move costs less than a break, and leaves half of one."""
        (start, _, stop), search, row = self._window, self.search, row - self.search.first
        if not start < row < stop:
            return False
        gain = search.sample.gains.splits(start, np.array([row]), stop)[0, 0]
        return bool(gain > max(self._gain - search.plain, search.penalty / 2))

    def curve(self, least: int) -> tuple[Ints, Floats]:
        """Dates between the break's neighbours, and the p-value that it would have at each.

        The search tries most dates but not all, so none is shown as better than the one it chose.
        """
        (start, row, stop), sample = self._window, self.search.sample
        low, high = min(start + least, row), max(stop - least, row)
        dates = np.union1d(np.linspace(low, high, _CURVE_DATES).round().astype(int), row)
        gains = np.minimum(sample.gains.splits(start, dates, stop)[0], self._gain)
        return self.search.first + dates, self.search.pvalue(gains)

    def chances(self) -> tuple[int, Floats]:
        """A first row, and from it on the odds that this break lies there, wherever the rest do.

        They fall to nothing for a date that loses as much as the scale of the gains' law.
        """
        search = self.search
        edges, losses = search.best.losses(self.count, self.at)
        losses = np.interp(np.arange(edges[0], edges[-1] + 1), edges, losses)
        odds = np.maximum(1 - losses / (search.law.scale * search.inflation), 0)
        return search.first + int(edges[0]), odds / odds.sum()


def splits_found(search: Search | None) -> list[Split]:
    """The breaks that pay their penalty, in time order."""
    if search is None:
        return []
    own = [Split(search, search.count, at) for at in range(search.count)]
    inner = [split for one in search.inside for split in splits_found(one)]
    return sorted(own + inner, key=lambda split: split.row)


def best_by_count(search: Search, most: int) -> dict[int, tuple[float, list[Split]]]:
    """For each number of breaks up to `most`: the best net gain, and the breaks that give it.

    The gain is in penalties, so that those of all the searches add up.
    """
    gains = search.best.net_gains(search.penalty)[: most + 1] / (abs(search.penalty) or 1.0)
    table = {
        count: (gain, [Split(search, count, at) for at in range(count)])
        for count, gain in enumerate(gains.tolist())
    }
    nested = {search.count: table[search.count]} if search.count <= most else {}
    for one in search.inside:
        inner = best_by_count(one, most - search.count).values() if nested else []
        pairs = [(a + b, left + right) for a, left in nested.values() for b, right in inner]
        nested = _best_of(pairs, most)
    return _best_of([*table.values(), *nested.values()], most)


def _best_of(
    choices: list[tuple[float, list[Split]]], most: int
) -> dict[int, tuple[float, list[Split]]]:
    ranked = sorted(choices, key=lambda choice: choice[0])
    best = {len(splits): (gain, splits) for gain, splits in ranked if len(splits) <= most}
    return {n: (gain, sorted(splits, key=lambda s: s.row)) for n, (gain, splits) in best.items()}


def _between(data: Regression, window: Window, eta: float | None) -> tuple[int, Sample]:
    first = regime_rows(window.start, window.row, data.lags).start
    sample = prepare(data.cut(first, window.stop), eta)
    return first, sample.with_added_lags([window.row - first])


def split_at(data: Regression, window: Window, settings: Settings, workers: Workers) -> Split:
    """A break whose date came from elsewhere, as if a search between its neighbours found it."""
    first, sample = _between(data, window, settings.eta)
    best = criterion_on(sample, np.array([window.row - first]), 1).by_count(1)
    least, share = min(settings.min_size, len(sample) // 2), len(sample) / len(data)
    law = Bootstrap(sample, settings.seed).law(least, lambda law: False, workers)
    search = Search(first, sample, best, law, share, 0.0, 0.0, float(sample.exact), best.edges[:0])
    return Split(search, 1, 0)


def known_pvalue(data: Regression, window: Window, settings: Settings) -> float:
    """The same gain, against its law at a date that was not searched for."""
    first, sample = _between(data, window, settings.eta)
    pvalue = 1.0 if sample.exact else Bootstrap(sample, settings.seed).pvalue_at(window.row - first)
    return max(pvalue, SMALLEST_PVALUE)
