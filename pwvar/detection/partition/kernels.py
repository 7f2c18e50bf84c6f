"""The loops behind a segment's gain. Sums run from a table's first row to each edge.

An offset passes through `max(offset, 0)`: a loop vectorises only if no index can be negative.
"""

from typing import NamedTuple

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._jit import kernel, subroutine
from pwvar._least_squares import ROUNDING

_TILE, _LEAST_TILE = 2**14, 16  # coefficients that stay in the cache, and the fewest lags of them


class Terms(NamedTuple):
    """The numbers of a `Rule`.

    `spare` is the lag that adds nothing to the factor and the lags before it, which rounding could
    hide. `chance` is the mean excess of a squared t-ratio over the `cut`.
    """

    size: int
    lead: int
    spare: int
    cut: float
    chance: float
    need: float
    short: float
    own_variance: float


class Sums(NamedTuple):
    """Up to each of some `edges`: the joint regressors' products with every column, and `squares`.

    Those are of every column, and then come each residual's products with its added lags' part.
    """

    edges: Ints
    joints: Floats
    squares: Floats


class _Segment(NamedTuple):
    """The regression between two edges, on the regressors that are fitted together.

    `root` has their Cholesky rows, and `left` what they leave of the `Sums.squares`. A squared
    entry of `root`, times its equation's `scales`, is a squared t-ratio. When nothing changes that
    has the mean `share`, as the common fit took the rest.
    """

    first: int
    last: int
    share: float
    rank: int
    root: Floats
    left: Floats
    scales: Floats


@subroutine
def _columns(table: Floats, first: int, count: int) -> Floats:
    out, first = np.empty((len(table), count)), max(first, 0)
    for t in range(len(table)):
        for i in range(count):
            out[t, i] = table[t, first + i]
    return out


@subroutine
def _extend(before: Floats, left: Floats, right: Floats, after: Floats) -> None:
    """`after = before + left.T @ right`."""
    np.dot(left.T, right, after)
    for j in range(len(after)):
        for i in range(after.shape[1]):
            after[j, i] += before[j, i]


@subroutine
def _accumulate(table: Floats, size: int, known: Sums, sums: Sums) -> None:
    """Each edge's sums go on from the edge before it, or from a nearer one that is `known`."""
    (_, joint, width), size, mark = sums.joints.shape, max(size, 0), 0
    neqs = max(sums.squares.shape[1] - width, 0)
    for at in range(1, len(sums.edges)):
        while mark + 1 < len(known.edges) and known.edges[mark + 1] < sums.edges[at]:
            mark += 1
        source, place = (known, mark) if known.edges[mark] > sums.edges[at - 1] else (sums, at - 1)
        rows, squares = table[source.edges[place] : sums.edges[at]], sums.squares[at]
        _extend(source.joints[place], _columns(rows, 0, joint), rows, sums.joints[at])
        for i in range(len(squares)):
            squares[i] = source.squares[place, i]
        for t in range(len(rows)):
            for i in range(width):
                squares[i] += rows[t, i] * rows[t, i]
            for i in range(width - size - neqs):
                squares[width + i] += rows[t, size + i] * rows[t, size + neqs + i]


@subroutine
def _orthogonalise(
    sums: Floats, first: int, last: int, spare: int, root: Floats, left: Floats
) -> int:
    """`root` gets the segment's Cholesky rows, whose squares come off `left`; returns the rank."""
    rank, width = 0, root.shape[1]
    for j in range(len(root)):
        for i in range(width):
            root[j, i] = sums[last, j, i] - sums[first, j, i]
        for m in range(0, j, 2):  # two rows at a time halve the writing
            pair = min(m + 1, j - 1)
            one, other = root[m, j], root[pair, j] * (pair > m)
            for i in range(width):
                root[j, i] -= one * root[m, i] + other * root[pair, i]
        new = j != spare and root[j, j] > ROUNDING * sums[last, j, j]
        scale = 1 / np.sqrt(root[j, j]) if new else 0.0
        rank += new
        for i in range(width):
            root[j, i] *= scale
            left[i] -= root[j, i] * root[j, i]
    return rank


@subroutine
def _excess(square: float, bar: float) -> float:
    """`max(square - bar, 0)`, in a form that vectorises."""
    return (square - bar + abs(square - bar)) / 2


