"""A run of rows made ready for the criterion, by one fit with no break."""

from dataclasses import dataclass, replace

import numpy as np

from pwvar._arrays import Floats, less_fit, reciprocal, sum_squares, weighted_gram
from pwvar._cached import cached_property
from pwvar._regression import Regression
from pwvar.detection.noise.describe import Noise, describe_noise, judge_noise, rare_events
from pwvar.detection.noise.serial import ADDED_LAGS, OwnLags
from pwvar.detection.noise.weights import gaussian_reach, robust_scale, row_weights
from pwvar.detection.noise.whitening import whitener
from pwvar.detection.partition.gains import Gains
from pwvar.detection.partition.rule import Rule
from pwvar.detection.regression import needs_selection, working_fit
from pwvar.detection.standardise import standardise

_LEAST_NOISE = 1e-4  # of a series' size


@dataclass(frozen=True)
class Sample:
    """The whitened regression, and what the common fit leaves of it.

    Attributes
    ----------
    noise
        Its `plain` regression is whitened, and its `resid` are those before any added lags.
    coefs, serial
        The common fit, and by equation the coefficients of the added lags' part.
    table
        The weighted regressors, residuals and added lags' part, as the `rule` takes them.
    exact
        Whether the common fit left nothing, so that the shocks are only those added.
    """

    noise: Noise
    coefs: Floats
    serial: Floats
    rule: Rule
    table: Floats
    exact: bool

    def __len__(self) -> int:
        return self.table.shape[1]

    @cached_property
    def gains(self) -> Gains:
        return Gains(self.rule, self.table)

    @property
    def x(self) -> Floats:
        return self.table[0, :, : self.rule.size]

    @property
    def resid(self) -> Floats:
        return self.table[0, :, self.rule.size : self.rule.size + self.rule.neqs]

    @property
    def added_lags(self) -> int:
        return ADDED_LAGS if self.rule.need else 0

    def with_added_lags(self, breaks: list[int]) -> "Sample":
        """With lags of the residuals, as far as they help inside the regimes between `breaks`."""
        own, data, resid = OwnLags(self.noise), self.noise.plain, self.noise.resid
        if not (need := own.need(breaks)):
            return self
        coefs, fitted = own.fit()
        noise = judge_noise(data, (), resid - need * fitted, self.noise.weights)
        longer = row_weights(noise.volatility, noise.outlyingness, (), own.depth)
        noise = replace(noise, resid=resid, weights=np.minimum(noise.weights, longer / need))
        rule = replace(self.rule, need=need)
        return _ready(noise, self.coefs, need * coefs, rule, fitted, self.exact)


def _ready(
    noise: Noise, coefs: Floats, serial: Floats, rule: Rule, added: Floats, exact: bool
) -> Sample:
    table = rule.table(noise.plain, noise.weights, noise.resid, added)
    rule.refit(table[None])
    resid = table[:, rule.size : rule.size + rule.neqs]
    resid *= np.sqrt(len(table) * reciprocal(sum_squares(resid)))
    return Sample(noise, coefs, serial, rule, table[None], exact)


def _transformed(data: Regression, y: Floats, lags: Floats) -> Regression:
    """With new series, and new values for their lags, which are by row, lag and series."""
    x = data.x.copy()
    for lag in range(data.lags):
        x[:, data.n_fixed + lag * data.n_lagged :][:, : y.shape[1]] = lags[:, lag]
    return replace(data, x=x, y=y)


def _lags(data: Regression) -> Floats:
    table = data.x[:, data.n_fixed :].reshape(len(data), data.lags, data.n_lagged)
    return table[..., : data.y.shape[1]]


def _with_shocks(data: Regression, sizes: Floats) -> Regression:
    """With fixed noise of these `sizes` added to the series."""
    dither = sizes * np.random.default_rng(0).standard_normal((data.lags + len(data), len(sizes)))
    rows = data.lags + np.arange(len(data))
    earlier = dither[rows[:, None] - np.arange(1, data.lags + 1)]
    return _transformed(data, data.y + dither[rows], _lags(data) + earlier)


def _with_factor_outliers(noise: Noise, loadings: Floats) -> Noise:
    """A shock that is mild in each of many series can be wild in their common factor."""
    sizes = np.abs(noise.resid @ loadings / noise.volatility)
    far = sizes * reciprocal(robust_scale(sizes[:, None])) / gaussian_reach(1, len(sizes))
    far = np.maximum(noise.outlyingness, far)
    weights = row_weights(noise.volatility, far, (), noise.plain.lags)
    to_white = judge_noise(noise.plain, (), noise.resid, weights).to_white
    return replace(noise, to_white=to_white, outlyingness=far, weights=weights)


def _common_shock(noise: Noise) -> Floats:
    """The shocks' strongest factor, if any, as a sum of whitened series. Whitening hides it."""
    gram = weighted_gram(noise.resid, noise.weights)
    strong = whitener(gram, len(noise.resid), factors=True)[:, len(gram) :]
    common = noise.to_white.T @ gram @ strong[:, -1:]
    return common / np.linalg.norm(common, axis=0)


def prepare(data: Regression, eta: float | None) -> Sample:
    """Weight, whiten and fit the rows."""
    data = standardise(data)
    noise = describe_noise(data)
    exact = bool(sum_squares(noise.resid).max() < len(data) * 1e-10)
    # A step with no noise is a unit root and one outlier. With any noise at all it is not.
    lacking = _LEAST_NOISE**2 - robust_scale(noise.resid, rare_events(data.y)) ** 2
    if lacking.max() > 0:
        data = _with_shocks(data, np.sqrt(np.maximum(lacking, 0)))
        noise = describe_noise(data)
    none = noise.to_white[:, :0]
    if needs_selection(len(data), data.x.shape[1], data.n_fixed):
        rule = Rule.of(data, noise.resid, noise.weights, eta, none)
        noise = _with_factor_outliers(noise, rule.loadings)
    common = _common_shock(noise) if data.lags else none
    lags = (_lags(data).swapaxes(0, 1) @ noise.to_white).swapaxes(0, 1)
    data = _transformed(data, data.y @ noise.to_white, lags)
    coefs = working_fit(data, noise.weights)
    noise = replace(noise, plain=data, resid=less_fit(data.y, data.x, coefs))
    rule = Rule.of(data, noise.resid, noise.weights, eta, common)
    return _ready(noise, coefs, coefs.T[:, :0], rule, noise.resid[:, :0], exact)
