"""The noise of a regression: what its fits leave, and the weights that this gives its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pwvar._arrays import (
    FINE_SAMPLE_ROWS,
    RANK_TOL,
    Bools,
    Floats,
    less_fit,
    residual_dof,
    sum_squares,
    thinned,
    weighted_gram,
)
from pwvar._cached import cached_property
from pwvar._regression import Regression, WeightedRegression
from pwvar.detection.noise.weights import row_weights, volatility_and_outlyingness
from pwvar.detection.noise.whitening import whitener
from pwvar.detection.regression import regime_rows, working_fit

_MOST_REFITS = 10  # each takes an order of magnitude or more off an outlier
_SETTLED = 1.5  # no row had more than this times its due weight in the last fit


@dataclass(frozen=True)
class Noise:
    """What one fit to each regime leaves unexplained. The search describes it with no breaks.

    Attributes
    ----------
    plain, breaks
        The regression, and the rows of the breaks allowed for.
    resid
        Unweighted, and scaled up for the degrees of freedom used.
    to_white
        Takes the correlation and the scale out of the weighted residuals.
    volatility
        The level of the shocks that the series share.
    outlyingness
        Above 1 for a row whose residuals are beyond what that level explains.
    weights
        Against both.
    """

    plain: Regression
    breaks: Sequence[int]
    resid: Floats
    to_white: Floats
    volatility: Floats
    outlyingness: Floats
    weights: Floats

    @cached_property
    def data(self) -> WeightedRegression:
        return self.plain.weighted(self.weights)

    def regime(self, start: int, stop: int) -> slice:
        """The rows from a break at `start` to `stop`, less its transition."""
        return regime_rows(start, stop, self.plain.lags)


def rare_events(y: Floats) -> Bools:
    """The centred series that are mostly at their median, and return to it when they leave it."""
    sample = y[:FINE_SAMPLE_ROWS]
    away = np.count_nonzero(sample, axis=0)
    rare = 2 * away < len(sample)
    rare[rare] = np.count_nonzero(np.diff(sample[:, rare], axis=0), axis=0) >= away[rare]
    return rare


def judge_noise(data: Regression, breaks: Sequence[int], resid: Floats, weights: Floats) -> Noise:
    """From the residuals of a fit with these `weights`."""
    rows = thinned(len(data), FINE_SAMPLE_ROWS)
    squares = sum_squares(data.y[rows] * weights[rows, None])
    rounding = np.sqrt(RANK_TOL * squares / (weights[rows] @ weights[rows]))
    rounding[rounding == 0] = np.sqrt(RANK_TOL)
    gram = weighted_gram(resid, weights) + np.diag(rounding**2 * (weights @ weights))
    to_white = whitener(gram, len(resid))
    sizes = volatility_and_outlyingness(resid, to_white, rounding, rare_events(data.y))
    return Noise(data, breaks, resid, to_white, *sizes, row_weights(*sizes, breaks, data.lags))


def _residuals(data: Regression, weights: Floats | None, breaks: Sequence[int]) -> Floats:
    resid = np.empty(data.y.shape)
    for start, stop in pairwise([0, *breaks, len(data)]):
        rows, out = regime_rows(start, stop, data.lags), resid[start:stop]
        part = data.cut(rows.start, stop)
        coefs = working_fit(part, None if weights is None else weights[rows])
        less_fit(data.y[start:stop], data.x[start:stop], coefs, out)
        out *= np.sqrt(len(part) / np.maximum(residual_dof(len(part), coefs), len(part) / 2))
    return resid


def describe_noise(data: Regression, breaks: Sequence[int] = ()) -> Noise:
    """Fit the standardised `data`, weight the rows by what is left, and repeat until settled."""
    weights: Floats = np.ones(len(data))
    for refit in range(_MOST_REFITS):
        resid = _residuals(data, weights if refit else None, breaks)
        noise = judge_noise(data, breaks, resid, weights)
        if np.max(weights / noise.weights) < _SETTLED:
            break
        weights = noise.weights
    return noise
