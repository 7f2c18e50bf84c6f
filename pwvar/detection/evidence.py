"""The fits and tests of runs of rows, under one description of the noise."""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from pwvar._workers import Workers
from pwvar.detection.no_break import NoBreakFit, fit_without_break
from pwvar.detection.noise.describe import Noise
from pwvar.detection.noise.drift import Drift, measure_drift
from pwvar.detection.problem import Settings
from pwvar.detection.regression import regime_rows
from pwvar.detection.significance.grid import Grid, fixed_grid, search_grid
from pwvar.detection.significance.likelihood_ratio import LikelihoodRatio
from pwvar.detection.significance.stability import StabilityTest

# The likelihood ratio decorrelates in the logit of the date, so its maximum over any number of
# rows is at most that of about 50 independent dates. It gets half of alpha, and uses far less:
# see the benchmark of the test's level.
_MOST_DATES, _RATIO_SHARE = 50, 0.5


class Window(NamedTuple):
    """A break's row, between its neighbours."""

    start: int
    row: int
    stop: int


def windows(rows: list[int], nobs: int) -> list[Window]:
    """One for each of the breaks at `rows`."""
    edges = [0, *rows, nobs]
    return [Window(*one) for one in zip(edges, rows, edges[2:], strict=False)]


class Evidence:
    """Each test is made once, and does not depend on which thread asks for it.

    Unless it is given, the `drift` is measured in the regimes that the noise allows for.
    """

    def __init__(
        self, noise: Noise, settings: Settings, workers: Workers, drift: Drift | None = None
    ) -> None:
        self.noise, self.settings, self.workers, self.nobs = (
            noise,
            settings,
            workers,
            len(noise.data),
        )
        self._fits: dict[tuple[int, int], NoBreakFit] = {}
        self._tests: dict[tuple[int, int], StabilityTest] = {}
        self._ratios: dict[Window, float] = {}
        if drift is None:
            regimes = list(pairwise([0, *noise.breaks, self.nobs]))
            fits = workers.map(lambda ends: self.fit(*ends), regimes, "fitting regimes")
            self._fits.update(zip(regimes, fits, strict=True))
            drift = measure_drift(fits, self.nobs, settings.drift_reach)
        self.drift = drift

    def fit(self, start: int, stop: int) -> NoBreakFit:
        """With the extra lags, as the tests need it. It leaves out the transition at `start`."""
        if (start, stop) in self._fits:
            return self._fits[start, stop]
        return self._fit(self.noise.regime(start, stop))

    def _fit(self, rows: slice, filtered: bool = True) -> NoBreakFit:
        noise = self.noise
        (gram,), (cross,), (outer,) = noise.moments([rows], filtered)
        part = (noise.filtered if filtered else noise.data).cut(rows.start, rows.stop)
        extra = noise.extra_part(rows) if filtered else None
        return fit_without_break(part, (gram, cross, outer.diagonal()), extra)

    def plain_fit(self, start: int, stop: int) -> NoBreakFit:
        """Without the extra lags, which would absorb the breaks that are yet to be proposed."""
        if not self.noise.extra.count:
            return self.fit(start, stop)
        return self._fit(regime_rows(start, stop, self.noise.data.lags), filtered=False)

    def test(self, start: int, stop: int, fit: NoBreakFit | None = None) -> StabilityTest:
        """For a break anywhere between `start` and `stop`, whose `fit` may be at hand."""
        if (start, stop) not in self._tests:
            fit, least = (
                fit or self.fit(start, stop),
                min(self.settings.min_size, (stop - start) // 2),
            )
            nobs = len(fit.x)
            first = min(max(least - (stop - start - nobs), 1), nobs - least)
            self._tests[start, stop] = self._test(
                fit, search_grid(nobs, first, nobs - least, fit.n_coefs), stop
            )
        return self._tests[start, stop]

    def test_at(self, window: Window) -> StabilityTest:
        """For a break at a date that was not searched for."""
        fit = self._fit(slice(self.noise.regime(window.start, window.row).start, window.stop))
        grid = fixed_grid(len(fit.x), len(fit.x) - (window.stop - window.row))
        return self._test(fit, grid, window.stop)

    def _test(self, fit: NoBreakFit, grid: Grid, stop: int) -> StabilityTest:
        dispersion = self.drift.dispersion(grid.dates, len(fit.x) - grid.dates)
        offset, seed = stop - len(fit.x), self.settings.seed
        return StabilityTest(fit, grid, offset, dispersion, seed, self.workers)

    def likelihood_ratio(self, window: Window) -> float:
        """Its p-value, with the date taken as known."""
        if window not in self._ratios:
            start, row, stop = window
            dispersion = self.drift.dispersion(row - start, stop - row)
            self._ratios[window] = LikelihoodRatio(self.noise, *window).pvalue(dispersion)
        return self._ratios[window]

    def multiplicity(self, window: Window, firm: Collection[int] = ()) -> float:
        """How many such windows the search could have come up with.

        An end that is another estimated break could have been put in many places, the more the
        shorter its regime. If that break is `firm`, the window just takes its share of the sample.
        """
        start, row, stop = window
        ends = ((start, row - start), (stop, stop - row))
        places = [self.nobs / rows for end, rows in ends if 0 < end < self.nobs and end not in firm]
        return max(self.nobs / (stop - start), 2 * sum(places))

    def ratio_pvalue(self, window: Window, firm: Collection[int] = ()) -> float:
        """The likelihood ratio's p-value, with Bonferroni's allowance for the search."""
        tries = min(window.stop - window.start, _MOST_DATES) * self.multiplicity(window, firm)
        return self.likelihood_ratio(window) * tries / _RATIO_SHARE
