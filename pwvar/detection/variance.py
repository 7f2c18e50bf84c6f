"""Shifts in the shock variances: breaks in the mean of the residuals' sizes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pwvar._arrays import RANK_TOL, Floats, column_ranges, reciprocal, sum_squares
from pwvar._regression import Regression
from pwvar._workers import Workers
from pwvar.detection.dating.dates import Dater
from pwvar.detection.evidence import splits_found
from pwvar.detection.noise.describe import Noise, describe_noise
from pwvar.detection.noise.weights import robust_scale
from pwvar.detection.problem import Break, Settings
from pwvar.detection.regression import needs_selection
from pwvar.detection.search import search

_BEND = 2.0  # standard deviations, beyond which the common size counts by its logarithm


def _allow_for_selection(sizes: Floats, noise: Noise) -> None:
    """Move each sparse regime's sizes towards those of the others, as far as its fit could explain.

    A regressor near the threshold, wrongly kept or dropped, changes a variance by a share of
    about `2 log(p) / n`. Two are allowed for. With many series, even that would be significant.
    """
    size = noise.data.x.shape[1]
    for start, stop in pairwise([0, *noise.breaks, len(sizes)] if noise.breaks else []):
        nobs = stop - start
        if needs_selection(nobs, size, noise.data.n_fixed):
            around = np.vstack([sizes[:start], sizes[stop:]])
            ratios = robust_scale(around) * reciprocal(robust_scale(sizes[start:stop]))
            limit = np.exp(2 * np.log(size) / nobs)
            sizes[start:stop] *= np.clip(ratios, 1 / limit, limit)


def shock_sizes(noise: Noise) -> Regression:
    """`log(1 + shock^2 / (4 typical^2))` as a regression on a constant.

    This is the loss of a t law with 4 degrees of freedom: it follows the square for ordinary
    shocks, and keeps a heavy tail from passing for a shift. The first column is the mean over
    the series, and the others are their departures from it.
    """
    nobs, neqs = noise.resid.shape
    rounding = np.sqrt(RANK_TOL * sum_squares(noise.data.y) / nobs) + 1e-30
    sizes = np.maximum(np.abs(noise.resid), rounding)
    sizes *= reciprocal(2 * robust_scale(sizes))
    ordinary = np.ones(nobs, dtype=bool)
    for start, stop in pairwise([*noise.breaks, nobs]):
        ordinary[start : noise.regime(start, stop).start] = False
    # A transition says nothing of the variance, so it repeats the row before.
    sizes = sizes[np.maximum.accumulate(np.arange(nobs) * ordinary)]
    _allow_for_selection(sizes, noise)
    sizes = np.log1p(np.square(sizes, out=sizes), out=sizes)
    sizes -= sizes[0].copy()
    noiseless = np.ptp(column_ranges(sizes), axis=0) < np.sqrt(RANK_TOL)
    sizes[:, noiseless] = 0.0
    common = sizes @ np.full(neqs, 1 / neqs, sizes.dtype)
    # A crash of a few rows must not outweigh years of raised volatility.
    bend = _BEND * robust_scale(np.abs(np.diff(common))[:, None])[0] / np.sqrt(2) + RANK_TOL
    damped = (bend * np.arcsinh((common - np.median(common)) / bend)).astype(sizes.dtype)
    sizes = np.column_stack([damped, sizes - common[:, None]]) if neqs > 1 else damped[:, None]
    sizes -= np.full(nobs, 1 / nobs, sizes.dtype) @ sizes
    return Regression(np.ones((nobs, 1), sizes.dtype), sizes, n_fixed=1, has_const=True)


def variance_breaks(noise: Noise, settings: Settings, workers: Workers) -> list[Break]:
    """Found in the `shock_sizes` as the coefficients' breaks are in the series."""
    least, sizes = settings.min_variance_size, shock_sizes(noise)
    own = replace(settings, solver="bcd", n_breaks=None, lam=None, eta=None, omega=None)
    own = replace(own, min_size=least, added_lags=False)  # lags would explain a volatile spell away
    if not (splits := splits_found(search(sizes, own, workers, precise=False))):
        return []
    described = describe_noise(sizes, [one.row for one in splits])
    return Dater(described, least, workers).split_breaks(splits)
