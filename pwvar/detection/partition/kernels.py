"""The loops behind a segment's gain. Sums run from a table's first row to each edge."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._jit import kernel, subroutine
from pwvar.detection.regression import ROUNDING

_CHUNK = 256  # rows that are multiplied out at once, while they are in the cache


@subroutine
def _products(table: Floats, edges: Ints, left: int, right: int, sums: Floats) -> None:
    """Of the columns from `left` on with those from `right` on."""
    _, height, width = sums.shape
    lefts, rights = np.empty((_CHUNK, height)), np.empty((_CHUNK, width))
    part, left, right = np.empty((height, width)), max(left, 0), max(right, 0)
    for at in range(1, len(edges) if height else 0):
        for start in range(edges[at - 1], edges[at], _CHUNK):
            count, before = min(edges[at] - start, _CHUNK), at - (start == edges[at - 1])
            for t in range(count):
                for j in range(height):
                    lefts[t, j] = table[start + t, left + j]
                for i in range(width):
                    rights[t, i] = table[start + t, right + i]
            np.dot(lefts[:count].T, rights[:count], part)
            for j in range(height):
                for i in range(width):
                    part[j, i] += sums[before, j, i]
                for i in range(width):
                    sums[at, j, i] = part[j, i]


@subroutine
def _squares(table: Floats, edges: Ints, size: int, neqs: int, sums: Floats) -> None:
    """Of every column; and after those, each residual's products with its added lags' part."""
    width, size, neqs = table.shape[1], max(size, 0), max(neqs, 0)
    running = np.zeros(sums.shape[1])
    for at in range(1, len(edges)):
        for t in range(edges[at - 1], edges[at]):
            for i in range(width):
                running[i] += table[t, i] * table[t, i]
            for i in range(width - size - neqs):
                running[width + i] += table[t, size + i] * table[t, size + neqs + i]
        for i in range(len(running)):
            sums[at, i] = running[i]


@subroutine
def _orthogonalise(sums: Floats, first: int, last: int, root: Floats, left: Floats) -> int:
    """`root` gets the segment's Cholesky rows, whose squares come off `left`; returns the rank."""
    rank, width = 0, root.shape[1]
    for j in range(len(root)):
        for i in range(width):
            root[j, i] = sums[last, j, i] - sums[first, j, i]
        for m in range(j):
            factor = root[m, j]
            for i in range(width):
                root[j, i] -= factor * root[m, i]
        new = root[j, j] > ROUNDING * sums[last, j, j]
        scale = 1 / np.sqrt(root[j, j]) if new else 0.0
        rank += new
        for i in range(width):
            root[j, i] *= scale
            left[i] -= root[j, i] * root[j, i]
    return rank


@kernel
def segment_gains(
    tables: Floats,
    overlaps: Floats,
    edges: Ints,
    firsts: Ints,
    lasts: Ints,
    cut: float,
    chance: float,
    need: float,
    short: float,
    own_variance: float,
    lead: int,
    loadings: Floats,
    weight: float,
    joints: Floats,
    crosses: Floats,
    squares: Floats,
    out: Floats,
) -> None:
    """Fill `out[table, at]` for the segment from edge `firsts[at]` to edge `lasts[at]`."""
    (_, joint, width), (_, others, neqs) = joints.shape, crosses.shape
    size, nobs, end = max(joint + others, 0), edges[-1], len(edges) - 1
    root, left = np.empty((joint, width)), np.empty(width + neqs)
    scales, ratios = np.empty(neqs), np.empty(neqs)
    for number in range(len(tables)):
        _products(tables[number], edges, 0, 0, joints)
        _products(tables[number], edges, joint, size, crosses)
        _squares(tables[number], edges, size, neqs, squares)
        for at in range(len(firsts)):
            first, last = firsts[at], lasts[at]
            length = edges[last] - edges[first]
            share = 1 - length / nobs  # a t-ratio's variance, as the common fit took the rest
            for i in range(len(left)):
                left[i] = squares[last, i] - squares[first, i]
            fitted = lead if length < short else joint
            rank = _orthogonalise(joints, first, last, root[:fitted], left)
            for i in range(neqs):
                usual = squares[end, size + i] / max(nobs - joint, 1) + 1e-300
                whole = squares[last, size + i] - squares[first, size + i]
                own = (left[size + i] + whole * rank / length) / length
                scales[i] = 1 / max(own_variance * own, usual)
            sparse, count, bar = 0.0, float(rank * neqs), cut * share
            for j in range(fitted):
                for i in range(neqs):
                    square = root[j, size + i] ** 2 * scales[i]
                    sparse += (square - bar + abs(square - bar)) / 2
            for i in range(width - size - neqs):
                product, column = left[width + i], size + neqs + i
                for j in range(fitted):
                    product -= root[j, size + i] * root[j, column]
                if left[column] > ROUNDING * squares[last, column]:
                    square = product * product / left[column] * scales[i]
                    sparse += need * max(square - bar, 0.0)
                    count += need
            for m in range(fitted, size):
                if left[m] > ROUNDING * squares[last, m]:
                    part = left[m] / squares[end, m]
                    inverse = share / (left[m] * max(1 - part, ROUNDING))
                    sums, row, skip = (joints, m, size) if m < joint else (crosses, m - joint, 0)
                    early, late = sums[first, row, skip:], sums[last, row, skip:]
                    total = sums[end, row, skip:]
                    for i in range(neqs):
                        ratios[i] = late[i] - early[i] - part * total[i]
                    for j in range(fitted):
                        factor = root[j, m]
                        for i in range(neqs):
                            ratios[i] -= factor * root[j, size + i]
                    for i in range(neqs):
                        excess = ratios[i] * ratios[i] * inverse * scales[i] - bar
                        sparse += (excess + abs(excess)) / 2  # `max` would not vectorise
                    count += neqs
            sparse, common = sparse - share * count * chance, -share * lead
            sparse /= overlaps[number] if fitted < size else 1.0
            for j in range(lead):
                product = 0.0
                for i in range(neqs):
                    product += root[j, size + i] * np.sqrt(scales[i]) * loadings[i]
                common += product * product
            out[number, at] = max(sparse, weight * common) if loadings.any() else sparse
