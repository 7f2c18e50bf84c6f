"""The date of one break, and how uncertain it is."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats
from pwvar.detection.dating.contrast import Contrast
from pwvar.detection.dating.gradual import Slide, slow_change
from pwvar.detection.noise.describe import Noise
from pwvar.detection.problem import Dating
from pwvar.detection.regression import regime_rows

_HELD_OUT, _MOST_HELD_OUT = 0.1, 200  # of each side; rows
_STRIDE = 600  # rows on each side that are looked at first
_MOST_PASSES = 3
# The power on the likelihood, for having estimated both regimes. With it the intervals of the
# accuracy benchmark cover as they should.
_TEMPER = 0.8
_NEGLIGIBLE = 1e-9
_SHARP = 0.001  # of the rows: an interval this narrow is that of a jump


@dataclass(frozen=True)
class Estimate:
    """A break's `dating`, and the `contrast` behind it, whose first row is `offset`."""

    dating: Dating
    contrast: Contrast | None = None
    offset: int = 0

    def slide(self) -> Slide | None:
        """The evidence for a slow change, which has no row that stands out from the rest."""
        low, high = self.dating.interval()
        if self.contrast is None or high - low < max(1.0, _SHARP * len(self.contrast.data)):
            return None
        row = self.dating.row - self.offset
        log_odds, noise, variance = self.contrast.terms(0, len(self.contrast.data), row)
        return slow_change(log_odds, variance, _excess_noise(noise, variance))


def _excess_noise(noise: Floats, variance: Floats) -> float:
    """The long-run variance of the log odds (Bartlett weights), over what the model implies."""
    reach = max(1, int(len(noise) ** (1 / 3)))
    sums = np.convolve(noise, np.ones(reach))
    return max(float(sums @ sums / reach / (variance.sum() + 1e-300)), 1.0)


def _posterior(log_odds: Floats, first: int, allowed: tuple[int, int]) -> Dating:
    """With a flat prior, from `log_odds` that start at row `first`.

    Its median is moved to the rows `allowed`, but the chances are not.
    """
    fit = np.concatenate([[0.0], np.cumsum(log_odds)])
    chances = np.exp(fit - fit.max())
    low, high = np.flatnonzero(chances > _NEGLIGIBLE)[[0, -1]].tolist()
    chances = chances[low : high + 1] / chances[low : high + 1].sum()
    median = first + low + int(np.searchsorted(np.cumsum(chances), 0.5))
    return Dating(min(max(median, allowed[0]), allowed[1]), first + low, chances)


def _locate(contrast: Contrast, row: int, allowed: tuple[int, int]) -> Dating:
    """The posterior near `row`, looking further on any side where it does not die out."""
    nobs = len(contrast.data)
    start, stop = max(0, row - _STRIDE), min(nobs, row + _STRIDE)
    terms = contrast.terms(start, stop, row)
    while True:
        log_odds, noise, variance = terms
        first, last = max(start, 1), min(stop, nobs - 1)
        power = _TEMPER / _excess_noise(noise, variance)
        dating = _posterior(power * log_odds[first - start : last - start], first, allowed)
        if stop - start == nobs:
            return dating
        (earliest, latest), reach = dating.interval(np.sqrt(_NEGLIGIBLE)), (stop - start) // 2
        if start > 0 and earliest < start + reach // 2:
            start, end = max(0, start - reach), start
            terms = np.hstack([contrast.terms(start, end, row), terms])
        elif stop < nobs and latest > stop - reach // 2:
            end, stop = stop, min(nobs, stop + reach)
            terms = np.hstack([terms, contrast.terms(end, stop, row)])
        else:
            return dating


def date_break(noise: Noise, start: int, row: int, stop: int, allowed: tuple[int, int]) -> Estimate:
    """Move a break from `row` to the median of its posterior, refitting as it moves.

    The regimes run from `start` to `stop`, and the break keeps to the rows `allowed`.
    """
    part, row, nobs = noise.data.cut(start, stop), row - start, stop - start
    allowed = (max(allowed[0] - start, 1), allowed[1] - start)
    for _ in range(_MOST_PASSES):
        low = row - min(int(_HELD_OUT * row), _MOST_HELD_OUT)
        high = row + min(int(_HELD_OUT * (nobs - row)), _MOST_HELD_OUT)
        later = max(high, regime_rows(row, nobs, part.lags).start)
        contrast = Contrast(part, low, later)
        dating = _locate(contrast, row, allowed)
        if (low + row) // 2 <= dating.row <= (row + high + 1) // 2:
            break
        row = dating.row
    return Estimate(dating.shifted(start), contrast, start)
