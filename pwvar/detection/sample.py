"""A run of rows made ready for the criterion, by one fit with no break."""

from dataclasses import dataclass, replace

import numpy as np

from pwvar._arrays import Floats, less_fit, reciprocal, sum_squares, weighted_gram
from pwvar._cached import cached_property
from pwvar._least_squares import pseudo_inverse
from pwvar._regression import Regression
from pwvar.detection.noise.describe import Noise, describe_noise, judge_noise
from pwvar.detection.noise.serial import ADDED_LAGS, OwnLags
from pwvar.detection.noise.weights import row_weights
from pwvar.detection.noise.whitening import whitener
from pwvar.detection.partition.gains import Gains
from pwvar.detection.partition.rule import Rule
from pwvar.detection.regression import is_wide, lasso_fit, working_fit
from pwvar.detection.standardise import standardise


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
        Whether the common fit left nothing but rounding error.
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


def _common_shock(noise: Noise) -> Floats:
    """The shocks' strongest factor, if any, as a sum of whitened series. Whitening hides it."""
    gram = weighted_gram(noise.resid, noise.weights)
    strong = whitener(gram, len(noise.resid), factors=True)[:, len(gram) :]
    common = noise.to_white.T @ gram @ strong[:, -1:]
    return common / np.linalg.norm(common, axis=0)


def _whitened(data: Regression, to_white: Floats) -> Regression:
    """Transform the series and their lags. The lags of series with no equation stay as they are."""
    x = data.x.copy()
    for lag in range(data.lags):
        first = data.n_fixed + lag * data.n_lagged
        own = slice(first, first + len(to_white))
        x[:, own] = data.x[:, own] @ to_white
    return replace(data, x=x, y=data.y @ to_white)


def _wide_fit(data: Regression, white: Regression, noise: Noise) -> Floats:
    """Fit the `white` regression by two lassos, of which the first is on the original `data`.

    Links between series are sparse before whitening, and the effects of common factors after it.
    Whatever the fit misses of either, the bootstrap lacks, and so it would pass for a break.
    """
    coefs = lasso_fit(data, noise.weights) @ noise.to_white
    neqs = data.y.shape[1]
    own_series = coefs[data.n_fixed :].reshape(data.lags, data.n_lagged, neqs)[:, :neqs]
    inverse = pseudo_inverse(noise.to_white.T @ noise.to_white) @ noise.to_white.T
    own_series[:] = inverse @ own_series
    rest = replace(white, y=less_fit(white.y, white.x, coefs))
    return coefs + lasso_fit(rest, noise.weights)


def prepare(data: Regression, eta: float | None) -> Sample:
    """Weight, whiten and fit the rows."""
    data = standardise(data)
    noise = describe_noise(data)
    exact = bool(sum_squares(noise.resid).max() < len(data) * 1e-10)
    common = _common_shock(noise) if data.lags else noise.to_white[:, :0]
    white = _whitened(data, noise.to_white)
    wide = is_wide(white, noise.weights)
    coefs = _wide_fit(data, white, noise) if wide else working_fit(white, noise.weights)
    noise = replace(noise, plain=white, resid=less_fit(white.y, white.x, coefs))
    rule = Rule.of(white, noise.resid, noise.weights, eta, common, wide)
    return _ready(noise, coefs, coefs.T[:, :0], rule, noise.resid[:, :0], exact)
