"""The bootstrap test for a change in the coefficients at an unknown date."""

import numpy as np

from pwvar._arrays import Floats, reciprocal
from pwvar._workers import Workers
from pwvar.detection.no_break import NoBreakFit
from pwvar.detection.significance.bootstrap import log_error, random_signs, tail_chance
from pwvar.detection.significance.chow import ChowStatistics, all_changes, common_changes
from pwvar.detection.significance.cusum import Cusums
from pwvar.detection.significance.grid import Grid

_CLIP = 3.0  # standard deviations: Huber's scores, 99.96% efficient for Gaussian shocks
_MOST_EXACT_COEFS = 64  # beyond this, Chow's statistics cost several times the CUSUMs
_PILOT_DRAWS, _MOST_DRAWS = 64, 2048
_MOST_FLIPS = 2**20  # draws times coefficients, if that allows four times the pilot
_SURE = 3.0  # standard errors between a p-value and its level


class StabilityTest:
    """Several families of statistics, combined at each date and maximised over the dates.

    Their joint distribution comes from flipping the signs of blocks of rows, which keeps any
    volatility and any dependence between the series. The pilot draws are the same for every
    `seed`, and they alone scale the statistic. So `seed` cannot move it, nor the best date.

    The fit starts at row `offset`, and drift inflates its statistics by `dispersion` at each date.
    """

    def __init__(
        self,
        fit: NoBreakFit,
        grid: Grid,
        offset: int,
        dispersion: Floats,
        seed: int,
        workers: Workers,
    ) -> None:
        nobs, resid = len(fit.x), fit.resid.clip(-_CLIP, _CLIP)
        self.dates, self._seed, self._blocks = offset + grid.dates, seed, len(grid.blocks) - 1
        self._parts: list[ChowStatistics | Cusums] = []
        if fit.data.n_fixed or fit.lag_part.any():
            self._parts.append(common_changes(fit, resid, grid))
        if fit.data.lags * fit.data.n_lagged > 1 or not self._parts:
            exact = fit.n_coefs <= _MOST_EXACT_COEFS and not fit.selected
            self._parts.append(
                all_changes(fit, resid, grid) if exact else Cusums(fit, resid, grid, workers)
            )
        self._most = min(max(_MOST_FLIPS // fit.n_coefs, 4 * _PILOT_DRAWS), _MOST_DRAWS)
        # The ends hold many nearly independent dates, and little of any break's evidence.
        self._handicap = np.log(4 * grid.dates * (nobs - grid.dates) / nobs**2)[:, None]

        # The cube root of a sum of squares is close to normal (Wilson and Hilferty, 1931).
        roots = self._flipped_roots(random_signs((0,), self._blocks, _PILOT_DRAWS))
        self._centre = (roots.mean(axis=2) @ grid.centrality)[:, None, None]
        variance = np.square(roots - self._centre).mean(axis=2) @ grid.centrality
        # Flips match the data only to order 1 / n, which is the larger error in a sum of
        # thousands of squares.
        self._precision = reciprocal(np.sqrt(variance[:, None, None] + (self._centre / nobs) ** 2))
        self._pilot = self._draws = np.sort(self._combined(roots).max(axis=0))
        observed = np.concatenate([part.observed for part in self._parts])
        observed /= dispersion
        self._by_date = self._combined(np.cbrt(observed)[..., None])[:, 0]

    def _flipped_roots(self, signs: Floats) -> Floats:
        return np.cbrt(
            np.concatenate([part.flipped(signs) for part in self._parts], dtype=np.float32)
        )

    def _combined(self, roots: Floats) -> Floats:
        """The log of the families' summed likelihood ratios, by date and draw."""
        scores = np.square(np.maximum((roots - self._centre) * self._precision, 0.0)) / 2
        top = scores.max(axis=0)
        return top + np.log(np.exp(scores - top).sum(axis=0)) + self._handicap

    @property
    def best(self) -> int:
        """The date with most evidence."""
        return int(self.dates[self._by_date.argmax()])

    def statistic(self, low: int, high: int) -> float:
        """The largest from row `low` to `high`, widened to the dates tried on either side."""
        first, stop = np.searchsorted(self.dates, [low + 1, high])
        return float(self._by_date[max(first - 1, 0) : stop + 1].max())

    def rough_pvalues(self, statistic: float | None = None) -> Floats:
        """From the pilot draws alone: that of `statistic`, or else that of each date."""
        return tail_chance(self._pilot, self._by_date if statistic is None else statistic)

    def pvalue(self, statistic: float, level: float) -> float:
        """The draws are doubled for as long as more of them might take it across `level`."""
        while True:
            pvalue, count = float(tail_chance(self._draws, statistic)), len(self._draws)
            distance = abs(np.log(max(pvalue, 1e-300) / level))
            if count >= self._most or distance > _SURE * log_error(self._draws, max(pvalue, level)):
                return pvalue
            signs = random_signs((self._seed, count), self._blocks, count)
            more = self._combined(self._flipped_roots(signs)).max(axis=0)
            self._draws = np.sort(np.concatenate([self._draws, more]))
