"""What the tests need in order to see a shift in the series' levels."""

import numpy as np

from pwvar._arrays import Floats, pseudo_inverse, reciprocal, sum_squares
from pwvar.detection.cusum import Grid, cell_sums
from pwvar.detection.serial import sampled_rows
from pwvar.detection.stretch import Stretch, partial_out

_HALF_TRUST = 40  # times that the fit reverts to its mean within the stretch


def without_level_shift(values: Floats, const: Floats, row: int) -> Floats:
    """`values` less their means before and after `row`: a shift must not pass for persistence."""
    out = np.empty_like(values)
    for side in (slice(row), slice(row, None)):
        means = const[side] @ values[side] / (const[side] @ const[side])
        out[side] = values[side] - const[side, None] * means
    return out


def level_gain(stretch: Stretch, grid: Grid) -> Floats:
    """Dates by equations: how much the no-break fit shrinks the constant's squared CUSUM.

    A VAR with no break explains a level shift as persistence, which hides it from the
    residuals. The CUSUM's variance falls by the share of a step that the fit can mimic.
    A truly persistent series mimics steps too, so the gain fades as the fit's mean
    reversion on either side of the date gets slow.
    """
    data, const, n_fixed = stretch.data, stretch.data.x[:, 0], stretch.data.n_fixed
    overlap = cell_sums(data.x, grid.edges, const).cumsum(axis=0)[grid.tried]  # step by regressor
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
