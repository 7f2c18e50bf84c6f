"""The sizes of the shocks, as the series in which variance breaks are sought."""

from itertools import pairwise

import numpy as np

from pwvar._arrays import (
    RANK_TOL,
    Floats,
    Regression,
    pseudo_inverse,
    reciprocal,
    residual_dof,
    row_spans,
)
from pwvar._workers import Workers
from pwvar.solvers.stepwise import SubsetSearch

_ROWS_A_REGRESSOR = 3  # for least squares, whose overfitting is known exactly


def _absolute_shocks(part: Regression, weights: Floats, out: Floats) -> float:
    """Fill `out`, and return the least factor on it that a more lenient fit would justify.

    Where lags must be selected, a strict choice leaves some dynamics among the shocks, and a
    lenient one fits some noise. The truth lies between.
    """
    nobs, (gram, cross, squares) = len(part), part.moments()
    if nobs >= _ROWS_A_REGRESSOR * len(gram) or not part.lags:
        fits: list[Floats] = [pseudo_inverse(gram) @ cross]
    else:
        search = SubsetSearch(gram, cross, squares, nobs, part.n_fixed)
        fits = [search.solve(2 * np.log(count)) for count in (cross.size, len(gram))]
    left = [squares - np.einsum("ji,ji->i", coefs, cross) for coefs in fits]
    live = left[0] > RANK_TOL * squares
    dofs = [residual_dof(nobs, coefs) for coefs in fits]
    for rows in row_spans(out):
        np.abs(part.y[rows] - part.x[rows] @ fits[0], out=out[rows])
        out[rows] *= np.outer(1 / weights[rows], np.sqrt(nobs / dofs[0]) * live)
    ratios = (left[-1] / dofs[-1] * dofs[0])[live] / left[0][live]
    return float(np.sqrt(np.clip(ratios, 0.0, 1.0)).mean()) if live.any() else 1.0


def shock_sizes(data: Regression, weights: Floats, rows: list[int], workers: Workers) -> Regression:
    """`log(1 + shock^2 / (4 typical^2))` as a regression on a constant.

    This is the loss of a t distribution with 4 degrees of freedom: it follows the square for
    ordinary shocks, and keeps a heavy tail from passing for a shift. `data` carries the row
    `weights`, and is fitted afresh between the coefficient breaks at `rows`.
    """
    sizes, segments = np.empty(data.y.shape), list(pairwise([0, *rows, len(data)]))
    leeways = workers.map(
        lambda ends: _absolute_shocks(data.cut(*ends), weights[slice(*ends)], sizes[slice(*ends)]),
        segments,
    )
    scale = reciprocal(np.full(len(data), np.sqrt(2 * np.pi) / len(data)) @ sizes)
    for (start, stop), leeway in zip(segments, leeways, strict=True):
        reach = stop - start
        if rows and leeway < 1:  # a difference that the fit can explain is no variance break
            around = np.vstack([sizes[max(start - reach, 0) : start], sizes[stop : stop + reach]])
            own = float(np.mean(sizes[start:stop] @ scale))
            sizes[start:stop] *= np.clip(np.mean(around @ scale) / (own or 1.0), leeway, 1.0)
    workers.map(lambda at: np.log1p((sizes[at] * scale) ** 2, out=sizes[at]), row_spans(sizes))
    return Regression(np.ones((len(data), 1)), sizes, n_fixed=1, has_const=True)
