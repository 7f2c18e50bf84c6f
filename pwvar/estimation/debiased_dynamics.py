"""The dynamics that the debiased estimates imply, and their sampling error.

Least squares understates persistence, so draws have its simulated bias removed (Kilian, 1998). With
too few rows for least squares on every lag, the noise in so many estimates would compound over
the horizon. Then the lags that matter form a *core*, and the rest enter responses to first
order only (Krampe, Paparoditis and Trenkler, 2023).
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from pwvar._arrays import Bools, Floats, Regression, independent_columns, pseudo_inverse, spans
from pwvar._tasks import Tasks
from pwvar.estimation.covariance import Covariance, shock_covariance
from pwvar.estimation.dynamics import eigenvalues, lag_matrices, responses, stack_lags
from pwvar.estimation.inference import Inference, influence, lag_scores, rows_suffice
from pwvar.estimation.segment import SegmentFit
from pwvar.solvers.stepwise import fit_support

_BIAS_DRAWS = 200  # their Monte Carlo error is 7% of a standard error
_DRAWS_A_TASK = 25
_VALUES_A_TASK = 2**23
_CHANCE_LAGS = 1.0  # the number of an equation's zero lags that may join its core by chance
# The correction may take a root this far above 1, over the rows: estimates of a unit root must
# be free to fall on either side of it.
_ROOT_ALLOWANCE = 5.0
_BISECTIONS = 6  # for the share of the correction that keeps within that
# Near a unit root the bias depends steeply on the true root. This share of the correction counts
# as a standard error; with less, bands for persistent series cover too seldom.
_BIAS_DOUBT = 0.7


def _simulated(data: Regression, params: Floats, shocks: Floats, signs: Floats) -> Floats:
    """`[draw, row, series]`: the first lags, then the VAR rerun on `shocks` times `signs[draw]`."""
    lags, (draws, nobs), neqs = data.lags, signs.shape, shocks.shape[1]
    paths = np.empty((draws, lags + nobs, neqs))
    paths[:, :lags] = data.x[0, data.n_fixed :].reshape(lags, neqs)[::-1]
    paths[:, lags:] = (
        data.x[:, : data.n_fixed] @ params[: data.n_fixed] + signs[:, :, None] * shocks
    )
    oldest_first = params[data.n_fixed :].reshape(lags, neqs, neqs)[::-1].reshape(-1, neqs)
    for t in range(nobs):
        paths[:, lags + t] += paths[:, t : lags + t].reshape(draws, -1) @ oldest_first
    return paths


def _refits(
    data: Regression, params: Floats, shocks: Floats, core: Bools | None, draws: slice
) -> Floats:
    """Sums over these `draws` of a recursive wild bootstrap: the core's slopes, and all slopes."""
    shape, n_fixed = (draws.stop - draws.start, len(data)), data.n_fixed
    signs = np.random.default_rng(draws.start).choice([-1.0, 1.0], shape)
    totals = np.zeros((2, *params[n_fixed:].shape))
    for path in _simulated(data, params, shocks, signs):
        x = stack_lags(path, data.lags, data.x[:, :n_fixed])
        drawn = replace(data, x=x, y=path[data.lags :]).centred(in_place=True)
        gram, cross, _ = drawn.moments()
        fitted = pseudo_inverse(gram) @ cross if core is None else fit_support(gram, cross, core)
        totals += fitted[n_fixed:]
        if core is not None:
            totals[1] += lag_scores(drawn).T @ (drawn.y - drawn.x @ fitted)
    return totals


def _is_tame(slopes: Floats, nobs: int) -> bool:
    root = np.abs(eigenvalues(lag_matrices(slopes, 0))).max(initial=0.0)
    return bool(root < 1 + _ROOT_ALLOWANCE / nobs)


