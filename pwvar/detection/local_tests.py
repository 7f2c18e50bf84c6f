"""Tests of one break on its own two regimes, with their own fit and bootstrap."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._regression import Regression
from pwvar._workers import Workers
from pwvar.detection.bootstrap import Bootstrap, Gumbel
from pwvar.detection.problem import SMALLEST_PVALUE, Settings, Window
from pwvar.detection.regression import regime_rows
from pwvar.detection.sample import Sample, prepare

CURVE_DATES = 200
_FEWEST_DATES, _WORK = 25, 2**24


@dataclass(frozen=True)
class LocalTest:
    """A sup test for one break, which spends a `share` of `alpha`.

    Attributes
    ----------
    dates, gains
        The dates tried, and what a break gains at each.
    law
        The null distribution of the largest gain.
    """

    dates: Ints
    gains: Floats
    law: Gumbel
    share: float
    alpha: float

    def _pvalues(self, gains: Floats) -> Floats:
        return np.minimum(self.law.pvalue(gains) / self.share, 1.0)

    @property
    def pvalue(self) -> float:
        return max(float(self._pvalues(self.gains.max())), SMALLEST_PVALUE)

    @property
    def strength(self) -> float:
        """The strength is the largest gain over its critical value, so a test passes at 1."""
        critical = self.law.quantile(self.alpha * self.share)
        return float(1 + (self.gains.max() - critical) / abs(critical))

    @property
    def is_settled(self) -> bool:
        """The verdict is settled if Monte Carlo error in the critical value could not change it."""
        low, high = self.law.quantile_bounds(self.alpha * self.share)
        return not low <= self.gains.max() <= high

    def curve(self, pvalue: float | None = None) -> tuple[Ints, Floats]:
        """Return the dates and their p-values, with the gains moved to peak at any `pvalue`."""
        gains = self.gains
        if pvalue is not None and pvalue != self.pvalue:
            gains = gains - gains.max() + self.law.quantile(pvalue * self.share)
        return self.dates, self._pvalues(gains)


def _two_regimes(data: Regression, window: Window, settings: Settings) -> tuple[int, Sample]:
    first = regime_rows(window.start, window.row, data.lags).start
    sample = prepare(data.cut(first, window.stop), settings.eta)
    if settings.added_lags:
        sample = sample.with_added_lags([window.row - first])
    return first, sample


def local_test(
    data: Regression,
    window: Window,
    settings: Settings,
    workers: Workers,
    share: float,
    at_its_date: bool = False,
) -> LocalTest:
    """Test for a break in the `window`, at a `share` of alpha.

    If the break is tested `at_its_date`, no other date counts for more than that one. The null
    distribution allows for a search all the same, and takes as many draws as can be afforded.
    """
    first, sample = _two_regimes(data, window, settings)
    nobs, row = len(sample), window.row - first
    min_size = min(settings.min_size, nobs // 2)
    count = sample.rule.affordable(_WORK, _FEWEST_DATES, CURVE_DATES)
    dates = np.union1d(np.linspace(min_size, nobs - min_size, count).round().astype(int), row)
    if sample.exact:
        no_gain = np.full(len(dates), -np.inf)
        return LocalTest(first + dates, no_gain, Gumbel(0.0, 1.0, 0), share, settings.alpha)
    gains = sample.gains.splits(0, dates, nobs)[0]
    if at_its_date:
        gains = np.minimum(gains, gains[dates == row])

    def test_under(law: Gumbel) -> LocalTest:
        return LocalTest(first + dates, gains, law, share, settings.alpha)

    def settled(law: Gumbel) -> bool:
        return not at_its_date and test_under(law).is_settled

    bootstrap = Bootstrap(sample, settings.seed, precise=at_its_date)
    return test_under(bootstrap.law(min_size, settled, workers))


def known_pvalue(data: Regression, window: Window, settings: Settings) -> float:
    """Test for a break at a date that was not searched for."""
    first, sample = _two_regimes(data, window, settings)
    pvalue = 1.0 if sample.exact else Bootstrap(sample, settings.seed).pvalue_at(window.row - first)
    return max(pvalue, SMALLEST_PVALUE)
