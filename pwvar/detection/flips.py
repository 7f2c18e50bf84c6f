"""Normalised CUSUMs and their sign-flipped copies."""

import math
from functools import lru_cache

import numpy as np

from pwvar._arrays import Floats
from pwvar._jit import kernel


@kernel
def _flip(
    sums: Floats,
    shares: Floats,
    weights: Floats,
    first: int,
    signs: Floats,
    threshold: float,
    running: Floats,
    whole: Floats,
    observed: Floats,
    total: Floats,
    excess: Floats,
    largest: Floats,
) -> None:
    # Each loop over the draws reads and writes separate arrays, or it would not vectorise.
    cells, draws = running.shape
    zero = np.float32(0.0)
    for j in range(sums.shape[1]):
        for i in range(sums.shape[2]):
            for m in range(draws):
                whole[m] = zero
            for cell in range(cells):
                u = 4 * cell
                a, b, c, d = sums[u, j, i], sums[u + 1, j, i], sums[u + 2, j, i], sums[u + 3, j, i]
                for m in range(draws):
                    step = a * signs[u, m] + b * signs[u + 1, m]
                    step += c * signs[u + 2, m] + d * signs[u + 3, m]
                    running[cell, m] = whole[m] = whole[m] + step
            for date in range(shares.shape[0]):
                cell, share, weight = first + date, shares[date, j], weights[date, j, i]
                for m in range(draws):
                    cusum = running[cell, m] - share * whole[m]
                    square = cusum * cusum * weight
                    total[date, m] += square
                    excess[date, m] += square - threshold if square > threshold else zero
                    largest[date, m] = square if square > largest[date, m] else largest[date, m]
                cusum = running[cell, draws - 1] - share * whole[draws - 1]
                observed[date, j, i] = cusum * cusum * weight


def _aligned_zeros(*shape: int) -> Floats:
    """Starting on a cache line, which makes the kernel a quarter faster."""
    size = math.prod(shape)
    buffer = np.zeros(size + 16, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(shape)


@lru_cache(maxsize=16)
def _signs(seed: tuple[int, int], units: int, draws: int) -> Floats:
    signs = _aligned_zeros(units, draws)
    signs[:] = 2 * np.random.default_rng(seed).integers(2, size=signs.shape, dtype=np.int8) - 1
    signs[:, -1] = 1.0
    return signs


def random_signs(seed: tuple[int, int], units: int, draws: int) -> Floats:
    """Units by draws, shared between calls. The last draw flips nothing: it is the data."""
    return _signs(seed, 256 * -(-units // 256), draws)[:units]


def flip_cusums(
    sums: Floats, shares: Floats, weights: Floats, first: int, signs: Floats, threshold: float
) -> tuple[Floats, Floats]:
    """Squared CUSUMs of every regressor and equation, at the end of each cell from `first`.

    Parameters
    ----------
    sums
        Units by regressors by equations: `x * resid` summed over a unit. A cell is four units.
    shares
        Dates by regressors: the part of the regressor's sum of squares before the date.
    weights
        Dates by regressors by equations: one over each CUSUM's variance.

    Returns
    -------
    observed
        Dates by regressors by equations.
    resampled
        By date and draw: the sum of the squared CUSUMs, the sum of their excesses over
        `threshold`, and their maximum.
    """
    cells, dates, draws = len(sums) // 4, len(shares), signs.shape[1]
    scratch = _aligned_zeros(3 * dates + cells + 1, draws)
    resampled = scratch[: 3 * dates].reshape(3, dates, draws)
    observed = np.empty((dates, *sums.shape[1:]), np.float32)
    problem = (np.ascontiguousarray(part) for part in (sums, shares, weights))
    state = (scratch[3 * dates : -1], scratch[-1])
    _flip(*problem, first, signs, np.float32(threshold), *state, observed, *resampled)
    return observed, resampled[:, :, :-1]
