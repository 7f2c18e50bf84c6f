"""The likelihood ratio for a break at one date.

Flipping signs can get no more evidence from a regime than from as many coin tosses as it has
rows. This grows without limit with the size of the break.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc

from pwvar._arrays import RANK_TOL, Floats, products, reciprocal, sum_squares, times
from pwvar.detection.noise.describe import Noise
from pwvar.detection.noise.serial import LEAST_NOISE, mean_reversions, persistence_bias
from pwvar.detection.noise.whitening import whitener
from pwvar.detection.regression import (
    least_squares,
    needs_selection,
    net_of,
    unexplained,
    working_fit,
)
from pwvar.solvers.stepwise import fit_support

# A unit root shifts the far tail of the ratio by about this times its `persistence_bias`,
# beyond the added degrees of freedom. The benchmark of the test's level checks it.
_UNIT_ROOT_SHIFT = 10.0
_PERSISTENCE_REACH = 500  # rows on each side, which give a root to about 0.01
_NO_EVIDENCE = 0.05  # before the allowances for lags, which can only raise a p-value
_MEAN_SCREEN = 1e-3  # the ratio has to reach a far smaller p-value than this to count
_TAIL_DOF = 4  # a jump has to be unlikely even for shocks with tails as heavy as this t law's
_JUMP_ODDS = 20.0  # and it counts only beyond these odds, so that no jump costs nothing
_MOST_KURTOSIS = 6.0  # twice the Gaussian; beyond it, a few rows carry a series' whole variance
_LEAST_VARIANCE = 0.25  # of a series' usual one: a short run of counts can be fitted exactly


@dataclass(frozen=True)
class _Alternative:
    """The first `count` regressors change. Equations are taken `singly`, or else jointly."""

    count: int
    singly: bool = False
    sparse: bool = False


class LikelihoodRatio:
    """The fits with and without a break at `row`, on the rows from `start` to `stop`."""

    def __init__(self, noise: Noise, start: int, row: int, stop: int) -> None:
        self.noise, self.sides = noise, [noise.regime(start, row), noise.regime(row, stop)]
        self.grams, self.crosses, self.outers = noise.moments(self.sides)
        self.gram, self.cross = self.grams.sum(axis=0), self.crosses.sum(axis=0)
        self.squares = np.einsum("sii->i", self.outers)
        self.lengths = np.array([side.stop - side.start for side in self.sides])
        self.row, self.nobs = row, int(self.lengths.sum())

    def pvalue(self, dispersion: float) -> float:
        """The least over the alternatives that the rows allow; it takes the date as known."""
        chances = [self._pvalues(one, dispersion) for one in self._alternatives(singly=False)]
        return min((len(each) * float(each.min()) for each in chances), default=1.0)

    def by_equation(self) -> list[Floats]:
        """Each equation's p-value, under each alternative."""
        return [self._pvalues(one, 1.0) for one in self._alternatives(singly=True)]

    def _alternatives(self, singly: bool) -> list[_Alternative]:
        size, n_fixed, found = len(self.gram), self.noise.data.n_fixed, []
        shifts = n_fixed and (singly or self._means_differ())
        if shifts and self.nobs >= 2 * (size + n_fixed):
            found.append(_Alternative(n_fixed, singly))
        if shifts and needs_selection(self.nobs, size, n_fixed):
            found.append(_Alternative(n_fixed, singly=True, sparse=True))
        if size > n_fixed and 2 * self.lengths.min() >= 3 * size:
            found.append(_Alternative(size, singly))
        return found

    def _means_differ(self) -> bool:
        """Whether the fixed regressors alone could have changed: a new constant moves a mean."""
        data, masses = self.noise.data, self.grams[:, 0, 0]
        if data.n_fixed > data.has_const or not data.lags:
            return True
        means = self.crosses[:, 0] / masses[:, None]
        variances = (self.squares - masses @ means**2) / self.nobs + RANK_TOL * self.squares
        squares = (means[0] - means[1]) ** 2 * reciprocal(variances * (1 / masses).sum())
        return bool(squares.max() > chdtri(1, _MEAN_SCREEN / len(squares)))

    def _fits(self, alternative: _Alternative) -> tuple[Floats, Floats, float]:
        """The coefficients with no break, those on each side, and their number an equation."""
        count, neqs = alternative.count, self.cross.shape[1]
        gram = np.empty((len(self.gram) + count,) * 2)
        gram[:count, :count], gram[count:, count:] = self.grams[1, :count, :count], self.gram
        gram[:count, count:], gram[count:, :count] = self.grams[1, :count], self.grams[1, :, :count]
        cross = np.vstack([self.crosses[1, :count], self.cross])
        if alternative.sparse:
            # Both fits get the same lags, a series' own first among them, so they are nested.
            support = working_fit(gram, cross, self.squares, self.nobs, 2 * count) != 0
            support[: 2 * count] = support[2 * count + np.arange(neqs), np.arange(neqs)] = True
            null = fit_support(self.gram, self.cross, support[count:])
            coefs = fit_support(gram, cross, support)
        else:
            null, coefs = self._least_squares, least_squares(gram, cross)
        split = np.array([coefs[count:], coefs[count:]])
        split[1, :count] += coefs[:count]
        return null, split, np.count_nonzero(coefs) / neqs

    @cached_property
    def _least_squares(self) -> Floats:
        return least_squares(self.gram, self.cross)

    def _reversions(self, null: Floats, to_white: Floats) -> Floats:
        """Of what the lags add to each whitened equation of the fit `null`."""
        first = max(self.sides[0].start, self.row - _PERSISTENCE_REACH)
        rows = slice(first, min(self.sides[1].stop, self.row + _PERSISTENCE_REACH))
        near, extra = self.noise.data.cut(rows.start, rows.stop), self.noise.extra_part(rows)
        fitted = times(near.x, null @ to_white)
        if extra is not None:
            fitted += times(extra, to_white)
        return mean_reversions(net_of(near.x[:, : near.n_fixed], fitted), near.weights, self.nobs)

    @cached_property
    def _extra_moments(self) -> tuple[Floats, Floats, Floats]:
        return self.noise.extra_moments(self.sides)

    def _extra_gain(self, null: Floats, to_white: Floats) -> Floats | float:
        """What each whitened equation of `null` gains by rescaling the extra lags.

        They were fitted with the break, which would otherwise get the credit for persistence.
        The rows outside the window hold their scale in place.
        """
        if not self.noise.extra.count:
            return 0.0
        on_x, on_y, own = (moment @ to_white for moment in self._extra_moments)
        slopes, fixed = null @ to_white, slice(self.noise.data.n_fixed)
        fit_on_x = self.gram @ slopes

        def paired(left: Floats, right: Floats) -> Floats:
            return np.einsum("ji,ji->i", left, right)

        levels = [least_squares(self.gram[fixed, fixed], one[fixed]) for one in (on_x, fit_on_x)]
        extras = paired(to_white, own) - paired(levels[0], on_x[fixed])
        overlap = paired(slopes, on_x) - paired(levels[1], on_x[fixed])
        fits = np.maximum(paired(slopes, fit_on_x) - paired(levels[1], fit_on_x[fixed]), 0.0)
        rounding = LEAST_NOISE * self.nobs
        inside = np.maximum(extras - overlap**2 / (fits + rounding), 0.0)
        outside = self.noise.extra.variance * (len(self.noise.data) - self.nobs)
        pull = paired(to_white, on_y) - paired(slopes, on_x)
        return pull**2 / (inside + outside + rounding)

    def _pvalues(self, alternative: _Alternative, dispersion: float) -> Floats:
        """One for each equation, or one for all."""
        nobs, lengths, count = self.nobs, self.lengths, alternative.count
        null, split, used = self._fits(alternative)
        within = unexplained(self.grams, self.crosses, self.outers, split)
        without = unexplained(self.gram, self.cross, self.outers.sum(axis=0), null)
        variances, kurtosis = self.noise.shock_moments
        lack = np.maximum(_LEAST_VARIANCE * nobs * variances - np.einsum("sii->i", within), 0)
        floor = np.diag(lack + RANK_TOL * self.squares)
        grams = np.concatenate(
            [within + floor * (lengths / nobs)[:, None, None], [without + floor]]
        )
        if alternative.singly:
            group, to_white = 1, np.diag(np.sqrt(nobs * reciprocal(np.einsum("sii->i", grams[:2]))))
            squares = np.einsum("sii->si", grams) * to_white.diagonal() ** 2
        else:
            group, to_white = len(floor), whitener(grams[0] + grams[1], nobs, np.zeros(len(floor)))
            squares = np.einsum("ji,sji->si", to_white, grams @ to_white)

        precision, dof = reciprocal(squares[0] + squares[1]), max(nobs - used, 1.0)
        # As in Welch's test, a short and volatile regime makes the difference less certain.
        dofs = np.maximum(lengths - count - (used - 2 * count) * lengths / nobs, 1.0)
        unequal = np.maximum((lengths[::-1] / nobs / dofs) @ squares[:2] * precision * dof, 1.0)
        factors = dof / (unequal * np.maximum(kurtosis / _MOST_KURTOSIS, 1.0) * dispersion)
        jumps = self._jump_chances(null, split[1], to_white * np.sqrt(dof / nobs), group)

        def chances(gain: Floats | float, bias: Floats | float, roots: Floats | float) -> Floats:
            growth = (squares[2] - gain) * precision
            ratios = (factors * np.log(np.where(growth > 0, growth, 1.0))).reshape(-1, group)
            df = group * (count + bias * min(count, self.noise.data.n_fixed + group))
            ratio = ratios.sum(axis=1) - _UNIT_ROOT_SHIFT * bias * roots
            return chdtrc(df, np.maximum(ratio, 0.0)) * jumps

        plain = chances(0.0, 0.0, 0.0)
        if not self.noise.transition or plain.min() * len(plain) > _NO_EVIDENCE:
            return plain
        gain, reversions = self._extra_gain(null, to_white), self._reversions(null, to_white)
        bias = persistence_bias(reversions, group).reshape(-1, group).mean(axis=1)
        # Among many persistent series, each one that is selected is a spurious regression more.
        roots = np.count_nonzero(null[count:], axis=0) if alternative.sparse else 1 / group
        return chances(gain, bias, roots)

    def _jump_chances(self, null: Floats, after: Floats, to_white: Floats, group: int) -> Floats:
        """How unlikely the transition is as shocks with no break, given how it looks with one.

        It fits the break if it follows the new dynamics, or if it is already at the new level.
        """
        data, later, fixed = self.noise.data, self.sides[1], slice(self.noise.data.n_fixed)
        rows = slice(self.row, later.start)
        if self.row == later.start:
            return np.ones(1)
        # The weights may have taken the transition for an outlier. Here it counts in full.
        near, volatility = (
            data.cut(later.start, min(later.stop, later.start + _PERSISTENCE_REACH)),
            self.noise.volatility,
        )
        usual = np.max(near.weights * volatility[later.start : later.start + len(near)])
        restore = (usual / (volatility[rows] * data.weights[rows]))[:, None]
        x, y = data.x[rows] * restore, self.noise.filtered.y[rows] * restore

        def log_tails(shocks: Floats) -> Floats:
            squares = np.square(shocks).reshape(len(x), -1, group).mean(axis=2)
            return np.log(fdtrc(group, _TAIL_DOF, squares) + 1e-300)

        surprise = log_tails((y - x @ null) @ to_white)
        if surprise.sum(axis=0).min() > -np.log(_JUMP_ODDS):
            return np.ones(1)
        near_fixed = near.x[:, fixed].astype(float)
        levels = least_squares(products(near_fixed), products(near_fixed, near.y))
        spread = sum_squares(near.y - near_fixed @ levels) + RANK_TOL * self.squares
        at_level = (data.y[rows] * restore - x[:, fixed] @ levels) * np.sqrt(
            len(near) * reciprocal(spread)
        )
        explained = np.maximum(log_tails((y - x @ after) @ to_white), log_tails(at_level))
        return np.exp(np.minimum((surprise - explained).sum(axis=0) + np.log(_JUMP_ODDS), 0.0))
