"""Stages 1 and 2 of the refined method, on departures from the no-break fit."""

import numpy as np
from scipy.special import ndtr

from pwvar._arrays import Ints
from pwvar._workers import Workers
from pwvar.detection.problem import Settings
from pwvar.detection.selection import Criterion
from pwvar.detection.stretch import Stretch
from pwvar.solvers.choice import get_solver
from pwvar.solvers.problems import FusedSolution, SegmentPenalty

_NOISE_PATHS = 20  # coefficient paths that stage 1 is expected to move when nothing changes
_MOST_BLOCKS = 500
_STAGE_1_TOL, _STAGE_2_TOL = 1e-2, 1e-3  # the stages only propose
_SPLITS_TO_COMPARE = 8


def noise_bound(pairs: int) -> float:
    """The KKT bound, in standard deviations of a whole sum, that few of `pairs` pass by chance."""
    # With no break the KKT sums are Brownian bridges, which pass c with chance 2 exp(-2 c^2).
    return float(np.sqrt(max(0.25, 0.5 * np.log(2 * pairs / _NOISE_PATHS))))


def chance_gain(pairs: int, cut: float) -> float:
    """How much a segment's lassos can gain from noise: the mean plus three deviations.

    A coefficient with t-ratio z lowers the cost by `(|z| - cut)^2`, if it passes the `cut`.
    """
    tail, density = 2 * ndtr(-cut), np.sqrt(2 / np.pi) * np.exp(-(cut**2) / 2)
    mean = (1 + cut**2) * tail - cut * density
    second = (cut**4 + 6 * cut**2 + 3) * tail - (cut**3 + 5 * cut) * density
    return float(pairs * mean + 3 * np.sqrt(pairs * max(second - mean**2, 0.0)))


def default_penalties(nobs: int, pairs: int) -> tuple[float, float, float]:
    """`lam`, `eta` and `omega` for whitened data with `pairs` coefficients.

    They are lenient, since every break they let through is then tested.
    """
    cut = float(np.sqrt(0.6 * np.log(pairs + 1)))
    omega = chance_gain(pairs, cut) + float(np.log(nobs))
    return 2 * noise_bound(pairs) / nobs**0.5, 2 * cut / nobs, omega


def find_candidates(stretch: Stretch, settings: Settings, workers: Workers) -> FusedSolution:
    """The total variation lasso, solved only as finely as the rows of its jumps need."""
    nobs, solve = len(stretch.x), get_solver(settings.solver).fused
    lam = settings.lam or default_penalties(nobs, stretch.pairs)[0]
    step = -(-nobs // _MOST_BLOCKS)
    return solve(
        stretch.x, stretch.resid, lam, tol=_STAGE_1_TOL, step=step, rounds=1, workers=workers
    )


def shortlist(stretch: Stretch, solution: FusedSolution, min_size: int) -> Ints:
    """Edges for stage 2: the largest jumps, no two close, then rows that fill the widest gaps.

    Stage 2 costs their number squared times the number of coefficients.
    """
    nobs, rows = len(stretch.x), solution.candidates
    most = int(np.clip(np.sqrt(nobs) * (1 / 3 + 20 / np.sqrt(stretch.pairs)), 12, 100))
    sizes = np.bincount(solution.rows, np.abs(solution.jumps))[rows]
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


def departure_criterion(
    stretch: Stretch, edges: Ints, settings: Settings, workers: Workers
) -> Criterion:
    """Segment lassos of the no-break residuals, so a segment pays only for what differs."""
    nobs, solve = len(stretch.x), get_solver(settings.solver).segment_costs
    _, eta, omega = default_penalties(nobs, stretch.pairs)
    penalty = SegmentPenalty(nobs * (settings.eta or eta), by_norm=True)
    problem = (stretch.x, stretch.resid, edges, penalty)
    costs = solve(
        *problem, min_size=min(settings.min_size, nobs), tol=_STAGE_2_TOL, workers=workers
    )
    # On real data every split gains more than that, so omega follows what most splits gain.
    with np.errstate(invalid="ignore"):
        gains = np.diagonal(costs, 2) - np.diagonal(costs, 1)[1:] - np.diagonal(costs, 1)[:-1]
    gains = np.sort(gains[np.isfinite(gains)])
    if len(gains) >= _SPLITS_TO_COMPARE:
        omega = max(omega, 2 * float(gains[len(gains) // 4]))
    return Criterion(edges, costs, omega if settings.omega is None else settings.omega)
