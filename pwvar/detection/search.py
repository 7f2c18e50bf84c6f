"""The steps of the search for breaks: propose, date, test and drop."""

from collections.abc import Callable, Collection
from functools import partial
from itertools import pairwise

import numpy as np

from pwvar._workers import Workers
from pwvar.detection.dating.gradual import Slide, gradual_breaks
from pwvar.detection.dating.posterior import Estimate, date_break
from pwvar.detection.evidence import Evidence, Window, windows
from pwvar.detection.noise.describe import Noise
from pwvar.detection.noise.drift import Drift
from pwvar.detection.problem import SMALLEST_PVALUE, Break, Dating, Settings, bounded
from pwvar.detection.proposals import single_break, two_stages
from pwvar.detection.regression import regime_rows

_PLAUSIBLE = 0.001  # the chance left outside the dates that are taken as a break's own
_SHARP = 0.99  # a date this sure is not estimated again when the weights change
_SECOND_LOOK = 10.0  # the charge for keeping the best of the windows that a break was tested in


class Search:
    """The breaks so far, as `rows`, with what is known of each.

    Parameters
    ----------
    describe
        Gives the noise for a set of breaks.
    rows
        The breaks to start from, whose rows are taken to be exact unless another fits better.
    """

    def __init__(
        self,
        describe: Callable[[list[int]], Noise],
        rows: list[int],
        settings: Settings,
        workers: Workers,
    ) -> None:
        self.settings, self.workers, self.rows = settings, workers, rows
        self.candidates: set[int] = set()
        self._describe, self._exact = describe, set(rows)
        self._explored: set[tuple[int, int]] = set()
        self._estimates: dict[int, Estimate] = {}
        self._dated: dict[Window, Estimate] = {}
        self._clear: dict[int, Window] = {}
        self._whole_pvalue = float("nan")
        self.evidence = Evidence(describe(rows), settings, workers)
        self.nobs = self.evidence.nobs

    def describe_noise(self, drift: Drift | None = None) -> None:
        """Judge the noise again, with the present breaks allowed for; the `drift` may be kept."""
        if self.rows != self.evidence.noise.breaks:
            self._dated = {}
            del self.evidence  # it holds a copy of the data
            self.evidence = Evidence(self._describe(self.rows), self.settings, self.workers, drift)

    def noise_is_stale(self) -> bool:
        """Whether over a quarter of the breaks came, went or moved far since it was judged."""
        allowed_for = np.array(self.evidence.noise.breaks)
        kept = sum(
            np.any(10 * np.abs(allowed_for - row) <= min(row - start, stop - row))
            for start, row, stop in windows(self.rows, self.nobs)
        )
        return bool(4 * kept < 3 * max(len(allowed_for), len(self.rows)))

    def screen(self) -> None:
        """Drop the breaks that have no support at all from the likelihood ratio."""
        around = windows(self.rows, self.nobs)
        pvalues = self.workers.map(lambda one: self.evidence.ratio_pvalue(one, self.rows), around)
        self.rows = [one.row for one, pvalue in zip(around, pvalues, strict=True) if pvalue <= 1]

    def propose(self, stages: bool, first: bool = False) -> bool:
        """Add dated proposals from the regimes not yet explored; whether there were any."""

        def inside(ends: tuple[int, int]) -> list[int]:
            if stages:
                rows, moved = two_stages(self.evidence, *ends, first)
                self.candidates.update(moved.tolist())
                if rows:
                    return rows
            self._explored.add(ends)
            rows, pvalue = single_break(self.evidence, *ends)
            if ends == (0, self.nobs):
                self._whole_pvalue = pvalue
            return rows

        regimes = [
            (start, stop)
            for start, stop in pairwise([0, *self.rows, self.nobs])
            if (start, stop) not in self._explored and stop - start >= 2 * self.settings.min_size
        ]
        new = {row for rows in self.workers.map(inside, regimes, "searching") for row in rows}
        self.rows = sorted({*self.rows, *new})
        self.date(new)
        return bool(new)

    def date(self, stale: Collection[int] | None = None) -> None:
        """Date the `stale` breaks, by default all whose date is in doubt.

        Alternate ones move together, so that no two neighbours do.
        """
        if stale is None:
            sure = {
                row for row, one in self._estimates.items() if one.dating.chances.max() > _SHARP
            }
            stale = set(self.rows) - sure
        self.rows = list(self.rows)
        for parity in (0, 1):
            wanted = [at for at in range(parity, len(self.rows), 2) if self.rows[at] in stale]
            around = windows(self.rows, self.nobs)
            found = self.workers.map(self._estimate, [around[at] for at in wanted], "dating")
            for at, estimate in zip(wanted, found, strict=True):
                self.rows[at] = estimate.dating.row
                self._estimates[estimate.dating.row] = estimate

    def _estimate(self, window: Window) -> Estimate:
        if window not in self._dated:
            (start, row, stop), noise = window, self.evidence.noise
            least = min(self.settings.min_size, row - start, stop - row)
            first = regime_rows(start, row, noise.data.lags).start
            estimate = date_break(noise, first, row, stop, (start + least, stop - least))
            moved = window._replace(row=estimate.dating.row)
            # The posterior knows nothing of a leap's size, and may be drawn to something else in
            # a window that has grown. The likelihood ratio decides whether it has done better.
            if moved != window and (row in self._exact or self._earlier_pvalue(window) < 1):
                held = min(self.evidence.ratio_pvalue(window), self._earlier_pvalue(window))
                if held <= self.evidence.ratio_pvalue(moved):
                    estimate = self._estimates.get(row, Estimate(Dating.known(row)))
            self._dated[window] = estimate
            self._dated.setdefault(window._replace(row=estimate.dating.row), estimate)
        return self._dated[window]

    def _earlier_pvalue(self, window: Window) -> float:
        """From a narrower window in which the break was clear, or infinity.

        When a doubtful neighbour is dropped, whatever it marked joins this break's window and
        may drown it. What the narrower window showed is still true.
        """
        earlier = self._clear.get(window.row, window)
        if earlier != window and window.start <= earlier.start and earlier.stop <= window.stop:
            return _SECOND_LOOK * self.evidence.ratio_pvalue(earlier)
        return float("inf")

    def _plausible(self, row: int) -> tuple[int, int]:
        known = self._estimates.get(row)
        return known.dating.interval(_PLAUSIBLE) if known else (row, row)

    def _pvalue(self, window: Window, firm: Collection[int], enough: float) -> float:
        """The lesser of the two tests'; the bootstrap is skipped if the ratio's is `enough`."""
        evidence, alpha, earlier = self.evidence, self.settings.alpha, self._earlier_pvalue(window)
        if earlier > alpha >= _SECOND_LOOK * evidence.ratio_pvalue(window):
            self._clear[window.row] = window
        ratio = min(evidence.ratio_pvalue(window, firm), earlier)
        if ratio <= enough:
            return ratio
        test, (low, high) = evidence.test(window.start, window.stop), self._plausible(window.row)
        statistic, count = test.statistic(low, high), evidence.multiplicity(window)
        if ratio <= alpha:
            return min(ratio, count * float(test.rough_pvalues(statistic)))
        pvalue = count * test.pvalue(statistic, alpha / count)
        if (
            pvalue > alpha
            and low <= test.best <= high
            and evidence.likelihood_ratio(window) < alpha
        ):
            ratio = min(ratio, evidence.ratio_pvalue(window._replace(row=test.best), firm))
        return min(ratio, pvalue)

    def _weakness(self, window: Window) -> float:
        """An order for dropping breaks that involves no seed."""
        test = self.evidence.test(window.start, window.stop)
        rough = float(test.rough_pvalues(test.statistic(*self._plausible(window.row))))
        return rough * min(self.evidence.likelihood_ratio(window), 1.0)

    def _hopeful(self, window: Window) -> bool:
        """Whether a break might stand at some date, so that dating it again is worth the time."""
        if self.evidence.likelihood_ratio(window) < self.settings.alpha:
            return True
        test = self.evidence.test(window.start, window.stop)
        return bool(test.rough_pvalues().min() * self.evidence.multiplicity(window) <= 1)

    def _significant(self, around: list[Window]) -> set[int]:
        """A break that stands lightens the charge on its neighbours, which may then stand too."""
        firm: set[int] = set()
        alpha = self.settings.alpha
        while doubtful := [one for one in around if one.row not in firm]:
            test = partial(self._pvalue, firm=firm, enough=alpha)
            pvalues = self.workers.map(test, doubtful, "testing")
            if len(around) == 1:
                self._whole_pvalue = pvalues[0]
            passed = {one.row for one, p in zip(doubtful, pvalues, strict=True) if p <= alpha}
            if not passed:
                break
            firm |= passed
        return firm

    def prune(self) -> None:
        """Drop the weakest breaks until all that remain are significant."""
        while True:
            around = windows(self.rows, self.nobs)
            firm = self._significant(around)
            if len(firm) == len(self.rows):
                return
            # Dropping a break widens its neighbours' windows, so they get another chance.
            ranks = [(-1.0 if one.row in firm else self._weakness(one), one.row) for one in around]
            ranks = [(-1.0, 0), *ranks, (-1.0, 0)]
            dropped, stale = set(), set()
            for before, own, after in zip(ranks, ranks[1:], ranks[2:], strict=False):
                if own[0] >= 0 and own > max(before, after):
                    dropped.add(own[1])
                    stale |= {before[1], after[1]}
            self.rows = [row for row in self.rows if row not in dropped]
            around = [one for one in windows(self.rows, self.nobs) if one.row in stale]
            hopeful = self.workers.map(self._hopeful, around, "testing")
            self.date({one.row for one, hope in zip(around, hopeful, strict=True) if hope})

    def report(self) -> list[Break]:
        """The present breaks, each with its posterior and its p-value."""

        def describe(window: Window) -> tuple[Estimate, Slide | None, float]:
            estimate = self._estimates.get(window.row) or self._estimate(window)
            return estimate, estimate.slide(), self._pvalue(window, self.rows, SMALLEST_PVALUE)

        found = self.workers.map(describe, windows(self.rows, self.nobs), "testing")
        flags, breaks = gradual_breaks([slide for _, slide, _ in found]), []
        for row, (estimate, slide, pvalue), gradual in zip(self.rows, found, flags, strict=True):
            dating = Dating(row, estimate.dating.first, estimate.dating.chances)
            if slide and gradual:
                dating = Dating(row, estimate.offset, slide.chances)
            breaks.append(Break(dating, bounded(pvalue), gradual))
        return breaks

    def no_break_pvalue(self) -> float:
        """That of the strongest break on its own, or else of the best date in the whole sample."""
        around = sorted(windows(self.rows, self.nobs), key=self.evidence.ratio_pvalue)
        least = np.inf if around else self._whole_pvalue
        for window in around:
            if least > SMALLEST_PVALUE:
                least = min(least, self._pvalue(window, (), SMALLEST_PVALUE))
        return bounded(least)
