"""Array types and small helpers shared by the numerical code."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# A column that keeps less than this share of its sum of squares, once others are
# partialled out, is rounding noise.
RANK_TOL = 1e-10


@dataclass(frozen=True)
class Regression:
    """The VAR as a regression of `y` on `x`, a row a date.

    The first `n_fixed` columns of `x` (constant, trend, exog) are never penalised or
    selected. The rest are the series at lag 1, then at lag 2, and so on.
    """

    x: Floats
    y: Floats
    n_fixed: int
    has_const: bool

    def __len__(self) -> int:
        return len(self.y)

    @property
    def lags(self) -> int:
        return (self.x.shape[1] - self.n_fixed) // self.y.shape[1]

    def cut(self, start: int, stop: int) -> "Regression":
        """A view of rows `start` to `stop`."""
        return replace(self, x=self.x[start:stop], y=self.y[start:stop])


def sum_squares(values: Floats) -> Floats:
    """Sum of squares of each column, with no temporary copy."""
    return np.einsum("ti,ti->i", values, values)


def reciprocal(values: Floats) -> Floats:
    """`1 / values`, and 0 where `values` is 0."""
    return np.divide(1.0, values, out=np.zeros_like(values), where=values != 0)


def spans(size: int, width: int) -> list[slice]:
    """Consecutive slices of at most `width` that cover `range(size)`."""
    width = max(1, width)
    return [slice(start, min(start + width, size)) for start in range(0, size, width)]


def row_spans(values: Floats) -> list[slice]:
    """Runs of rows small enough to be worked on inside the processor's cache."""
    return spans(len(values), max(128, 2**16 // max(1, values.shape[1])))


def pseudo_inverse(gram: Floats) -> Floats:
    """A generalised inverse of a Gram matrix whose cut-off ignores the columns' units."""
    scale = reciprocal(np.sqrt(np.maximum(np.diag(gram), 0.0)))
    if len(gram) < 2:
        return np.diag(scale**2)
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    kept = values > RANK_TOL
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root @ root.T
