"""Row weights that keep volatile spells and outliers from passing for breaks."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from pwvar._arrays import (
    FINE_SAMPLE_ROWS,
    Bools,
    Floats,
    products,
    reciprocal,
    sum_squares,
    thinned,
    times,
)
from pwvar.detection.noise.whitening import whitener

# A volatility is the mean of twice this many absolute shocks, so its error is under 8%.
_SHOCKS_PER_SIDE = 50
_LEAST_REACH = 3  # rows on each side, so that no row sets its own volatility
_LEAST_VOLATILITY = 0.02  # of the mean: a flat spell must not take all the weight
_CAP = 4.0  # standard deviations at which a value stops counting towards a scale
_MOST_CAPPINGS = 12  # an outlier raises its own cap, so the cap is taken again
_FALSE_OUTLIER_RATE = 0.01  # the chance that a Gaussian sample has a row set aside
_MOST_OUTLIERS = 0.1  # what happens more often is a heavy tail


def robust_scale(sizes: Floats, discrete: Bools | None = None) -> Floats:
    """Each column's standard deviation, from its absolute values with the largest capped.

    A `discrete` column, such as one of rare events, has nothing but its largest to go by.
    """
    sample = sizes[thinned(len(sizes), FINE_SAMPLE_ROWS)]
    share = np.full(len(sample), np.sqrt(np.pi / 2) / len(sample), sizes.dtype)
    scale: Floats = share @ sample
    for _ in range(_MOST_CAPPINGS):
        earlier, scale = scale, share @ np.minimum(sample, _CAP * scale)
        if np.all(scale >= 0.9 * earlier):
            break
    if discrete is not None and discrete.any():
        scale[discrete] = np.sqrt(sum_squares(sizes[:, discrete]) / len(sizes))
    return scale


def _common_volatility(sizes: Floats, neqs: int) -> Floats:
    """The local level of `sizes`, each row's mean absolute shock over `neqs` series.

    It is followed only as far as it varies by more than its sampling noise.
    """
    nobs, reach = len(sizes), max(_LEAST_REACH, _SHOCKS_PER_SIDE // neqs)
    totals = np.zeros(nobs + 2 * reach + 1)

    def moving_sum(values: Floats) -> Floats:
        np.cumsum(values, out=totals[reach + 1 : -reach])
        totals[-reach:] = totals[-reach - 1]
        return totals[-nobs:] - totals[:nobs]

    counts = moving_sum(np.ones(nobs))
    variation = np.sqrt((np.pi / 2 - 1) / neqs)  # of the mean of absolute Gaussian shocks
    local = np.exp(moving_sum(np.log(sizes + 1e-30)) / counts)  # which a few wild rows move less
    for _ in range(3):
        capped = np.minimum(sizes, (1 + _CAP * variation) * local)
        local = moving_sum(capped) / counts
    steps = capped[1:] - capped[:-1]
    noise = steps @ steps / len(steps) / 2 / (2 * reach + 1)
    signal_share = max(0.0, 1 - noise / max(local.var(), 1e-300))
    return np.maximum(local / capped.mean(), _LEAST_VOLATILITY) ** signal_share


def gaussian_reach(dof: int, count: int) -> float:
    """The length that any of `count` Gaussian vectors, of `dof` entries, seldom exceeds."""
    return float(np.sqrt(chdtri(dof, _FALSE_OUTLIER_RATE / (2 * count))))


def _outlyingness(whitened: Floats, plain: Floats, volatility: Floats, discrete: Bools) -> Floats:
    """How many times each row of absolute shocks exceeds what Gaussian rows reach; in place."""
    nobs, neqs = plain.shape
    rows = slice(None) if discrete.any() else thinned(nobs, FINE_SAMPLE_ROWS)
    level = volatility[rows, None].astype(plain.dtype)
    whitened *= reciprocal(robust_scale(whitened[rows] / level, discrete))
    # A few wild rows can bend the whitening towards themselves, so plain shocks count too, by half.
    plain *= reciprocal(2 * robust_scale(plain[rows] / level, discrete))
    lengths = np.sqrt(sum_squares(whitened.T)) / volatility
    entries = np.maximum(whitened, plain, out=plain).max(axis=1) / volatility
    entries /= gaussian_reach(1, nobs * neqs)
    excess = np.maximum(lengths / gaussian_reach(neqs, nobs), entries * (entries > 1))
    place = int((1 - _MOST_OUTLIERS) * nobs)
    return excess / max(1.0, np.partition(excess, place)[place])


def shock_whitener(resid: Floats, weights: Floats, rounding: Floats) -> Floats:
    """`rounding` is each series' least residual."""
    gram = products(resid * weights[:, None].astype(resid.dtype)).astype(float)
    gram += np.diag(rounding**2 * (weights @ weights))
    return whitener(gram, len(resid), np.zeros(len(gram)))


def volatility_and_outlyingness(
    resid: Floats, to_white: Floats, rounding: Floats, discrete: Bools
) -> tuple[Floats, Floats]:
    """The volatility that the series share, and how far each row is beyond it; above 1 is far."""
    sizes, plain = times(resid, to_white), np.abs(resid)
    np.abs(sizes, out=sizes)
    np.maximum(sizes, np.abs(to_white.diagonal() * rounding).astype(sizes.dtype), out=sizes)
    np.maximum(plain, rounding.astype(plain.dtype), out=plain)
    common = (sizes @ reciprocal(robust_scale(sizes, discrete))).astype(float)
    volatility = _common_volatility(common, resid.shape[1])
    return volatility, _outlyingness(sizes, plain, volatility, discrete)


def row_weights(
    volatility: Floats, outlyingness: Floats, breaks: Sequence[int], lags: int
) -> Floats:
    """An outlier is brought down to the size of other rows, also where it comes back as a lag."""
    largest = np.maximum(outlyingness, 1.0)
    passed_on = largest.copy()
    for row in breaks:
        passed_on[row : row + lags] = 1.0  # the values of a transition are the new regime's own
    for lag in range(1, lags + 1):
        np.maximum(largest[lag:], passed_on[:-lag], out=largest[lag:])
    weights = 1 / (volatility * largest)
    return weights / np.sqrt(weights @ weights / len(weights))
