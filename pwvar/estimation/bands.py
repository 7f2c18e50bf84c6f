"""A segment's impulse responses, and bootstrap draws of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pwvar._arrays import Floats, Ints, reciprocal, spans
from pwvar._tasks import Tasks
from pwvar.estimation.debiased_dynamics import DebiasedDynamics
from pwvar.estimation.dynamics import responses
from pwvar.estimation.segment import SegmentFit

_DRAWS_A_TASK = 25
_LEAST_DOF = 4.0  # with fewer, the exponential of a draw can overflow


def _multipliers(rng: np.random.Generator, count: int, dof: float) -> Floats:
    """Gaussian but for a common scale, so that a weighted sum of them has Student's law."""
    return rng.standard_normal(count) * np.sqrt(dof / rng.chisquare(dof))


@dataclass(frozen=True)
class ResponseRequest:
    """Which responses are wanted. Each answer is `[step, response, impulse]`."""

    periods: int
    orth: bool
    cumulative: bool
    impulses: Ints
    responses: Ints

    def _chosen(self, effects: Floats) -> Floats:
        effects = effects[:, self.responses]
        return effects.cumsum(axis=0) if self.cumulative else effects

    def of(self, fit: SegmentFit) -> Floats:
        """Under the fit's own coefficients."""
        impact = fit.impact() if self.orth else np.eye(fit.params.shape[1])
        return self._chosen(responses(fit.coefs, self.periods, impact[:, self.impulses]))

    def debiased(self, dynamics: DebiasedDynamics) -> Floats:
        """The estimate that the bands belong to."""
        impact = dynamics.covariance.root() if self.orth else np.eye(dynamics.data.y.shape[1])
        return self._chosen(dynamics.responses(self.periods, impact[:, self.impulses]))

    def drawn(self, dynamics: DebiasedDynamics, seed: int, draws: slice) -> Floats:
        """`debiased` with sampling error, once for each of the `draws`."""
        (nobs, neqs), out = dynamics.data.y.shape, []
        impacts = _ImpactSampler(dynamics) if self.orth else None
        for draw in range(draws.start, draws.stop):
            rng = np.random.default_rng([seed, draw])
            noise = _multipliers(rng, nobs + 1, dynamics.dof)
            impact = np.eye(neqs) if impacts is None else impacts.draw(rng)
            effects = dynamics.responses(self.periods, impact[:, self.impulses], noise)
            out.append(self._chosen(effects))
        return np.array(out)


class _ImpactSampler:
    """Draws of the Cholesky factor. Blocks of rows share a multiplier, as volatility clusters."""

    def __init__(self, dynamics: DebiasedDynamics) -> None:
        self._impact = root = dynamics.covariance.root()
        if not dynamics.covariance.shrinkage:  # each column has one degree of freedom fewer
            left = np.maximum(dynamics.dof - np.arange(len(root)), 1.0)
            self._impact = root * np.sqrt(dynamics.dof / left)
        scale = reciprocal(np.linalg.norm(root, axis=1))
        unit = root * scale[:, None] + np.diag(scale == 0)
        self._white = np.linalg.solve(unit, (dynamics.inference.shocks * scale).T).T
        nobs = len(self._white)
        self._blocks = np.arange(nobs) // int(nobs ** (1 / 3))
        self._dof = dynamics.dof

    def draw(self, rng: np.random.Generator) -> Floats:
        count = self._blocks[-1] + 1
        # Sums of squares are skewed, so their spread is known about half as well as a mean's.
        multipliers = _multipliers(rng, count, max(count / 2, _LEAST_DOF))[self._blocks]
        multipliers = (multipliers - multipliers.mean()) / np.sqrt(len(multipliers) * self._dof)
        error = (self._white.T * multipliers) @ self._white
        return self._impact @ (np.tril(error, -1) + np.diag(np.exp(np.diag(error) / 2)))


def bootstrap_responses(
    dynamics: DebiasedDynamics, request: ResponseRequest, draws: int, seed: int, tasks: Tasks
) -> Floats:
    """`[draw, step, response, impulse]`, from a wild bootstrap with the regressors held fixed."""
    batches = spans(draws, _DRAWS_A_TASK)
    return np.vstack(tasks.map(partial(request.drawn, dynamics, seed), batches, "drawing bands"))
