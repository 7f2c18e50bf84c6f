"""A segment's impulse responses, and bootstrap draws of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pwvar._arrays import Floats, Ints, spans
from pwvar._tasks import Tasks
from pwvar.estimation.covariance import Covariance
from pwvar.estimation.debiased_dynamics import DebiasedDynamics
from pwvar.estimation.estimate import Estimate, LagMatrices
from pwvar.estimation.identification import Identification, VarianceRegimes

DRAWS_A_TASK = 25
_LEAST_DOF = 4.0  # with fewer, a draw has no kurtosis
_GREATEST_ERROR = 20.0  # in a log variance, which then cannot overflow


def _multipliers(rng: np.random.Generator, count: int, dof: float) -> Floats:
    """Gaussian but for a common scale, so that a weighted sum of them has Student's law."""
    return rng.standard_normal(count) * np.sqrt(dof / rng.chisquare(dof))


class _RootSampler:
    """Draws of the Cholesky factor. Blocks of rows share a multiplier, as volatility clusters."""

    def __init__(self, covariance: Covariance, shocks: Floats, dof: float) -> None:
        self._root = root = covariance.root()
        if not covariance.shrinkage:  # each column has one degree of freedom fewer
            self._root = root * np.sqrt(dof / np.maximum(dof - np.arange(len(root)), 1.0))
        self._white, self._dof = covariance.whitened(shocks), dof
        self._blocks = np.arange(len(shocks)) // int(len(shocks) ** (1 / 3))

    def draw(self, rng: np.random.Generator) -> Floats:
        count = self._blocks[-1] + 1
        # Sums of squares are skewed, so their spread is known about half as well as a mean's.
        multipliers = _multipliers(rng, count, max(count / 2, _LEAST_DOF))[self._blocks]
        multipliers = (multipliers - multipliers.mean()) / np.sqrt(len(multipliers) * self._dof)
        error = (self._white.T * multipliers) @ self._white
        sizes = np.exp(np.diag(error).clip(-_GREATEST_ERROR, _GREATEST_ERROR) / 2)
        return self._root @ (np.tril(error, -1) + np.diag(sizes))


def _regime_samplers(regimes: VarianceRegimes | None) -> list[_RootSampler]:
    pairs = () if regimes is None else zip(regimes.covariances, regimes.resids, strict=True)
    return [_RootSampler(Covariance(matrix, 0.0), resid, len(resid)) for matrix, resid in pairs]


@dataclass(frozen=True)
class ResponseRequest:
    """Which responses are wanted. Each answer is `[step, response, impulse]`.

    With no `identification`, the impulses are the residuals themselves.
    """

    periods: int
    identification: Identification | None
    cumulative: bool
    impulses: Ints
    responses: Ints

    def _answer(self, matrices: LagMatrices, impact: Floats | None) -> Floats:
        impact = np.eye(matrices.core.shape[1]) if impact is None else impact
        effects = matrices.responses(self.periods, impact[:, self.impulses])[:, self.responses]
        return effects.cumsum(axis=0) if self.cumulative else effects

    def of(self, estimate: Estimate) -> Floats:
        matrices, shocks = estimate.matrices, self.identification
        return self._answer(matrices, None if shocks is None else shocks.of(estimate))

    def drawn(self, dynamics: DebiasedDynamics, seed: int, draws: slice) -> Floats:
        """The debiased responses with sampling error, once for each of the `draws`.

        Segments get the same random numbers for what they estimate together, and others apart.
        """
        inference, shocks, out = dynamics.inference, self.identification, []
        if shocks is not None:
            own = _RootSampler(dynamics.covariance, inference.shocks[inference.own], dynamics.dof)
            regimes = _regime_samplers(shocks.regimes)
        for draw in range(draws.start, draws.stop):
            common, apart = (
                np.random.default_rng([seed, draw, stream]) for stream in (0, 1 + dynamics.number)
            )
            rng = apart if dynamics.joint is None else common
            matrices = dynamics.matrices(
                _multipliers(rng, len(inference.shocks) + 1, inference.dof.min())
            )
            impact = None
            if shocks is not None:
                roots = np.array([regime.draw(common) for regime in regimes])
                covariances = roots @ roots.swapaxes(1, 2) if regimes else None
                impact = shocks.impact(own.draw(apart), matrices, covariances)
            out.append(self._answer(matrices, impact))
        return np.array(out)


def bootstrap_responses(
    dynamics: DebiasedDynamics, request: ResponseRequest, draws: int, seed: int, tasks: Tasks
) -> Floats:
    """`[draw, step, response, impulse]`, from a wild bootstrap with the regressors held fixed."""
    batches = spans(draws, DRAWS_A_TASK)
    return np.vstack(tasks.map(partial(request.drawn, dynamics, seed), batches, "drawing bands"))
