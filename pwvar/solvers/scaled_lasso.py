"""Stage 2 of the default method: lassos whose penalty is measured in t-ratios.

On each segment it minimises `||Y - X B||^2 + 2 cut ||R B||_1`. With enough rows `R` is the
Cholesky factor of the segment's own `X'X`, so collinear regressors hide nothing and the
minimiser is a soft threshold. With fewer, `R` holds the columns' norms on its diagonal.
"""

import numpy as np

from pwvar._arrays import RANK_TOL, Floats, Ints, spans
from pwvar._jit import kernel, subroutine
from pwvar._workers import SERIAL, Workers
from pwvar.solvers.problems import ROWS_TO_ORTHOGONALISE
from pwvar.solvers.segment_lasso import cumulative_moments, descend

_ENTRIES_A_TASK = 2**17  # of the Gram matrices; a smaller task is not worth handing over


@subroutine
def _thresholded_gain(
    grams: Floats, crosses: Floats, first: int, last: int, cut: float, root: Floats, row: Floats
) -> float:
    """What the lasso explains between two edges. `root` gets the Cholesky rows of `[X'X, X'Y]`.

    A regressor that repeats earlier ones is passed over.
    """
    size, gain = grams.shape[1], 0.0
    for j in range(size):
        for m in range(size):
            row[m] = grams[last, j, m] - grams[first, j, m]
        for i in range(len(row) - size):
            row[size + i] = crosses[last, i, j] - crosses[first, i, j]
        raw = row[j]
        for m in range(0, j, 4):  # four earlier rows at a time; those from `j` on count 0
            a, b = root[m, j], root[m + 1, j] * (m + 1 < j)
            c, d = root[m + 2, j] * (m + 2 < j), root[m + 3, j] * (m + 3 < j)
            for i in range(len(row)):
                row[i] -= (
                    a * root[m, i] + b * root[m + 1, i] + c * root[m + 2, i] + d * root[m + 3, i]
                )
        scale = 1.0 / np.sqrt(row[j]) if row[j] > RANK_TOL * raw else 0.0
        for i in range(len(row)):
            root[j, i] = row[i] * scale
        for i in range(len(row) - size):
            gain += max(abs(root[j, size + i]) - cut, 0.0) ** 2
    return gain


@kernel
def _costs_from(
    first: int,
    edges: Ints,
    grams: Floats,
    crosses: Floats,
    squares: Floats,
    min_size: int,
    cut: float,
    tol: float,
    root: Floats,
    gram: Floats,
    coefs: Floats,
    scratch: Floats,
    working: Ints,
    costs: Floats,
) -> None:
    """Fill `costs` for the segments that start at edge `first`."""
    size, neqs = len(gram), len(coefs)
    cross, half, slope, norms = scratch[0], scratch[1], scratch[2], scratch[3]
    for last in range(first + 1, len(edges)):
        nobs, total = edges[last] - edges[first], 0.0
        if nobs < min_size:
            continue
        if nobs >= ROWS_TO_ORTHOGONALISE * size:
            for i in range(neqs):
                total += squares[last, i] - squares[first, i]
            total -= _thresholded_gain(grams, crosses, first, last, cut, root, root[-1])
        else:
            for j in range(size):
                for m in range(size):
                    gram[j, m] = grams[last, j, m] - grams[first, j, m]
                norms[j] = gram[j, j]
                half[j] = cut * np.sqrt(max(norms[j], 0.0))
            for i in range(neqs):
                for j in range(size):
                    cross[j] = crosses[last, i, j] - crosses[first, i, j]
                own = squares[last, i] - squares[first, i]
                total += descend(gram, norms, cross, own, half, coefs[i], slope, working, tol)[0]
        costs[last] = total


def scaled_costs(
    x: Floats,
    y: Floats,
    edges: Ints,
    cut: float,
    *,
    min_size: int = 1,
    tol: float = 1e-9,
    workers: Workers = SERIAL,
) -> Floats:
    """The minimum on rows `edges[a]` to `edges[b]`, as entry `[a, b]`.

    Entries for segments shorter than `min_size` are infinite.
    """
    moments, (size, neqs) = cumulative_moments(x, y, edges, workers), (x.shape[1], y.shape[1])
    costs = np.full((len(edges), len(edges)), np.inf)

    def fill(firsts: slice) -> None:
        root, gram = np.zeros((size + 4, size + neqs)), np.empty((size, size), x.dtype)
        coefs, vectors = np.zeros((neqs, size), x.dtype), np.empty((4, size), x.dtype)
        scratch = root, gram, coefs, vectors, np.empty(size, np.int64)
        for first in range(firsts.start, firsts.stop):
            coefs[:] = 0.0
            _costs_from(first, edges, *moments, min_size, cut, tol, *scratch, costs[first])

    workers.map(fill, spans(len(edges) - 1, _ENTRIES_A_TASK // moments[0].size), "stage 2")
    return costs