def _bias(
    data: Regression, params: Floats, shocks: Floats, core: Bools | None, tasks: Tasks
) -> tuple[Floats, float]:
    """That of the core's slopes and that of all slopes; and the share of it to take off."""
    slopes, nobs = params[data.n_fixed :], len(data)
    if not data.lags or not _is_tame(slopes, nobs):
        return np.zeros((2, *slopes.shape)), 0.0
    batches = spans(_BIAS_DRAWS, min(_DRAWS_A_TASK, _VALUES_A_TASK // shocks.size))
    totals = tasks.map(partial(_refits, data, params, shocks, core), batches, "correcting bias")
    bias, share = (np.sum(totals, axis=0) / _BIAS_DRAWS - slopes) * (slopes != 0), 0.0
    if _is_tame(slopes - bias[0], nobs):
        return bias, 1.0
    for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
        share += step * _is_tame(slopes - (share + step) * bias[0], nobs)
    return bias, share


def _core_support(fit: SegmentFit) -> Bools:
    """The fixed regressors, each series' first lag, and the lags that are kept or significant."""
    data, neqs = fit.data, fit.params.shape[1]
    evidence = np.nan_to_num(np.abs(fit.inference.tvalues))
    significant = evidence > -ndtri(_CHANCE_LAGS / (2 * data.lags * neqs))
    needed = np.eye(len(evidence), neqs, k=-data.n_fixed, dtype=bool)
    needed[: data.n_fixed] = True
    x, core = data.centred().x, np.zeros(evidence.shape, dtype=bool)
    for i in range(neqs):
        rest = np.flatnonzero((significant[:, i] | (fit.params[:, i] != 0)) & ~needed[:, i])
        rest = rest[np.argsort(-evidence[rest, i], kind="stable")[: len(data) // 3]]
        columns = np.concatenate([np.flatnonzero(needed[:, i]), rest])
        core[columns, i] = independent_columns(x[:, columns].T @ x[:, columns])
    return core


@dataclass(frozen=True)
class _Core:
    """Least squares on the `support` of each equation: `params`, and its slopes' `influences`."""

    support: Bools
    params: Floats
    influences: list[Floats]

    @classmethod
    def of(cls, fit: SegmentFit) -> "_Core":
        support, params, influences = _core_support(fit), np.zeros(fit.params.shape), []
        for i, kept in enumerate(support.T):
            weights = influence(fit.data, np.flatnonzero(kept))[0]
            params[kept, i] = fit.data.y[:, i] @ weights
            influences.append(weights[:, kept[: fit.data.n_fixed].sum() :])
        return cls(support, params, influences)

    def slopes(self, shocks: Floats, n_fixed: int) -> Floats:
        """With the error that these `shocks` give."""
        slopes = self.params[n_fixed:].copy()
        for i, weights in enumerate(self.influences):
            slopes[self.support[n_fixed:, i], i] += shocks[:, i] @ weights
        return slopes


@dataclass(frozen=True)
class DebiasedDynamics:
    """One segment's debiased estimates, with what is needed to draw their error.

    Attributes
    ----------
    core
        None if the rows suffice for least squares on every lag.
    bias, bias_share
        That of the core's slopes and that of all slopes, and the share that draws take off.
    """

    data: Regression
    inference: Inference
    covariance: Covariance
    core: _Core | None
    bias: Floats | None = None
    bias_share: float = 0.0

    @classmethod
    def of(cls, fit: SegmentFit) -> "DebiasedDynamics":
        inference, few_rows = fit.inference, fit.selected and not rows_suffice(fit.data)
        covariance = shock_covariance(inference.resid, inference.dof, fit.rows_a_series)
        return cls(
            fit.data, inference, covariance, _Core.of(fit) if few_rows and fit.data.lags else None
        )

    @property
    def name(self) -> str:
        """What plots call this estimate."""
        return "least squares" if self.core is None else "debiased fit"

    @property
    def dof(self) -> float:
        return float(self.inference.dof.min())

    def with_bias(self, tasks: Tasks) -> "DebiasedDynamics":
        """Ready for draws."""
        if self.bias is not None:
            return self
        params = self.inference.estimates if self.core is None else self.core.params
        support = None if self.core is None else self.core.support
        bias, share = _bias(self.data, params, self.inference.shocks, support, tasks)
        return replace(self, bias=bias, bias_share=share)

    def responses(self, periods: int, impact: Floats, noise: Floats | None = None) -> Floats:
        """`[step, response, shock]`: the estimate or, given `noise`, a draw of the truth.

        That holds a standard variate for each row, and a last one for the bias.
        """
        inference, n_fixed = self.inference, self.data.n_fixed
        shocks, shifts = np.zeros(inference.shocks.shape), np.zeros(2)
        if noise is not None and self.bias is not None:
            shocks = inference.shocks * noise[:-1, None]
            shifts = (_BIAS_DOUBT * noise[-1] - self.bias_share) * self.bias
        params = inference.estimates + inference.influence.T @ shocks
        coefs = lag_matrices(params[n_fixed:] + shifts[1], 0)
        if self.core is None:
            return responses(coefs, periods, impact)
        # Responses under the core, stacked on their derivative in the direction of the rest.
        core = lag_matrices(self.core.slopes(shocks, n_fixed) + shifts[0], 0)
        stacked = np.block([[core, np.zeros(core.shape)], [coefs - core, core]])
        both = responses(stacked, periods, np.vstack([impact, np.zeros(impact.shape)]))
        return both[:, : len(impact)] + both[:, len(impact) :]