@subroutine
def _lone_gain(
    crosses: Floats,
    low: int,
    skip: int,
    lags: range,
    segment: _Segment,
    terms: Terms,
    squares: Floats,
    rest: Floats,
) -> float:
    """That of a run of `lags`, each tried alone beside the regressors fitted together.

    Lag `m` has its products with the residuals in `crosses[:, m - low, skip:]`.
    """
    first, last, share, _, root, left, scales = segment
    size, skip, neqs = max(terms.size, 0), max(skip, 0), len(scales)
    gain, bar, end, second = 0.0, terms.cut * share, len(squares) - 1, min(len(root) - 1, 1)
    rest[:] = 0.0
    for m in lags:
        if not left[m] > ROUNDING * squares[last, m]:
            continue
        part, row = left[m] / squares[end, m], m - low
        inverse = share / (left[m] * max(1 - part, ROUNDING))
        # Most systems have two such regressors, the constant and the factor: one pass does both.
        one, other = root[0, m], root[second, m] * second
        for j in range(2, len(root)):
            for i in range(neqs):
                rest[i] = rest[i] * (j > 2) + root[j, m] * root[j, size + i]
        for i in range(neqs):
            product = crosses[last, row, skip + i] - crosses[first, row, skip + i]
            product -= part * crosses[end, row, skip + i]
            product -= one * root[0, size + i] + other * root[second, size + i] + rest[i]
            gain += _excess(product * product * inverse * scales[i], bar)
        gain -= share * neqs * terms.chance
    return gain


@subroutine
def _joint_gain(segment: _Segment, terms: Terms, squares: Floats, products: Floats) -> float:
    """That of the regressors fitted together, and of the added lags."""
    _, last, share, rank, root, left, scales = segment
    (fitted, width), size, neqs = root.shape, max(terms.size, 0), len(scales)
    gain, bar, added = -share * rank * neqs * terms.chance, terms.cut * share, width - size - neqs
    for i in range(added):
        products[i] = left[width + i]
    for j in range(fitted):
        for i in range(neqs):
            gain += _excess(root[j, size + i] ** 2 * scales[i], bar)
        for i in range(added):
            products[i] -= root[j, size + i] * root[j, size + neqs + i]
    for i in range(added):
        if left[size + neqs + i] > ROUNDING * squares[last, size + neqs + i]:
            square = products[i] ** 2 / left[size + neqs + i] * scales[i]
            gain += terms.need * (_excess(square, bar) - share * terms.chance)
    return gain


@kernel
def segment_gains(
    tables: Floats,
    known: Sums,
    sums: Sums,
    firsts: Ints,
    lasts: Ints,
    terms: Terms,
    loadings: Floats,
    sparse: Floats,
    common: Floats,
) -> None:
    """Add to `[table, at]` the gains of the segment from edge `firsts[at]` to edge `lasts[at]`.

    `sparse` takes those of the single coefficients, and `common` that of the factor's equation,
    which has a row of `loadings` for each table. The `sums` are left as the last table's.
    """
    (edges, joints, squares), neqs, size = sums, loadings.shape[1], max(terms.size, 0)
    (_, joint, width), nobs, end = joints.shape, edges[-1], len(edges) - 1
    roots, left = np.empty((joint, width)), np.empty(width + neqs)
    scales, work = np.empty(neqs), np.empty(neqs)
    tile = min(max(_TILE // neqs, _LEAST_TILE), size - joint)
    crosses = np.zeros((len(edges), tile, neqs))
    for number in range(len(tables)):
        table = tables[number]  # iterating would lose numba the knowledge that it is contiguous
        _accumulate(table, size, known, sums)
        resid = _columns(table[: nobs if tile else 0], size, neqs)
        # A wide system's lags come a tile at a time, and the segments are fitted again for each.
        for low in range(joint, max(size, joint + 1), max(tile, 1)):
            high = min(low + tile, size)
            for at in range(1, len(edges) if tile else 0):
                lags = _columns(table[edges[at - 1] : edges[at]], low, high - low)
                own = resid[edges[at - 1] : edges[at]]
                _extend(crosses[at - 1], lags, own, crosses[at, : high - low])
            for at in range(len(firsts)):
                first, last = firsts[at], lasts[at]
                length = edges[last] - edges[first]
                share = 1 - length / nobs
                for i in range(len(left)):
                    left[i] = squares[last, i] - squares[first, i]
                root = roots[: terms.lead if length < terms.short else joint]
                rank = _orthogonalise(joints, first, last, terms.spare, root, left)
                for i in range(neqs):
                    usual = squares[end, size + i] / max(nobs - joint, 1) + 1e-300
                    whole = squares[last, size + i] - squares[first, size + i]
                    variance = (left[size + i] + whole * rank / length) / length
                    scales[i] = 1 / max(terms.own_variance * variance, usual)
                fit = _Segment(first, last, share, rank, root, left, scales), terms, squares, work
                if tile:
                    sparse[number, at] += _lone_gain(crosses, low, 0, range(low, high), *fit)
                elif len(root) < size:
                    sparse[number, at] += _lone_gain(joints, 0, size, range(len(root), size), *fit)
                if low == joint:
                    sparse[number, at] += _joint_gain(*fit)
                    for j in range(terms.lead):
                        product = 0.0
                        for i in range(neqs):
                            product += root[j, size + i] * np.sqrt(scales[i]) * loadings[number, i]
                        common[number, at] += product * product - share
