"""Stage 1 of the default method: the dates that stage 2 may choose from."""

import numpy as np

from pwvar._arrays import Floats, Ints, reciprocal, sum_squares
from pwvar._workers import Workers
from pwvar.detection.no_break import NoBreakFit
from pwvar.detection.partition.penalties import noise_bound
from pwvar.detection.partition.spacing import spaced
from pwvar.detection.problem import Settings
from pwvar.solvers.choice import get_solver

# Dating refines what the stages give, so they are solved coarsely.
_MOST_BLOCKS, _TOLERANCE, _SWEEPS = 500, 1e-2, 1
# The penalty is that for the noise of at most this many rows, or a long sample would hide a
# short regime.
_NOISE_ROWS = 1000
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 12, 100


def _jumps(
    x: Floats, y: Floats, lam: float, settings: Settings, workers: Workers
) -> tuple[Ints, Floats]:
    """The rows at which the total variation lasso jumps, and the squared size of each jump."""
    step, solve = -(-len(y) // _MOST_BLOCKS), get_solver(settings.solver).fused
    solution = solve(
        x, y, lam, tol=_TOLERANCE, step=step, rounds=1, sweeps=_SWEEPS, workers=workers
    )
    rows = solution.candidates
    return rows, np.bincount(solution.rows, solution.jumps**2)[rows].astype(float)


def candidate_rows(fit: NoBreakFit, settings: Settings, workers: Workers) -> tuple[Ints, Ints]:
    """The rows that stage 2 is given, and all those at which stage 1 moves a coefficient.

    Half are stage 1's largest jumps in the coefficients, and a quarter its largest in the
    series' levels, which the lags may have absorbed. The largest residuals and rows that fill
    the widest gaps make up the rest. Their number keeps stage 2 to a few passes over the rows.
    """
    nobs, min_size = len(fit.x), settings.min_size
    lam = settings.lam or 2 * noise_bound(fit.n_coefs) * np.sqrt(min(nobs, _NOISE_ROWS)) / nobs
    affordable = np.sqrt(nobs) * (1 / 3 + 10 / np.sqrt(fit.n_coefs))
    most = int(min(max(affordable, _FEWEST_CANDIDATES), _MOST_CANDIDATES))
    moved = _jumps(fit.x, fit.resid, lam, settings, workers)
    sources = [(*moved, most // 2), (np.arange(nobs), sum_squares(fit.resid.T), most // 6)]
    if fit.data.has_const and fit.data.lags:
        levels = fit.lag_part + fit.resid
        levels *= reciprocal(np.sqrt(sum_squares(levels) / nobs))
        sources.append((*_jumps(fit.x[:, :1], levels, lam, settings, workers), most // 4))

    chosen, apart = {0, nobs}, max(1, min_size // 2, nobs // (4 * most))
    for rows, sizes, count in sources:
        inside = (rows >= min_size) & (rows <= nobs - min_size)
        chosen.update(spaced(rows[inside], sizes[inside], apart, count))
    edges = sorted(chosen)
    while len(edges) - 2 < most:
        width, at = max((edges[at + 1] - edges[at], at) for at in range(len(edges) - 1))
        if width < 2 * min_size:
            break
        edges.insert(at + 1, edges[at] + width // 2)
    return np.array(edges[1:-1], dtype=int), moved[0]
