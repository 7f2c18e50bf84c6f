"""Row weights for each equation: one over the size of its shocks at that date."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from pwvar._arrays import Bools, Floats, sum_squares

_WINDOW = 51  # rows; a mean of so many absolute shocks has an error of 10%
_CAP = 3 * np.sqrt(np.pi / 2)  # three standard deviations, in mean absolute shocks (Huber, 1964)
_MOST_CAPPINGS = 12  # an outlier raises its own cap, so the cap is taken again
_REACH = 5.0  # the greatest ratio, either way, of volatility to its mean over the segment
_DOUBT = 2.0  # standard errors by which volatility must vary before it is believed to


def _local_mean(sizes: Floats) -> Floats:
    return uniform_filter1d(sizes, _WINDOW, axis=0)


def _volatility(sizes: Floats, segments: list[slice]) -> Floats:
    """The local level of each column, as far as it varies by clearly more than sampling noise."""
    local = _local_mean(sizes)
    for _ in range(_MOST_CAPPINGS):
        capped = np.minimum(sizes, _CAP * local)
        earlier, local = local, _local_mean(capped)
        if np.all(earlier < 2 * local):
            break
    noise = sum_squares(np.diff(capped, axis=0)) / (2 * _WINDOW * len(sizes))
    noise *= 1 + _DOUBT * np.sqrt(_WINDOW / len(sizes))
    spread, typical = local.var(axis=0), capped.mean(axis=0)
    varies, volatility = spread > noise, np.tile(typical, (len(sizes), 1))
    for rows in segments:  # no quiet spell takes all the weight, and no loud neighbour takes any
        mean = capped[rows].mean(axis=0)
        np.clip(local[rows], mean / _REACH, mean * _REACH, out=local[rows])
    level = local[:, varies] / typical[varies]
    volatility[:, varies] *= level ** (1 - noise[varies] / spread[varies])
    return volatility


def equation_weights(
    resid: Floats, segments: list[slice], least_noise: Floats, discrete: Bools
) -> Floats:
    """`[row, equation]`, such that the weighted `resid` have unit variance.

    Residuals under `least_noise` are rounding. The large values of a `discrete` series, such as
    one of rare events, are all that it has to tell, so a segment's rows count alike.
    """
    sizes = np.maximum(np.abs(resid), least_noise)
    volatility = np.maximum(_volatility(sizes, segments), sizes / _CAP)
    for rows in segments:
        volatility[rows, discrete] = np.sqrt(np.mean(sizes[rows, discrete] ** 2, axis=0))
    sizes /= volatility
    spread = np.sqrt(sum_squares(sizes) / len(sizes))
    for rows in segments:  # one shorter than the window can be more volatile than it shows
        count = len(sizes[rows])
        own = np.sqrt(sum_squares(sizes[rows]) / count) / (1 + _DOUBT / np.sqrt(2 * count))
        volatility[rows] *= np.maximum(spread, own)
    return 1 / volatility
