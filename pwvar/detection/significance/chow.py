"""Chow's statistics for a few regressors at once, and their copies with signs flipped."""

import numpy as np

from pwvar._arrays import Floats, aligned_zeros
from pwvar.detection.no_break import NoBreakFit
from pwvar.detection.noise.serial import persistence_bias
from pwvar.detection.significance.chow_kernels import chow_loadings, flipped_sums, ratio_variances
from pwvar.detection.significance.cusum import LEAST_VARIANCE
from pwvar.detection.significance.grid import Grid
from pwvar.detection.sums import matching_sums, outer_sums

_RIDGE = 1e-5  # above the rounding error of moments in single precision
_NO_VARIANCE = 0.01  # of what a score should have: its regressor repeats earlier ones
# Persistence inflates the far tail of one equation's statistic as it would the mean of one on this
# many more series. A sum over equations averages that out. From the benchmark of the test's level.
_TAIL_BIAS = 5.0
# The families of `flipped_sums`. A peak is the fourth root of a sum of fourth powers.
_ALL, _EQUATION_PEAK, _PEAK, _FIRST, _FIRST_PEAK, _LAST = range(6)


class ChowStatistics:
    """Exact least squares t-ratios for a change in each regressor in turn, at every date.

    Parameters
    ----------
    grams
        Blocks by equations (or one for all) by regressors by regressors.
    scores
        Blocks by equations by regressors: the sums of `x * resid`.
    tested
        How many of the regressors may change. All are fitted.
    inflation
        By how much the data's statistics exceed the flipped ones with no break, by equation.
    families
        The sums of the squared ratios that are wanted.
    """

    def __init__(
        self,
        grams: Floats,
        scores: Floats,
        grid: Grid,
        tested: int,
        inflation: Floats,
        families: list[int],
    ) -> None:
        grams, size = np.asarray(grams, dtype=float, order="C"), scores.shape[2]
        running, work = grams.cumsum(axis=0), np.empty((2, size, size))
        diagonal = running[-1].diagonal(axis1=1, axis2=2)
        ridge = _RIDGE * diagonal + (diagonal == 0)
        inverse = np.linalg.inv(running[-1] + ridge[..., None] * np.eye(size))
        loadings = np.empty((len(grid.dates), len(inverse), 2, tested, size))
        chow_loadings(running[grid.last_blocks].copy(), inverse, ridge, work, loadings)
        coefs = (inverse @ scores.sum(axis=0)[..., None])[..., 0]
        self._scores, self._families = scores.astype(np.float32, order="C"), families
        self._ends = 1 + np.append(np.arange(len(scores))[grid.last_blocks], len(scores) - 1)

        # Each ratio's variance under the flips, averaged over the dates, is made 1.
        variance = np.zeros((len(coefs), tested))
        ratio_variances(
            grams, coefs, self._scores, loadings, self._ends, grid.centrality, work, variance
        )
        self._loadings = loadings.astype(np.float32)
        self._scales = np.where(variance > _NO_VARIANCE, variance, np.inf) ** -0.5
        deflation = np.sqrt(np.clip(variance / LEAST_VARIANCE, 0, 1) / inflation[:, None])
        unflipped = np.ones((len(scores), 1), np.float32)
        self.observed = self._summed(self._scales * deflation, unflipped)[..., 0]

    def _summed(self, scales: Floats, signs: Floats) -> Floats:
        dates, size, draws = len(self._loadings), self._loadings.shape[4], signs.shape[1]
        shapes = (_LAST + 1, dates, draws), (dates + 1, size, draws), (3, draws)
        sums, *scratch = (aligned_zeros(shape, np.float32) for shape in shapes)
        scales = scales.astype(np.float32)
        flipped_sums(self._scores, self._loadings, scales, self._ends, signs, *scratch, sums)
        sums = sums[self._families]
        for family, values in zip(self._families, sums, strict=True):
            if family in (_EQUATION_PEAK, _PEAK, _FIRST_PEAK):
                np.sqrt(np.sqrt(values), out=values)
        return sums

    def flipped(self, signs: Floats) -> Floats:
        """Families by dates by draws, from `signs` that are blocks by draws."""
        return self._summed(self._scales, signs)


def common_changes(fit: NoBreakFit, resid: Floats, grid: Grid) -> ChowStatistics:
    """For a change in each equation's fixed regressors, or in the strength of all its lags."""
    blocks, count, lagged = grid.blocks, fit.data.n_fixed, fit.lag_part
    fixed = np.ascontiguousarray(fit.x[:, :count])
    grams = outer_sums(fixed, fixed, blocks)[:, None]
    scores = outer_sums(fixed, resid, blocks).swapaxes(1, 2)
    inflation: Floats = np.ones(1)
    if lagged.any():
        shared, grams = grams, np.empty((len(grams), resid.shape[1], count + 1, count + 1))
        grams[..., :-1, :-1], grams[..., -1, -1] = shared, matching_sums(lagged, lagged, blocks)
        grams[..., :-1, -1] = grams[..., -1, :-1] = outer_sums(fixed, lagged, blocks).swapaxes(1, 2)
        scores = np.dstack([scores, matching_sums(lagged, resid, blocks)])
        inflation = 1 + persistence_bias(fit.reversions, 1 + _TAIL_BIAS / resid.shape[1])
    # The fit takes a degree of freedom a regressor out of the blocks, and so out of the flips.
    inflation /= max(1 - grams.shape[-1] * np.sum(np.diff(blocks) ** 2) / len(resid) ** 2, 0.5)

    has_slope, several = bool(fit.data.lags and grams.shape[-1] > count), resid.shape[1] > 1
    families = [_ALL] + [_EQUATION_PEAK] * several
    if count + has_slope > 1:
        families += [_FIRST] + [_FIRST_PEAK] * several + [_LAST] * has_slope
    return ChowStatistics(grams, scores, grid, count + has_slope, inflation, families)


def all_changes(fit: NoBreakFit, resid: Floats, grid: Grid) -> ChowStatistics:
    """For a change in any coefficients of a small system: Andrews' statistic, and two peaks."""
    (nobs, size), count, neqs = fit.data.x.shape, fit.data.n_fixed, fit.data.n_lagged
    x = np.hstack([fit.x[:, :count], fit.x[:, count - size :]])
    grams, scores = outer_sums(x, x, grid.blocks), outer_sums(x, resid, grid.blocks)
    # Persistence bears on the fixed regressors and on one lag of each series.
    bias = persistence_bias(fit.reversions, neqs) * (count + neqs) / size
    inflation, families = (1 + bias) * nobs / (nobs - size), [_ALL, _EQUATION_PEAK, _PEAK]
    return ChowStatistics(grams[:, None], scores.swapaxes(1, 2), grid, size, inflation, families)
