"""Bootstrap draws of a segment's impulse responses."""

from dataclasses import dataclass, replace

import numpy as np

from pwvar._arrays import Floats, Ints, Regression
from pwvar._workers import single_threaded_blas
from pwvar.estimation.dynamics import lag_matrices, responses, run_recursion, stack_lags
from pwvar.estimation.segment import SegmentFit, fit_segment
from pwvar.exceptions import NotDefinedError

_DRAWS_A_TASK = 25


@dataclass(frozen=True)
class ResponseRequest:
    """Which responses are wanted."""

    periods: int
    orth: bool
    cumulative: bool
    impulses: Ints
    responses: Ints

    def of(self, fit: SegmentFit) -> Floats:
        """`[step, response, impulse]` under `fit`."""
        impact = fit.impact() if self.orth else np.eye(fit.params.shape[1])
        effects = responses(fit.coefs, self.periods, impact[:, self.impulses])[:, self.responses]
        return effects.cumsum(axis=0) if self.cumulative else effects


def _resample(data: Regression, params: Floats, shocks: Floats, seed: list[int]) -> Regression:
    """The fitted VAR rerun on blocks of its residuals, which keeps volatility clusters."""
    nobs, neqs = shocks.shape
    length = int(nobs ** (1 / 3))
    starts = np.random.default_rng(seed).integers(nobs, size=-(-nobs // length))
    rows = (starts[:, None] + np.arange(length)).ravel()[:nobs] % nobs
    fixed = data.x[:, : data.n_fixed]
    history = data.x[0, data.n_fixed :].reshape(-1, neqs)[::-1]
    inputs = fixed @ params[: data.n_fixed] + shocks[rows]
    y = run_recursion(lag_matrices(params, data.n_fixed), history, inputs)
    if not np.abs(y).max() < 1e100:
        raise NotDefinedError("This segment is too explosive to be simulated for a bootstrap.")
    return replace(data, x=stack_lags(np.vstack([history, y]), data.lags, fixed), y=y)


def _draw(fit: SegmentFit, request: ResponseRequest, seeds: list[list[int]]) -> Floats:
    shocks = (fit.resid - fit.resid.mean(axis=0)) * np.sqrt(len(fit.data) / fit.dof)
    with single_threaded_blas:
        samples = (_resample(fit.data, fit.params, shocks, seed) for seed in seeds)
        return np.array([request.of(fit_segment(sample, fit.selected)) for sample in samples])


def bootstrap_responses(
    fit: SegmentFit, request: ResponseRequest, draws: int, seed: int, n_jobs: int | None
) -> Floats:
    """`[draw, step, response, impulse]`. A sparse fit selects its lags again in every draw."""
    from joblib import Parallel, delayed

    seeds = [[seed, draw] for draw in range(draws)]
    tasks = (seeds[at : at + _DRAWS_A_TASK] for at in range(0, draws, _DRAWS_A_TASK))
    return np.vstack(Parallel(n_jobs)(delayed(_draw)(fit, request, task) for task in tasks))
