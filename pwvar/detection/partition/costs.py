"""Stage 2 of the default method: the cost of every segment between two candidates."""

from collections.abc import Callable

import numpy as np

from pwvar._arrays import Ints
from pwvar._workers import Workers
from pwvar.detection.no_break import NoBreakFit
from pwvar.detection.noise.serial import persistence_bias
from pwvar.detection.partition.criterion import Criterion
from pwvar.detection.partition.penalties import chance_gain
from pwvar.detection.problem import Settings
from pwvar.solvers.choice import get_solver

# The squared t-ratio that a coefficient must pass is this times log(coefficients). Two would
# keep every false one out, and with them all changes that are dense and small.
_THRESHOLD = 0.4
_DEVIATIONS = 2.0  # of the chance gain: about one segment in forty passes it
_TOLERANCE = 1e-3


def segment_criterion(
    fit: NoBreakFit, candidates: Ints, settings: Settings, workers: Workers
) -> Callable[[float], Criterion]:
    """Each segment's lasso shrinks towards the no-break fit, so it pays only for what differs.

    Unless `omega` is given, a segment is also charged what noise could gain in it, and a break
    `log(n)`. That is lenient, since every break that it lets through is then tested. The
    result is a function of the factor by which drift raises both.
    """
    nobs, solve = len(fit.x), get_solver(settings.solver).scaled_costs
    cut = nobs * settings.eta / 2 if settings.eta else np.sqrt(_THRESHOLD * np.log(fit.n_coefs + 1))
    edges, least = np.unique([0, *candidates, nobs]), min(settings.min_size, nobs)
    costs = solve(fit.x, fit.resid, edges, cut, min_size=least, tol=_TOLERANCE, workers=workers)
    # Least squares on the whole has already taken the segment's share of its noise.
    shares = 0.0 if fit.selected else np.abs(edges - edges[:, None]) / nobs
    bias = persistence_bias(fit.reversions, 1 if fit.selected else fit.data.n_lagged).mean()
    usual = (1 + bias) * np.maximum(1 - shares, 1 / nobs)

    def criterion(inflation: float) -> Criterion:
        if settings.omega is not None:
            return Criterion(edges, costs, settings.omega)
        variance = inflation * usual
        charges = variance * chance_gain(fit.n_coefs, cut / np.sqrt(variance), _DEVIATIONS)
        return Criterion(edges, costs + charges, inflation * float(np.log(nobs)))

    return criterion
