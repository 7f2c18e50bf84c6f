"""Self-normalised CUSUMs and their sign-flipped copies."""

import numpy as np

from pwvar._arrays import Floats
from pwvar._jit import kernel


@kernel
def flip_cusums(
    sums: Floats,
    shares: Floats,
    first: int,
    signs: Floats,
    threshold: float,
    running: Floats,
    observed: Floats,
    resampled: Floats,
) -> None:
    """Squared CUSUMs of every regressor and equation, at the end of each cell from `first`.

    Parameters
    ----------
    sums
        Units by regressors by equations: `x * resid` summed over a unit. A cell is four units.
    shares
        Dates by regressors: the part of the regressor's sum of squares before the date.
    signs
        Units by draws. The last draw is all ones, which makes it the observed statistic.
    running
        Scratch, (cells + 1) by (draws + 1); the last column accumulates squares.
    observed
        Output, dates by regressors by equations.
    resampled
        Accumulates, by date and draw, the sum of the squared CUSUMs, the sum of their
        excesses over `threshold`, and their maximum.
    """
    cells, draws = len(running) - 1, signs.shape[1]
    zero, one = np.float32(0.0), np.float32(1.0)
    for j in range(sums.shape[1]):
        for i in range(sums.shape[2]):
            for cell in range(cells):
                unit = 4 * cell
                a, b = sums[unit, j, i], sums[unit + 1, j, i]
                c, d = sums[unit + 2, j, i], sums[unit + 3, j, i]
                before, after = running[cell], running[cell + 1]
                after[draws] = before[draws] + a * a + b * b + c * c + d * d
                sa, sb, sc, sd = signs[unit], signs[unit + 1], signs[unit + 2], signs[unit + 3]
                for m in range(draws):
                    after[m] = before[m] + a * sa[m] + b * sb[m] + c * sc[m] + d * sd[m]
            whole = running[cells]
            for date in range(len(shares)):
                part, share = running[first + date + 1], shares[date, j]
                variance = (one - share) * (one - share) * part[draws]
                variance += share * share * (whole[draws] - part[draws])
                weight = one / variance if variance > 1e-6 * whole[draws] + 1e-12 else zero
                total, excess, largest = resampled[0, date], resampled[1, date], resampled[2, date]
                for m in range(draws):
                    cusum = part[m] - share * whole[m]
                    square = cusum * cusum * weight
                    total[m] += square
                    excess[m] += square - threshold if square > threshold else zero
                    largest[m] = square if square > largest[m] else largest[m]
                cusum = part[draws - 1] - share * whole[draws - 1]
                observed[date, j, i] = cusum * cusum * weight
