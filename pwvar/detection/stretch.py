"""A run of rows as it looks when one VAR is fitted to all of it."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import (
    RANK_TOL,
    Floats,
    Regression,
    products,
    pseudo_inverse,
    reciprocal,
    row_spans,
    spans,
)
from pwvar._workers import Workers
from pwvar.solvers.stepwise import SubsetSearch

_ROWS_A_REGRESSOR = 8  # with fewer, least squares on every regressor gives way to selection
_ROWS_A_TASK = 8192
_MOST_FACTORS = 3
_CLIP = 4.0  # standard deviations


@dataclass(frozen=True)
class Stretch:
    """Regressors and no-break residuals, each roughly uncorrelated and of unit variance.

    A break shows as a shift in the mean of `x[t, j] * resid[t, i]`. `gram` is that of
    `data.x`. Where the fit selected among the lags, `selected` holds their coefficients, with
    the equations mixed as in `resid`.
    """

    data: Regression
    x: Floats
    resid: Floats
    gram: Floats
    selected: Floats | None

    @property
    def pairs(self) -> int:
        return self.x.shape[1] * self.resid.shape[1]


def whitener(gram: Floats, nobs: int, raw_squares: Floats, factors: bool = False) -> Floats:
    """The matrix that decorrelates columns with this Gram matrix, as far as the rows allow.

    The symmetric root keeps each new column close to an old one, so a sparse change stays
    sparse. Correlations are shrunk by the share of them that is sampling noise. A column
    that is rounding noise beside its entry in `raw_squares` is set to zero.

    With `factors`, further columns hold the strong principal components. A change in a common
    factor's dynamics is dense among the series, and sparse once they are included.
    """
    squares = gram.diagonal()
    scale = np.where(squares > RANK_TOL * np.abs(raw_squares), squares, np.inf) ** -0.5
    correlation = gram * scale * scale[:, None]
    live = int(np.count_nonzero(scale))
    noise, seen = live * (live - 1) / nobs, np.vdot(correlation, correlation) - live
    if live < 2 or seen <= 1.5 * noise:
        return np.diag(scale * np.sqrt(nobs))
    values, vectors = np.linalg.eigh(correlation)
    values = np.maximum(values, 0.0)
    typical = values[-(min(live, nobs) + 1) // 2]
    shrunk = values + noise / seen * (1 - values) + 2 * live / nobs * typical
    root = scale[:, None] * (vectors / np.sqrt(shrunk)) @ vectors.T
    variances = vectors**2 @ (values / shrunk) / nobs
    root *= np.where(scale > 0, reciprocal(np.sqrt(variances)), 0.0)
    strong = int(np.sum(values > 1.5 * (1 + np.sqrt(live / nobs)) ** 2))
    first = len(values) - factors * min(strong, live // 4, _MOST_FACTORS)
    return np.hstack([root, scale[:, None] * vectors[:, first:] * np.sqrt(nobs / values[first:])])


def _must_select(nobs: int, size: int, n_fixed: int) -> bool:
    return nobs < _ROWS_A_REGRESSOR * size and size > n_fixed


def working_fit(gram: Floats, cross: Floats, squares: Floats, nobs: int, n_fixed: int) -> Floats:
    """Coefficients that leave little unexplained: least squares, or else a lenient selection."""
    if not _must_select(nobs, len(gram), n_fixed):
        return pseudo_inverse(gram) @ cross
    return SubsetSearch(gram, cross, squares, nobs, n_fixed).solve(max(2.0, 2 * np.log(len(gram))))


def partial_out(gram: Floats, count: int) -> tuple[Floats, Floats]:
    """The later columns' coefficients on the first `count`, and their residuals' Gram matrix."""
    slopes = pseudo_inverse(gram[:count, :count]) @ gram[:count, count:]
    return slopes, gram[count:, count:] - gram[count:, :count] @ slopes


def _regressor_map(gram: Floats, nobs: int, blocks: list[int], raw_squares: Floats) -> Floats:
    """Whiten blocks of columns in turn, each after partialling out those before it."""
    count = blocks[0]
    own = whitener(gram[:count, :count], nobs, raw_squares[:count], factors=len(blocks) == 1)
    if len(blocks) == 1:
        return own
    slopes, rest = partial_out(gram, count)
    later = _regressor_map(rest, nobs, blocks[1:], raw_squares[count:])
    out = np.zeros((len(gram), count + later.shape[1]))
    out[:count, :count], out[:count, count:], out[count:, count:] = own, -slopes @ later, later
    return out


def parallel_moments(data: Regression, workers: Workers) -> tuple[Floats, Floats, Floats]:
    """`data.moments()`, shared out over runs of rows."""
    runs = spans(len(data), max(_ROWS_A_TASK, len(data) // 16))
    parts = workers.map(lambda rows: data.cut(rows.start, rows.stop).moments(), runs)
    gram, cross, squares = (sum(part[1:], part[0]) for part in zip(*parts, strict=True))
    return gram, cross, squares


def prepare(data: Regression, workers: Workers) -> Stretch:
    """Fit one VAR to `data`, and whiten its regressors and its clipped residuals."""
    nobs, n_fixed = len(data), data.n_fixed
    gram, cross, squares = parallel_moments(data, workers)
    coefs = working_fit(gram, cross, squares, nobs, n_fixed)
    sizes = (int(data.has_const), n_fixed - data.has_const, len(gram) - n_fixed)
    to_x = _regressor_map(gram, nobs, [size for size in sizes if size], np.diag(gram))
    left = squares - np.einsum("ji,ji->i", coefs, cross)
    scale = reciprocal(np.sqrt(np.where(left > RANK_TOL * squares, left, 0.0) / nobs))

    x, plain = np.empty((nobs, to_x.shape[1]), np.float32), np.empty(data.y.shape, np.float32)

    def transform(rows: slice) -> Floats:
        x[rows] = data.x[rows] @ to_x
        np.multiply(
            data.y[rows] - data.x[rows] @ coefs, scale, out=plain[rows], casting="same_kind"
        )
        plain[rows].clip(-_CLIP, _CLIP, out=plain[rows])
        return products(plain[rows])

    outer = sum(workers.map(transform, row_spans(data.x)), np.zeros(1))
    to_resid = whitener(outer, nobs, np.zeros(len(scale)), factors=True)
    resid = plain @ to_resid.astype(np.float32)
    selected = None
    if _must_select(nobs, len(gram), n_fixed):
        selected = (coefs[n_fixed:] * scale) @ to_resid
    return Stretch(data, x, resid, gram, selected)
