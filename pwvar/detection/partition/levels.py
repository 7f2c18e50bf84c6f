"""Shifts in level, which a fit with no break hides.

Such a fit explains a large shift as a unit root and one outlier, and a short regime at another
level as a volatile spell. What is found here is only proposed, and is tested like the rest.
"""

import numpy as np
from scipy.special import chdtri

from pwvar._arrays import RANK_TOL, SAMPLE_ROWS, Floats, Ints, reciprocal, sum_squares
from pwvar._jit import kernel
from pwvar.detection.no_break import NoBreakFit
from pwvar.detection.noise.weights import robust_scale
from pwvar.detection.partition.spacing import spaced

_LEAST_JUMP = 3.0  # times the median change from row to row
_LEAST_SHIFT = 4.0  # standard deviations, for each of the rows at an end of the sample
_LEAST_RUN = 3  # fewer rows than this are outliers
_SCREEN_LEVEL = 0.001


def _large_steps(y: Floats) -> tuple[Ints, Floats, Floats]:
    """The rows reached by a large change, each series' scale, and every row's change."""
    steps = np.abs(np.diff(y, axis=0, prepend=y[:1]), dtype=np.float32)
    scale = reciprocal(robust_scale(steps) + np.float32(RANK_TOL))
    steps *= scale
    sizes = np.sqrt(sum_squares(steps.T))
    return np.flatnonzero(sizes > _LEAST_JUMP * np.median(sizes) + 1), scale, sizes


def level_jumps(y: Floats, min_size: int) -> list[int]:
    """The rows at which the series leap to a level that they then keep, `min_size` apart.

    A leap is twice any recent change, and at least half of it lasts.
    """
    rows, scale, sizes = _large_steps(y)
    rows = rows[(rows >= min_size) & (rows <= len(y) - min_size)]
    rows = rows[sizes[rows] > 2 * sizes[rows[:, None] - np.arange(1, min_size)].max(1, initial=0)]
    if not len(rows):
        return []
    sides = y[rows[:, None] + np.arange(-min_size, min_size)].reshape(len(rows), 2, min_size, -1)
    before, after = np.median(sides, axis=2).swapaxes(0, 1)
    lasting = np.einsum("ti,ti->t", (after - before) * scale, (y[rows] - y[rows - 1]) * scale)
    rows = rows[lasting > sizes[rows] ** 2 / 2]
    return spaced(rows, sizes[rows], min_size)


def rows_after_late_shift(y: Floats, min_size: int) -> int:
    """How many of the last rows lie at a new level, if they are too few for a regime; else 0."""
    recent = y[-4 * min_size :]
    if len(y) < 4 * min_size or min_size <= _LEAST_RUN:
        return 0
    rows = _large_steps(recent)[0]
    # A series of rare events can be flat for a while, so its usual change counts too.
    least = np.abs(np.diff(y[-SAMPLE_ROWS:], axis=0)).mean(axis=0) + np.sqrt(RANK_TOL)
    for row in rows[(rows > len(recent) - min_size) & (rows <= len(recent) - _LEAST_RUN)]:
        usual = recent[:row]
        spread = np.maximum(usual.std(axis=0), least)
        scores = (recent[row:] - usual.mean(axis=0)) / spread
        lasting = np.maximum(scores.min(axis=0), -scores.max(axis=0))
        leap = np.abs(recent[row] - recent[row - 1]) / spread
        if np.minimum(lasting, leap).max() > _LEAST_SHIFT:
            return len(recent) - int(row)
    return 0


@kernel
def _best_step(
    const: Floats, resid: Floats, lag_part: Floats, precisions: Floats, margin: int, work: Floats
) -> int:
    """The row, `margin` or more from each end, at which a step gains most in the equations.

    `work[0]` gets each equation's squared t-ratio there, and `work[1]` the share of the step that
    its `lag_part` does not match.
    """
    nobs, neqs = resid.shape
    squares, unmatched, sums, overlaps = work[2], work[3], work[4], work[5]
    mass, best, most = 0.0, margin, -1.0
    for t in range(nobs - margin):
        mass += const[t] * const[t]
        inverse, gain = 1 / (mass * max(1 - mass / nobs, RANK_TOL)), 0.0
        for i in range(neqs):
            sums[i] += const[t] * resid[t, i]
            overlaps[i] += const[t] * lag_part[t, i]
            unmatched[i] = 1 - overlaps[i] ** 2 * precisions[i] * inverse
            squares[i] = sums[i] ** 2 * inverse / max(unmatched[i], 1 / nobs)
            gain += max(squares[i], 1.0)
        if gain > most and t + 1 >= margin:
            best, most = t + 1, gain
            for i in range(neqs):
                work[0, i], work[1, i] = squares[i], unmatched[i]
    return best


def hidden_shift(fit: NoBreakFit, min_size: int) -> int | None:
    """The row at which a shift in the constants fits best, if there is any sign of one.

    The lags follow a shift to the row, so a step at any other row explains less than they do.
    Hence this looks at every row, and a `lag_part` that is mostly a step is a sign in itself.
    """
    nobs, neqs = fit.resid.shape
    if not (fit.data.has_const and fit.data.lags) or nobs < 2 * min_size:
        return None
    const, precisions, work = (
        fit.x[:, 0].copy(),
        reciprocal(sum_squares(fit.lag_part)),
        np.zeros((6, neqs)),
    )
    best = _best_step(const, fit.resid, fit.lag_part, precisions, min_size, work)
    squares, unmatched = work[:2]
    signs = (
        unmatched.min() < 0.5,
        squares.sum() > chdtri(neqs, _SCREEN_LEVEL),
        squares.max() > chdtri(1, _SCREEN_LEVEL / neqs),
    )
    return best if any(signs) else None
