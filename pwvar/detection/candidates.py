"""Stages 1 and 2 of the refined method, on departures from the no-break fit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pwvar._arrays import Floats, Ints
from pwvar._workers import Workers
from pwvar.detection.stretch import Stretch
from pwvar.solvers.choice import Solver
from pwvar.solvers.problems import SegmentPenalty

_NOISE_PATHS = 20  # coefficient paths that stage 1 is expected to move when nothing changes
_MOST_BLOCKS = 500
_LOOSE_TOL = 1e-3  # only the rows of the jumps are used


@dataclass(frozen=True)
class Penalties:
    """The paper's three penalties; `None` stands for the default."""

    lam: float | None = None
    eta: float | None = None
    omega: float | None = None


def default_penalties(nobs: int, pairs: int) -> tuple[float, float, float]:
    """`lam`, `eta` and `omega` for whitened data with `pairs` coefficients.

    They are lenient, since every break they let through is then tested.
    """
    # With no break the KKT sums are Brownian bridges, which pass c with chance 2 exp(-2 c^2).
    bound = np.sqrt(max(0.25, 0.5 * np.log(2 * pairs / _NOISE_PATHS)))
    # A coefficient with t-ratio z lowers its segment's cost by (|z| - cut)^2, if it passes the cut.
    cut = np.sqrt(0.6 * np.log(pairs + 1))
    tail, density = 2 * ndtr(-cut), np.sqrt(2 / np.pi) * np.exp(-(cut**2) / 2)
    mean = (1 + cut**2) * tail - cut * density
    second = (cut**4 + 6 * cut**2 + 3) * tail - (cut**3 + 5 * cut) * density
    omega = pairs * mean + 3 * np.sqrt(pairs * (second - mean**2)) + np.log(nobs)
    return float(2 * bound / np.sqrt(nobs)), float(2 * cut / nobs), float(omega)


def find_candidates(
    stretch: Stretch, lam: float, solver: Solver, workers: Workers
) -> tuple[Ints, Floats]:
    """The rows at which the total variation lasso moves, and how much it moves there."""
    step = -(-len(stretch.x) // _MOST_BLOCKS)
    solution = solver.fused(
        stretch.x, stretch.resid, lam, tol=_LOOSE_TOL, step=step, rounds=1, workers=workers
    )
    rows = solution.candidates
    return rows, np.bincount(solution.rows, np.abs(solution.jumps))[rows]


def shortlist(rows: Ints, sizes: Floats, nobs: int, min_size: int, most: int) -> Ints:
    """The largest candidates, no two close together, then rows that fill the widest gaps."""
    apart = max(1, min_size // 2, nobs // (4 * most))
    edges = [0, nobs]
    for row in rows[np.argsort(-sizes, kind="stable")].tolist():
        if len(edges) - 2 >= 2 * most // 3:
            break
        if min_size <= row <= nobs - min_size and min(abs(row - e) for e in edges) >= apart:
            edges.append(row)
    edges.sort()
    while len(edges) - 2 < most:
        widest = int(np.argmax(np.diff(edges)))
        if edges[widest + 1] - edges[widest] < 2 * min_size:
            break
        edges.insert(widest + 1, (edges[widest] + edges[widest + 1]) // 2)
    return np.array(edges)


def departure_costs(
    stretch: Stretch, edges: Ints, eta: float, min_size: int, solver: Solver, workers: Workers
) -> Floats:
    """Segment lassos of the no-break residuals, so a segment pays only for what differs."""
    penalty = SegmentPenalty(len(stretch.x) * eta, by_norm=True)
    return solver.segment_costs(
        stretch.x, stretch.resid, edges, penalty, min_size=min_size, tol=_LOOSE_TOL, workers=workers
    )
