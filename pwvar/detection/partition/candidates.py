"""The dates that stage 2 may choose from."""

from math import isqrt

import numpy as np

from pwvar._arrays import Floats, Ints, sum_squares
from pwvar._workers import Workers
from pwvar.detection.partition.penalties import noise_bound
from pwvar.detection.problem import Settings
from pwvar.detection.sample import Sample
from pwvar.solvers.choice import get_solver

# Stage 2 moves the dates that it is given, so stage 1 is solved coarsely.
_MOST_BLOCKS, _TOLERANCE, _SWEEPS = 500, 1e-2, 1
# The penalty is that for the noise of at most this many rows, or a long sample would hide a
# short regime.
_NOISE_ROWS = 1000
# Dates of each kind: between these, the root of the number of rows, as far as the work allows.
_FEWEST, _MOST, _WORK = 12, 64, 2**22


def _jumps(sample: Sample, settings: Settings, workers: Workers) -> tuple[Ints, Floats]:
    """Stage 1: the rows at which the total variation lasso jumps, and each row's squared jump."""
    nobs, n_coefs = len(sample), sample.rule.size * sample.rule.neqs
    lam = settings.lam or 2 * noise_bound(n_coefs) * np.sqrt(min(nobs, _NOISE_ROWS)) / nobs
    x = sample.x * np.sqrt(nobs / (sum_squares(sample.x) + 1e-300))
    solution = get_solver(settings.solver).fused(
        x.astype(np.float32),
        sample.resid.astype(np.float32),
        lam,
        tol=_TOLERANCE,
        step=-(-nobs // _MOST_BLOCKS),
        rounds=1,
        sweeps=_SWEEPS,
        workers=workers,
    )
    return solution.candidates, np.bincount(solution.rows, solution.jumps**2, nobs).astype(float)


def candidate_rows(sample: Sample, settings: Settings, workers: Workers) -> tuple[Ints, Ints]:
    """The rows that stage 2 starts from, and all those at which stage 1 moves a coefficient.

    They are stage 1's largest jumps, an even grid, and the largest residuals: a large shift in
    level leaves one of those, and little else.
    """
    nobs, least = len(sample), settings.min_size
    pairs = sample.rule.affordable(_WORK, _FEWEST**2, max(min(nobs, _MOST**2), _FEWEST**2))
    count, (moved, jumps) = isqrt(pairs), _jumps(sample, settings, workers)
    chosen, reach = [*np.linspace(least, nobs - least, count).round()], (least - 1) // 2
    for sizes in (jumps, sum_squares(sample.noise.resid.T) / sample.noise.volatility**2):
        sizes[:least] = sizes[nobs - least + 1 :] = 0
        for _ in range(count):
            if sizes[row := sizes.argmax()] > 0:
                chosen.append(row)
                sizes[row - reach : row + reach + 1] = 0
    return np.unique(chosen).astype(int), moved
