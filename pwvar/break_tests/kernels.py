"""Dynamic programmes over partitions (Bai and Perron, 2003): of data, and of Brownian motion."""

import numpy as np

from pwvar._arrays import RANK_TOL, Floats, Ints
from pwvar._jit import kernel, subroutine


@subroutine
def _extend(best: Floats, starts: Ints, start: int, stop: int, gain: float) -> None:
    """Offer the rows from `start` to `stop` as the last segment of each partition."""
    if start == 0:
        best[stop, 0] = gain
    for breaks in range(1, best.shape[1]):
        if best[start, breaks - 1] + gain > best[stop, breaks]:
            best[stop, breaks], starts[stop, breaks] = best[start, breaks - 1] + gain, start


@subroutine
def _explained(moments: Floats, start: int, stop: int, work: Floats) -> float:
    """The sum of squares that least squares explains, by elimination on `[X'X, X'Y]`."""
    size, width = work.shape
    for a in range(size):
        for b in range(a, width):
            work[a, b] = moments[stop, a, b] - moments[start, a, b]
    total = 0.0
    for a in range(size):
        if work[a, a] > 1e-2 * RANK_TOL * moments[stop, a, a]:  # else it repeats earlier ones
            inverse = 1 / work[a, a]
            for b in range(size, width):
                total += work[a, b] * work[a, b] * inverse
            for later in range(a + 1, size):
                factor = work[a, later] * inverse
                for b in range(later, width):
                    work[later, b] -= factor * work[a, b]
    return total


@kernel
def best_partitions(moments: Floats, least: int, best: Floats, starts: Ints, work: Floats) -> None:
    """Fill `best[stop, breaks]`, which comes as minus infinity, and each last segment's start.

    `moments[t]` is `[X'X, X'Y]` over the first `t` rows, and a segment has at `least` so many.
    """
    nobs = len(moments) - 1
    for stop in range(least, nobs + 1):
        if stop == nobs or stop <= nobs - least:
            inner = stop == nobs or best.shape[1] > 2
            for start in range(stop - least + 1 if inner else 1):
                if start == 0 or start >= least:
                    _extend(best, starts, start, stop, _explained(moments, start, stop, work))


@kernel
def brownian_gains(
    grams: Floats, least: int, gains: Floats, jumps: Floats, best: Floats, starts: Ints
) -> None:
    """For each random walk: what its best partitions gain, and their breaks' total change in mean.

    `grams[draw, s, t]` is the inner product of the walk's positions after `s` and `t` steps.
    """
    for draw in range(len(grams)):
        gram, steps = grams[draw], grams.shape[1] - 1
        for stop in range(steps + 1):
            for breaks in range(best.shape[1]):
                best[stop, breaks] = -np.inf
            if stop == steps or least <= stop <= steps - least:
                for start in range(stop - least + 1):
                    if start == 0 or start >= least:
                        square = gram[stop, stop] - 2 * gram[stop, start] + gram[start, start]
                        _extend(best, starts, start, stop, square / (stop - start))
        for breaks in range(1, best.shape[1]):
            gains[draw, breaks - 1], total = best[steps, breaks] - best[steps, 0], 0.0
            c, linked = steps, 0.0
            for left in range(breaks, 0, -1):
                b = starts[c, left]
                a = starts[b, left - 1] if left > 1 else 0
                early = (gram[b, b] - 2 * gram[a, b] + gram[a, a]) / (b - a) ** 2
                late = (gram[c, c] - 2 * gram[b, c] + gram[b, b]) / (c - b) ** 2
                both = (gram[b, c] - gram[b, b] - gram[a, c] + gram[a, b]) / ((b - a) * (c - b))
                # Breaks with a shortest segment between them can part freely, but can close only
                # by moving as one. So each counts half alone, and half with the rest of its run.
                square = max(early + late - 2 * both, 0.0)
                total, linked = total + np.sqrt(square) / 2, linked + square
                if left == 1 or b - a > least:
                    total, linked = total + np.sqrt(linked) / 2, 0.0
                c = b
            jumps[draw, breaks - 1] = total
