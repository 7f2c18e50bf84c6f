"""Forecasts from one segment, and their standard errors."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from pwvar._arrays import Bools, Floats, reciprocal, sum_squares
from pwvar._gram import pseudo_inverse
from pwvar.estimation.covariance import shock_covariance
from pwvar.estimation.dynamics import propagated, responses, run_recursion, stack_lags
from pwvar.estimation.segment import SegmentFit

_FALSE_OUTLIER_RATE = 0.01  # the chance that a Gaussian series has a shock set aside
_MOST_TRIMMINGS = 12  # an outlier raises its own bound, so the bound is taken again
_KEPT_COVERAGE = 0.95  # of the shocks, by an interval at that level, however many are set aside


def point_forecasts(fit: SegmentFit, history: Floats, fixed: Floats) -> Floats:
    """The rows after `history`, given each step's `fixed` regressors."""
    return run_recursion(fit.coefs, history, fixed @ fit.params[: fit.data.n_fixed])


def _student_factor(dof: Floats | float) -> Floats:
    """The standard deviation of Student's t, which allows for error in a variance."""
    return np.sqrt(1 + 2 / np.maximum(dof - 2, 1.0))


def segment_impact(fit: SegmentFit) -> Floats:
    """A root of the covariance of future shocks like the segment's own."""
    return _student_factor(fit.dof)[:, None] * fit.impact()


def latest_impact(fits: list[SegmentFit], first: int) -> Floats:
    """A root of the covariance of future shocks like those from row `first` on.

    Outliers are forgotten. Shocks that are large too often to be outliers are not.
    """
    shocks = np.vstack([fit.inflated_resid for fit in fits])[first:]
    sizes, nobs = np.abs(shocks), len(shocks)
    reach, scale = ndtri(1 - _FALSE_OUTLIER_RATE / (2 * nobs)), sizes.mean(axis=0)
    for _ in range(_MOST_TRIMMINGS):
        bound = reach * np.sqrt(np.pi / 2) * scale
        earlier, scale = scale, np.minimum(sizes, bound).mean(axis=0)
        if np.all(scale >= 0.99 * earlier):
            break
    usual = sizes <= bound
    tails = np.quantile(sizes, _KEPT_COVERAGE, axis=0) / ndtri((1 + _KEPT_COVERAGE) / 2)
    tails = np.minimum(tails, np.sqrt(sum_squares(shocks) / nobs))
    shocks *= usual
    deviations = np.maximum(np.sqrt(sum_squares(shocks) / np.maximum(usual.sum(axis=0), 1)), tails)
    shocks *= deviations * reciprocal(np.sqrt(sum_squares(shocks)))
    return (
        _student_factor(nobs)
        * shock_covariance(shocks * nobs**0.5, np.full(len(scale), nobs), 2).root()
    )


def coefficient_spreads(fit: SegmentFit) -> Iterator[tuple[Bools, Floats]]:
    """For each equation: its non-zero coefficients, and their covariance over a shock's variance.

    The constant is that at the means of the regressors.
    """
    sources = [(data.centred().x, shared) for data, shared in fit.sources()]
    grams = [rows.T @ rows for rows, _ in sources]
    # The sparse estimator's widest prior: a coefficient of about 1 in units of the shocks.
    prior = np.tile(fit.selected * sum_squares(fit.resid) / fit.dof, fit.data.lags)
    prior = np.pad(prior, (fit.data.n_fixed, 0))
    for i, kept in enumerate(fit.params.T != 0):
        precision, block = np.diag(prior[kept]), np.ix_(kept, kept)
        for gram, (_, shared) in zip(grams, sources, strict=True):
            precision += gram[block] * np.outer(shared[kept, i], shared[kept, i])
        yield kept, pseudo_inverse(precision)


def _leverages(fit: SegmentFit, x: Floats) -> Floats:
    """`[step, equation]`: the variance of the estimated `x @ params`, over that of a shock."""
    x = x - fit.data.means()[0]
    spreads = coefficient_spreads(fit)
    return np.maximum([np.sum(x[:, kept] @ one * x[:, kept], axis=1) for kept, one in spreads], 0).T


def shock_variances(fit: SegmentFit, steps: int, impact: Floats) -> Floats:
    """`[step, series]`: the forecast error variance that future shocks bring."""
    effects = responses(fit.coefs, steps - 1, impact)
    return np.einsum("hij,hij->hi", effects, effects).cumsum(axis=0)


def _estimation_variances(
    fit: SegmentFit, history: Floats, fixed: Floats, impact: Floats
) -> Floats:
    """`[step, series]`: the forecast error variance that error in the coefficients brings.

    That error is taken to push the same way at every step. This is exact one step ahead and for
    an error in the constant, and otherwise errs on the wide side.
    """
    lags, path = fit.data.lags, point_forecasts(fit, history, fixed)
    x = stack_lags(np.vstack([history[len(history) - lags :], path]), lags, fixed)
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive path is the caller's news
        errors = propagated(fit.coefs, np.sqrt(_leverages(fit, x))[:, :, None] * impact)
        return np.einsum("hij,hij->hi", errors, errors)


def standard_errors(fit: SegmentFit, history: Floats, fixed: Floats, impact: Floats) -> Floats:
    """`[step, series]`, for future shocks of that `impact` and for error in the coefficients."""
    variances = shock_variances(fit, len(fixed), impact)
    return np.sqrt(variances + _estimation_variances(fit, history, fixed, impact))
