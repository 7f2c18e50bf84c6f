"""The noise of a regression, given its breaks."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pwvar._arrays import (
    FINE_SAMPLE_ROWS,
    RANK_TOL,
    Floats,
    residual_dof,
    sum_squares,
    thinned,
    times,
)
from pwvar._regression import Regression
from pwvar._workers import Workers
from pwvar.detection.moments import RunMoments
from pwvar.detection.noise.serial import ExtraLags, extra_lags
from pwvar.detection.noise.weights import row_weights, shock_whitener, volatility_and_outlyingness
from pwvar.detection.regression import WeightedRegression, regime_rows, weighted, working_fit

_MOST_REFITS = 10  # each takes an order of magnitude or more off an outlier


@dataclass(frozen=True)
class Noise:
    """What the regimes' own fits leave unexplained.

    Attributes
    ----------
    breaks
        The rows of the breaks allowed for.
    data
        The regression, weighted against volatility and outliers.
    filtered
        The same, less what the `extra` lags explain.
    resid
        Of `filtered`, unweighted, and scaled up for the degrees of freedom used.
    volatility
        The level of the shocks that the series share.
    outlyingness
        Above 1 for a row whose residuals are beyond what that level explains.
    sums
        Of the regressors, the filtered series and, if they differ, the series.
    """

    breaks: list[int]
    data: WeightedRegression
    filtered: WeightedRegression
    extra: ExtraLags
    resid: Floats
    volatility: Floats
    outlyingness: Floats
    sums: RunMoments

    @classmethod
    def plain(cls, data: Regression) -> "Noise":
        """For data that need no weights and no extra lags. Their changes stand in for residuals."""
        ones, neqs = np.ones(len(data)), data.y.shape[1]
        changes = np.diff(data.y, axis=0, prepend=data.y[:1]).astype(np.float32) * 0.5**0.5
        same = WeightedRegression(data.x, data.y, data.n_fixed, data.has_const, ones)
        sums = RunMoments(data.x, data.y)
        return cls([], same, same, ExtraLags.none(neqs), changes, ones, ones, sums)

    @cached_property
    def transition(self) -> int:
        """How many rows after a break have lags that reach back across it."""
        return self.data.lags + self.extra.count

    @cached_property
    def shock_moments(self) -> tuple[Floats, Floats]:
        """The variance and the kurtosis of each series' weighted residuals."""
        rows = thinned(len(self.resid), FINE_SAMPLE_ROWS)
        squares = (self.data.weights[rows, None] * self.resid[rows]) ** 2
        variances = squares.mean(axis=0)
        squares += RANK_TOL * sum_squares(self.data.y[rows].astype(float)) / len(squares) + 1e-100
        return variances, sum_squares(squares) / len(squares) / squares.mean(axis=0) ** 2

    def regime(self, start: int, stop: int) -> slice:
        """The rows from a break at `start` to `stop`, less its transition."""
        return regime_rows(start, stop, self.transition)

    def moments(self, runs: list[slice], filtered: bool = True) -> tuple[Floats, Floats, Floats]:
        """`X'X`, `X'Y` and `Y'Y`, each with an entry for every one of the `runs` of rows."""
        count = 2 if filtered or not self.extra.count else 3
        grams, (x, y) = np.array([self.sums.over(rows, count) for rows in runs]), self._columns
        y = y if count == 2 else slice(y.stop, None)
        return grams[:, x, x].copy(), grams[:, x, y].copy(), grams[:, y, y].copy()

    def extra_moments(self, runs: list[slice]) -> tuple[Floats, Floats, Floats]:
        """`X'E`, `Y'E` and `E'E` in all `runs`, where the extra lags took `E` out to leave `Y`."""
        gram, (x, y) = np.sum([self.sums.over(rows, 3) for rows in runs], axis=0), self._columns
        on_extra = gram[:, y.stop :] - gram[:, y]
        return on_extra[x], on_extra[y], on_extra[y.stop :] - on_extra[y]

    @property
    def _columns(self) -> tuple[slice, slice]:
        size, neqs = self.data.x.shape[1], self.data.y.shape[1]
        return slice(size), slice(size, size + neqs)

    def extra_part(self, rows: slice) -> Floats | None:
        """What the extra lags took out of these rows, if there are any."""
        return self.data.y[rows] - self.filtered.y[rows] if self.extra.count else None


def _residuals(
    data: Regression, weights: Floats | None, breaks: list[int], transition: int, workers: Workers
) -> Floats:
    resid = np.empty(data.y.shape, np.float32)

    def fit(ends: tuple[int, int]) -> None:
        rows = regime_rows(*ends, transition)
        part = data.cut(rows.start, rows.stop)
        moments = part.moments(None if weights is None else weights[rows])
        coefs = working_fit(*moments, len(part), data.n_fixed)
        whole, out = data.cut(*ends), resid[slice(*ends)]
        np.subtract(whole.y, times(whole.x, coefs), out=out)
        out *= np.sqrt(len(part) / residual_dof(len(part), coefs)).astype(np.float32)

    workers.map(fit, pairwise([0, *breaks, len(data)]))
    return resid


def describe_noise(
    data: Regression, breaks: list[int], jumps: list[int], workers: Workers
) -> Noise:
    """Fit each regime of the standardised `data`, and weight the rows by what is left.

    The `jumps` in level are kept out of the serial dependence, whether they are breaks or not.
    """
    sample = thinned(len(data), FINE_SAMPLE_ROWS)
    discrete = np.mean(data.y[sample] == 0, axis=0) > 0.5  # at its median most of the time

    def judge(resid: Floats, weights: Floats, lags: int) -> tuple[Floats, ...]:
        squares = np.einsum("t,ti,ti->i", weights[sample] ** 2, data.y[sample], data.y[sample])
        rounding = np.sqrt(RANK_TOL * squares / (weights[sample] @ weights[sample]))
        rounding[rounding == 0] = np.sqrt(RANK_TOL)
        to_white = shock_whitener(resid, weights, rounding)
        volatility, outlyingness = volatility_and_outlyingness(resid, to_white, rounding, discrete)
        return (
            to_white,
            volatility,
            outlyingness,
            row_weights(volatility, outlyingness, breaks, lags),
        )

    weights: Floats = np.ones(len(data))
    for refit in range(_MOST_REFITS):
        resid = _residuals(data, weights if refit else None, breaks, data.lags, workers)
        earlier = weights
        to_white, volatility, outlyingness, weights = judge(resid, earlier, data.lags)
        if np.max(earlier / weights) < (
            10 if refit else 2
        ):  # no row had far too much say in the fit
            break

    regimes = [slice(*ends) for ends in pairwise(sorted({0, *breaks, *jumps, len(data)}))]
    extra = extra_lags(data, resid, weights, to_white, regimes)
    if not extra.count:
        ready = weighted(data, weights)
        sums = RunMoments(ready.x, ready.y)
        return Noise(breaks, ready, ready, extra, resid, volatility, outlyingness, sums)
    rest, transition = replace(data, y=extra.removed(data)), data.lags + extra.count
    weights = row_weights(volatility, outlyingness, breaks, transition)
    resid = _residuals(rest, weights, breaks, transition, workers)
    _, volatility, outlyingness, weights = judge(resid, weights, transition)
    ready = weighted(data, weights)
    filtered = replace(ready, y=rest.y * weights[:, None].astype(rest.y.dtype))
    sums = RunMoments(ready.x, filtered.y, ready.y)
    return Noise(breaks, ready, filtered, extra, resid, volatility, outlyingness, sums)
