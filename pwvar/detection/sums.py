"""Sums over runs of rows. Each is one pass that holds no GIL, however short the runs."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._jit import kernel


@kernel
def _products(
    x: Floats, resid: Floats, edges: Ints, first: int, running: bool, out: Floats
) -> None:
    zero = np.float32(0.0)
    for run in range(len(out)):
        stop = edges[run + 1]
        for j in range(out.shape[1]):
            for i in range(out.shape[2]):
                out[run, j, i] = out[run - 1, j, i] if running and run else zero
        for t in range(edges[run], stop, 4):  # four rows at a time; those past the end count 0
            u, v, w = t + (t + 1 < stop), t + 2 * (t + 2 < stop), t + 3 * (t + 3 < stop)
            e, f, g, h = resid[t], resid[u], resid[v], resid[w]
            for j in range(out.shape[1]):
                a, b = x[t, first + j], x[u, first + j] * np.float32(u > t)
                c, d = x[v, first + j] * np.float32(v > t), x[w, first + j] * np.float32(w > t)
                row = out[run, j]
                for i in range(len(row)):
                    row[i] += a * e[i] + b * f[i] + c * g[i] + d * h[i]


@kernel
def _columns(values: Floats, edges: Ints, with_first: Floats, squares: Floats) -> None:
    for run in range(len(squares)):
        for t in range(edges[run], edges[run + 1]):
            row = values[t]
            for j in range(len(row)):
                with_first[run, j] += row[0] * row[j]
                squares[run, j] += row[j] * row[j]


def product_sums(
    x: Floats, resid: Floats, edges: Ints, regressors: slice, running: bool = False
) -> Floats:
    """Runs by `regressors` by equations: `x * resid` over each run, or up to its end."""
    first, stop, _ = regressors.indices(x.shape[1])
    out = np.empty((len(edges) - 1, stop - first, resid.shape[1]), np.float32)
    _products(x, resid, edges, first, running, out)
    return out


def column_totals(values: Floats, edges: Ints) -> tuple[Floats, Floats]:
    """Up to the end of each run: every column's products with the first, and its squares."""
    sums = np.zeros((2, len(edges) - 1, values.shape[1]))
    _columns(np.ascontiguousarray(values), edges, *sums)
    with_first, squares = sums.cumsum(axis=1)
    return with_first, squares
