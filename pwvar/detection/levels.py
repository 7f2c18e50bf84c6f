"""What the tests need in order to see a shift in the series' levels."""

import numpy as np

from pwvar._arrays import Floats, pseudo_inverse, reciprocal, sum_squares
from pwvar.detection.cusum import Grid
from pwvar.detection.serial import sampled_rows
from pwvar.detection.stretch import Stretch, partial_out
from pwvar.detection.sums import column_totals

_HALF_TRUST = 40  # times that the fit reverts to its mean within the stretch


def with_level_date(stretch: Stretch, grid: Grid) -> Grid:
    """The grid, and also the rows at which the lags most resemble a step, if they do.

    A shift many times the noise shows in `level_gain` only at its exact date.
    """
    data, const, nobs = stretch.data, stretch.x[:, 0], len(stretch.x)
    if not (data.has_const and data.lags):
        return grid

    def likeness(overlap: Floats, mass: Floats) -> Floats:
        share = np.clip(mass / nobs, 1e-6, 1 - 1e-6)
        return (overlap[:, data.n_fixed :] ** 2).max(axis=1) / (nobs**2 * share * (1 - share))

    totals = column_totals(stretch.x, grid.edges)[0]
    coarse = likeness(totals[grid.tried], totals[grid.tried, 0])
    best = int(coarse.argmax())
    if coarse[best] < 0.5:
        return grid
    before = max(best - 1, 0)
    low, high = grid.dates[before], grid.dates[min(best + 1, len(coarse) - 1)]
    steps = np.vstack([totals[grid.tried][before], const[low:high, None] * stretch.x[low:high]])
    running = steps.cumsum(axis=0)
    # The lags follow the shift by a row, and by more if the series take time to adjust.
    rows = low + likeness(running, running[:, 0]).argmax() - np.arange(4)
    edges = np.union1d(grid.edges, rows[rows >= grid.dates[0]])
    return Grid(edges, slice(grid.tried.start, grid.tried.stop + len(edges) - len(grid.edges)))


def level_gain(stretch: Stretch, grid: Grid) -> Floats:
    """Dates by equations: how much the no-break fit shrinks the constant's squared CUSUM.

    A VAR with no break explains a level shift as persistence, which hides it from the
    residuals. The CUSUM's variance falls by the share of a step that the fit can mimic.
    A truly persistent series mimics steps too, so the gain fades as the fit's mean
    reversion on either side of the date gets slow.
    """
    data, const, n_fixed = stretch.data, stretch.data.x[:, 0], stretch.data.n_fixed
    overlap = column_totals(data.x, grid.edges)[0][grid.tried]  # of the step with each regressor
    on_const, on_fixed = overlap[:, :1], overlap[:, :n_fixed]
    step = on_const * (1 - on_const / stretch.gram[0, 0])
    inverse = pseudo_inverse(stretch.gram[:n_fixed, :n_fixed])
    beyond_fixed = on_const - (on_fixed @ inverse * on_fixed).sum(axis=1, keepdims=True)
    beyond_fixed = np.maximum(beyond_fixed, 0.1 * step)
    if not data.lags:
        return step / beyond_fixed

    slopes, gram = partial_out(stretch.gram, n_fixed)
    overlap = overlap[:, n_fixed:] - on_fixed @ slopes
    now, (later,) = sampled_rows(len(data), 1)
    moves = data.x[later] - data.x[now] * (const[later] / const[now])[:, None]
    mimics = pseudo_inverse(gram) @ overlap.T if stretch.selected is None else stretch.selected
    precision = reciprocal(np.einsum("ji,ji->i", mimics, gram @ mimics))
    speed = sum_squares((moves[:, n_fixed:] - moves[:, :n_fixed] @ slopes) @ mimics)
    speed *= precision * len(data) / (2 * len(moves))
    mimicked = (overlap @ mimics) ** 2 * precision
    if stretch.selected is None:  # a mimic for each date, not for each equation
        mimicked, speed = np.diag(mimicked)[:, None], speed[:, None]
    unmatched = np.maximum(1 - mimicked / beyond_fixed, 1e-4)
    reversions = 4 * step / stretch.gram[0, 0] * len(data) * speed / unmatched
    trust = reversions / (reversions + _HALF_TRUST)
    return np.maximum(trust / unmatched, 1.0) * step / beyond_fixed
