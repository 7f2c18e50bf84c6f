"""Stage 2: the subset of the candidates that minimises the criterion, exactly.

`costs[a, b]` is the cost of a segment from edge `a` to edge `b`. The criterion adds over
segments, so dynamic programming finds its minimum. Subsets are positions among the edges.
"""

import numpy as np

from pwvar._arrays import Floats, Ints


def best_subset(costs: Floats, omega: float) -> Ints:
    """The inner edges that minimise the segments' costs plus `omega` for each."""
    size = len(costs)
    best, before = np.zeros(size), np.zeros(size, dtype=int)
    for last in range(1, size):
        totals = best[:last] + costs[:last, last]
        before[last] = np.argmin(totals)
        best[last] = totals[before[last]] + omega
    chosen = [before[-1]]
    while chosen[-1]:
        chosen.append(before[chosen[-1]])
    return np.array(chosen[-2::-1], dtype=int)


def best_subsets(costs: Floats, most: int) -> list[tuple[float, Ints]]:
    """The least cost and its inner edges for 0, 1, ... `most` breaks, as far as they fit."""
    best = costs[0]
    steps: list[Ints] = []
    found = []
    while len(found) <= most and np.isfinite(best[-1]):
        chosen = [len(costs) - 1]
        for before in reversed(steps):
            chosen.append(int(before[chosen[-1]]))
        found.append((float(best[-1]), np.array(chosen[:0:-1], dtype=int)))
        totals = best[:, None] + costs
        steps.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    return found
