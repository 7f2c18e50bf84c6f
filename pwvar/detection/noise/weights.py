"""Row weights that keep volatile spells and outliers from passing for breaks."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from pwvar._arrays import FINE_SAMPLE_ROWS, Bools, Floats, reciprocal, sum_squares, thinned
from pwvar._jit import kernel

# A volatility is the mean of twice this many absolute shocks, so its error is under 8%.
_SHOCKS_PER_SIDE = 50
_LEAST_REACH = 3  # rows on each side, so that no row sets its own volatility
_LEAST_VOLATILITY = 0.02  # of the mean: a flat spell must not take all the weight
_CAP = 4.0  # standard deviations at which a value stops counting towards a scale
# An outlier raises its own cap, so that is taken again until it keeps this share of itself.
_SETTLED, _MOST_CAPPINGS = 0.9, 12
_FALSE_OUTLIER_RATE = 0.01  # the chance that a Gaussian sample has a row set aside
_MOST_OUTLIERS = 0.1  # what happens more often is a heavy tail


@kernel
def _cap_in_turn(sizes: Floats, scale: Floats) -> None:
    caps = np.full(len(scale), np.inf)
    for _ in range(_MOST_CAPPINGS + 1):
        scale[:] = 0.0
        for t in range(len(sizes)):
            for i in range(len(scale)):
                scale[i] += min(sizes[t, i], caps[i])
        settled = True
        for i in range(len(scale)):
            scale[i] *= np.sqrt(np.pi / 2) / len(sizes)
            settled &= _CAP * scale[i] >= _SETTLED * caps[i]
            caps[i] = _CAP * scale[i]
        if settled:
            break


def robust_scale(
    values: Floats,
    discrete: Bools | None = None,
    floors: Floats | float = 0.0,
    levels: Floats | None = None,
) -> Floats:
    """Each column's standard deviation, from its absolute values with the largest capped.

    Those are raised to the columns' `floors`, and divided by any `levels` of the rows. A
    `discrete` column, such as one of rare events, has nothing but its largest to go by.
    """

    def sizes(rows: slice) -> Floats:
        own = np.maximum(np.abs(values[rows], order="C"), floors)
        return own if levels is None else np.divide(own, levels[rows, None], out=own)

    scale = np.empty(values.shape[1])
    _cap_in_turn(sizes(thinned(len(values), FINE_SAMPLE_ROWS)), scale)
    if discrete is not None and discrete.any():
        scale[discrete] = np.sqrt(sum_squares(sizes(slice(None))[:, discrete]) / len(values))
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


@kernel
def _add_up_rows(values: Floats, floors: Floats, scales: Floats, out: Floats) -> None:
    for t in range(len(values)):
        total = squares = largest = 0.0
        for i in range(len(scales)):
            size = max(abs(values[t, i]), floors[i]) * scales[i]
            total, squares, largest = total + size, squares + size * size, max(largest, size)
        out[0, t], out[1, t], out[2, t] = total, np.sqrt(squares), largest


def _row_norms(values: Floats, discrete: Bools, floors: Floats, levels: Floats | None) -> Floats:
    """Each row's sum, length and largest entry, with the columns at their `robust_scale`."""
    norms, scales = np.empty((3, len(values))), robust_scale(values, discrete, floors, levels)
    _add_up_rows(values, floors, reciprocal(scales), norms)
    return norms if levels is None else norms / levels


def volatility_and_outlyingness(
    resid: Floats, to_white: Floats, rounding: Floats, discrete: Bools
) -> tuple[Floats, Floats]:
    """The volatility that the series share; and how many times each row exceeds a Gaussian reach.

    `rounding` is each series' least residual.
    """
    (nobs, neqs), white = resid.shape, np.dot(resid, to_white)
    floors = np.abs(to_white.diagonal() * rounding)
    volatility = _common_volatility(_row_norms(white, discrete, floors, None)[0], neqs)
    _, lengths, entries = _row_norms(white, discrete, floors, volatility)
    # A few wild rows can bend the whitening towards themselves, so plain shocks count too, by half.
    entries = np.maximum(entries, _row_norms(resid, discrete, rounding, volatility)[2] / 2)
    entries /= gaussian_reach(1, nobs * neqs)
    excess = np.maximum(lengths / gaussian_reach(neqs, nobs), entries * (entries > 1))
    place = int((1 - _MOST_OUTLIERS) * nobs)
    return volatility, excess / max(1.0, np.partition(excess, place)[place])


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
