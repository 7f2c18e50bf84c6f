"""Row weights for each equation: one over the size of its shocks at that date."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pwvar._arrays import Bools, Floats, sum_squares

_WINDOW = 51  # rows; a mean of so many absolute shocks has an error of 10%
LARGEST_SHOCK = 3.0  # standard deviations; a larger one counts as this (Huber, 1964)
_CAP = LARGEST_SHOCK * np.sqrt(np.pi / 2)  # the same in mean absolute shocks
_MOST_CAPPINGS = 12  # an outlier raises its own cap, so the cap is taken again
_REACH = 5.0  # the greatest ratio, either way, of volatility to its mean over the segment
_DOUBT = 2.0  # standard errors by which volatility must vary before it is believed to


def _local_mean(sizes: Floats) -> Floats:
    return uniform_filter1d(sizes, _WINDOW)


def _volatility(sizes: Floats, segments: list[slice]) -> Floats:
    """The local level of each series, as far as it varies by clearly more than sampling noise."""
    local, capped, nobs = _local_mean(sizes), np.empty(sizes.shape), sizes.shape[1]
    for _ in range(_MOST_CAPPINGS):
        np.minimum(sizes, np.multiply(local, _CAP, out=capped), out=capped)
        half, local = np.divide(local, 2, out=local), _local_mean(capped)
        if np.all(half < local):
            break
    noise = sum_squares(np.diff(capped).T) / (2 * _WINDOW * nobs)
    noise *= 1 + _DOUBT * np.sqrt(_WINDOW / nobs)
    spread, typical = local.var(axis=1), capped.mean(axis=1, keepdims=True)
    varies, volatility = spread > noise, np.repeat(typical, nobs, axis=1)
    level = local[varies]
    for rows in segments:  # no calm spell takes all the weight, and no wild neighbour takes any
        mean = capped[varies, rows].mean(axis=1, keepdims=True)
        np.clip(level[:, rows], mean / _REACH, mean * _REACH, out=level[:, rows])
    volatility[varies] *= (level / typical[varies]) ** (1 - noise[varies] / spread[varies])[:, None]
    return volatility


def equation_weights(
    resid: Floats, segments: list[slice], least_noise: Floats, discrete: Bools
) -> Floats:
    """`[equation, row]`, like `resid`, such that the weighted residuals have unit variance.

    Residuals under `least_noise` are rounding. The large values of a `discrete` series, such as
    one of rare events, are all that it has to tell, so a segment's rows count alike.
    """
    sizes = np.abs(resid, order="C")
    np.maximum(sizes, least_noise[:, None], out=sizes)
    volatility = _volatility(sizes, segments)
    np.maximum(volatility, sizes / _CAP, out=volatility)
    for rows in segments if discrete.any() else ():
        volatility[discrete, rows] = np.sqrt(np.mean(sizes[discrete, rows] ** 2, 1, keepdims=True))
    sizes /= volatility
    squares = np.array([sum_squares(sizes[:, rows].T) for rows in segments])
    spread = np.sqrt(squares.sum(axis=0) / sizes.shape[1])
    for rows, total in zip(segments, squares, strict=True):
        count = rows.stop - rows.start  # if under the window, it can be more volatile than it shows
        own = np.sqrt(total / count) / (1 + _DOUBT / np.sqrt(2 * count))
        volatility[:, rows] *= np.maximum(spread, own)[:, None]
    return np.reciprocal(volatility, out=volatility)
