"""Array types and small helpers shared by the numerical code."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# A column that keeps less than this share of its sum of squares, once others are
# partialled out, is rounding noise.
RANK_TOL = 1e-10
SAMPLE_ROWS = 1024  # enough to estimate a median or a correlation to about 0.03
FINE_SAMPLE_ROWS = 4 * SAMPLE_ROWS  # for half that error
_CACHE_LINE = 64  # bytes
_LONG_RUN = 2048  # rows that are multiplied out at once, while they are in the cache


@dataclass(frozen=True)
class Regression:
    """The VAR as a regression of `y` on `x`, a row a date.

    The first `n_fixed` columns of `x` (constant, trend, exog) are never penalised or
    selected. The rest are the series at lag 1, then at lag 2, and so on. At each lag,
    the series of `y` may be followed by `outside` others, which have no equation here.
    """

    x: Floats
    y: Floats
    n_fixed: int
    has_const: bool
    outside: int = field(default=0, kw_only=True)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def n_lagged(self) -> int:
        """The number of series at each lag."""
        return self.y.shape[1] + self.outside

    @property
    def lags(self) -> int:
        return (self.x.shape[1] - self.n_fixed) // self.n_lagged

    def cut(self, start: int, stop: int) -> "Regression":
        """A view of rows `start` to `stop`."""
        return replace(self, x=self.x[start:stop], y=self.y[start:stop])

    def up_to_lag(self, lags: int) -> "Regression":
        """A view of the same rows with a lower lag order."""
        return replace(self, x=self.x[:, : self.n_fixed + lags * self.y.shape[1]])

    def lag_columns(self, series: Ints) -> Ints:
        """The columns of `x` that hold lags of `series`."""
        return (self.n_fixed + self.y.shape[1] * np.arange(self.lags)[:, None] + series).ravel()

    def select(self, series: Ints) -> "Regression":
        """A copy with only these series, in this order."""
        columns = np.concatenate([np.arange(self.n_fixed), self.lag_columns(series)])
        return replace(self, x=self.x.take(columns, axis=1), y=self.y.take(series, axis=1))

    def means(self) -> tuple[Floats, Floats]:
        """What `centred` takes from `x` and from `y`."""
        share = np.full(len(self), self.has_const / len(self))
        x_means = share @ self.x
        x_means[:1] = 0.0
        return x_means, share @ self.y

    def centred(self, in_place: bool = False) -> "Regression":
        """Less the means, if there is a constant to absorb them; Gram matrices need this."""
        x_means, y_means = self.means()
        x = np.subtract(self.x, x_means, out=self.x if in_place else None)
        return replace(self, x=x, y=np.subtract(self.y, y_means, out=self.y if in_place else None))

    def moments(self, weights: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """`X'X`, `X'Y` and the diagonal of `Y'Y`, in double precision; rows take any `weights`."""
        parts: list[Floats] = []
        for rows in spans(len(self), max(_LONG_RUN, self.x.shape[1])):
            x, y = np.asarray(self.x[rows], dtype=float), np.asarray(self.y[rows], dtype=float)
            if weights is not None:
                x, y = x * weights[rows, None], y * weights[rows, None]
            own = products(x), products(x, y), sum_squares(y)
            parts = [*map(np.add, parts, own)] if parts else [*own]
        return parts[0], parts[1], parts[2]


@dataclass(frozen=True)
class Switching:
    """A coefficient may change at a break if both its regressor and its equation may."""

    regressors: Bools
    equations: Bools

    @property
    def partial(self) -> bool:
        """Whether any coefficient is shared by all segments."""
        return not (self.regressors.all() and self.equations.all())

    def for_regression(self, data: Regression) -> "Switching":
        """For the same model at a lower lag order."""
        return replace(self, regressors=self.regressors[: data.x.shape[1]])


def products(left: Floats, right: Floats | None = None) -> Floats:
    """`left.T @ right`, by default with itself; `@` holds the GIL when its result is small."""
    return np.dot(left.T, left if right is None else right)


def times(values: Floats, matrix: Floats) -> Floats:
    """`values @ matrix`, in the precision of the `values`."""
    return np.dot(values, matrix.astype(values.dtype))


def sum_squares(values: Floats) -> Floats:
    """Sum of squares of each column, with no temporary copy."""
    return np.einsum("ti,ti->i", values, values)


def column_ranges(values: Floats) -> Floats:
    """Each column's least and greatest value, ignoring NaN."""
    # Folding rows side by side gives the reduction a long axis to vectorise over.
    fold = max(1, min(len(values), 512 // values.shape[1]))
    folded = values[: len(values) // fold * fold].reshape(-1, fold * values.shape[1])
    ends = (extreme.reduce(folded).reshape(fold, -1) for extreme in (np.fmin, np.fmax))
    rest = np.vstack([*ends, values[-fold:]])
    return np.array([np.fmin.reduce(rest), np.fmax.reduce(rest)])


def column_medians(values: Floats) -> Floats:
    """For values with no NaN, for which a sort is several times quicker than `np.median`."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def reciprocal(values: Floats) -> Floats:
    """`1 / values`, and 0 where `values` is 0."""
    return 1.0 / np.where(values != 0, values, np.inf)


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Floats:
    """Starting on a cache line. A kernel's vector loops run up to half as fast again on it."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw.data, -raw.ctypes.data % _CACHE_LINE)


def spans(size: int, width: int) -> list[slice]:
    """Consecutive slices of at most `width` that cover `range(size)`."""
    width = max(1, width)
    return [slice(start, min(start + width, size)) for start in range(0, size, width)]


def segment_slices(breaks: list[int], nobs: int) -> list[slice]:
    """The rows of each segment that `breaks` cut `range(nobs)` into."""
    return [slice(*ends) for ends in pairwise([0, *breaks, nobs])]


def row_spans(values: Floats) -> list[slice]:
    """Runs of rows small enough to be worked on inside the processor's cache."""
    return spans(len(values), max(128, 2**16 // max(1, values.shape[1])))


def thinned(nobs: int, least: int = SAMPLE_ROWS) -> slice:
    """Evenly spread rows: all of them, or at least `least`."""
    return slice(None, None, max(1, nobs // least))


def discrete_columns(values: Floats) -> Bools:
    """Those that are at their median most of the time."""
    return np.mean(values == column_medians(values), axis=0) > 0.5


def residual_dof(nobs: int, coefs: Floats) -> Floats:
    """Each equation's rows less its non-zero coefficients, and at least 1."""
    return np.maximum(nobs - np.count_nonzero(coefs, axis=0), 1.0)


def unit_diagonal(gram: Floats) -> tuple[Floats, Floats]:
    """One over each column's norm, and the Gram matrix of the columns so scaled."""
    scale = reciprocal(np.sqrt(np.maximum(gram.diagonal(), 0.0)))
    return scale, gram * scale * scale[:, None]


def pseudo_inverse(gram: Floats) -> Floats:
    """A generalised inverse of a Gram matrix whose cut-off ignores the columns' units."""
    if len(gram) < 2:
        return reciprocal(gram)
    scale, unit = unit_diagonal(gram)
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(unit)
        inflations = inverse.diagonal()
        if inflations.min() > 0.5 and inflations.max() < RANK_TOL**-0.5:  # far from singular
            return inverse * scale * scale[:, None]
    values, vectors = np.linalg.eigh(unit)
    kept = values > RANK_TOL
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root @ root.T


def independent_columns(gram: Floats) -> Bools:
    """The columns that are not combinations of earlier ones, from their Gram matrix."""
    if len(gram) < 2:
        return gram.diagonal() > 0
    _, unit = unit_diagonal(gram)
    with suppress(np.linalg.LinAlgError):
        if np.all(np.diag(np.linalg.cholesky(unit)) ** 2 > RANK_TOL):
            return np.ones(len(gram), dtype=bool)
    factor = np.zeros(gram.shape)
    for j in range(len(gram)):
        column = unit[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > RANK_TOL:
            factor[j:, j] = column / np.sqrt(column[0])
    return np.diag(factor) > 0
