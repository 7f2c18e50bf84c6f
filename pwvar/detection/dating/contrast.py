"""The regimes on the two sides of a break, and how far each row favours one of them."""

from functools import partial

import numpy as np

from pwvar._arrays import RANK_TOL, Bools, Floats, row_spans
from pwvar._jit import kernel
from pwvar._least_squares import pseudo_inverse, unexplained
from pwvar._regression import WeightedRegression
from pwvar.detection.noise.whitening import whitener
from pwvar.solvers.stepwise import SubsetSearch

_HUBER = 3.0  # standard deviations


def _select(
    grams: Floats, factors: Floats, nobs: int, n_fixed: int, crosses: Floats, squares: Floats
) -> tuple[Floats, Floats]:
    """Sparse coefficients that act throughout, and those that act on one side only.

    The regressors' principal components, `x @ factors`, are candidates too.
    """
    count, size = len(factors), sum(factors.shape)
    if size > count:
        crosses = np.concatenate([crosses, factors.T @ crosses], axis=1)
        grams = np.concatenate([grams, factors.T @ grams], axis=1)
        grams = np.concatenate([grams, grams @ factors], axis=2)
    (early, late), none = grams, np.zeros((size, size))
    gram = np.block([[early + late, early, late], [early, early, none], [late, none, late]])
    search = SubsetSearch(gram, np.vstack([crosses.sum(axis=0), *crosses]), squares, nobs, n_fixed)
    coefs = search.solve(2 * np.log(1 + count * len(squares))).reshape(-1, size, len(squares))
    coefs = coefs[:, :count] + factors @ coefs[:, count:]
    return coefs[0], coefs[1:]


def _factors_apart(gram: Floats, nobs: int) -> Floats:
    """A whitener whose last columns are the common factors, and whose others are free of them."""
    extended = whitener(gram, nobs, factors=True)
    own, factors = extended[:, : len(gram)], extended[:, len(gram) :]
    own -= factors @ (factors.T @ gram @ own) / nobs
    return extended


def _within_sides(grams: Floats, crosses: Floats, outers: Floats) -> tuple[Floats, Floats, Floats]:
    """The moments about each side's own means, which no shift in level can disturb."""
    masses = grams[:, :1, :1]
    within = grams - grams[:, :, :1] * grams[:, :1] / masses
    flat = np.einsum("sjj->sj", within) <= RANK_TOL * np.einsum("sjj->sj", grams)
    within[flat[:, None] | flat[..., None]] = 0.0
    y_means = crosses[:, :1] / masses
    within_crosses = (crosses - grams[:, :, :1] * y_means) * ~flat[..., None]
    return within, within_crosses, outers - masses * y_means.swapaxes(1, 2) * y_means


def _sparse_regimes(
    moments: tuple[Floats, Floats, Floats], factors: Floats, nobs: int, n_fixed: int
) -> tuple[Floats, Floats]:
    """A whitener of the shocks, and each side's coefficients for the whitened series."""
    grams, crosses, outers = moments
    select = partial(_select, grams, factors, nobs, n_fixed)
    common, changes = select(crosses, np.einsum("sii->i", outers))
    to_resid = _factors_apart(unexplained(*moments, common + changes).sum(axis=0), nobs)
    if to_resid.shape[1] == len(to_resid):
        return to_resid, (common + changes) @ to_resid
    # With a common shock, a coefficient kept in one equation and dropped in the next is a large
    # error. So the changes are selected again, the factor in an equation of its own.
    squares = np.diag(to_resid.T @ unexplained(*moments, common).sum(axis=0) @ to_resid)
    adjusted, changes = select((crosses - grams @ common) @ to_resid, squares)
    return to_resid, common @ to_resid + adjusted + changes


def _james_stein(wald: float, count: int) -> float:
    """Return the share of `count` estimates to keep: none, until they are clearly beyond noise."""
    return max(0.0, 1 - (count + 2 * np.sqrt(2 * count)) / max(wald, 1.0))


@kernel
def _compare(
    y: Floats,
    early: Floats,
    late: Floats,
    shares: Floats,
    fitted_late: Bools,
    after: Bools,
    out: Floats,
) -> None:
    """`Contrast.terms` from the regimes' fits, less `shares` of a row's own side's residual."""
    for t in range(len(y)):
        odds = noise = variance = 0.0
        for i in range(y.shape[1]):
            one, other = y[t, i] - early[t, i], y[t, i] - late[t, i]
            own = other if fitted_late[t] else one
            one, other = one + shares[0, t] * own, other + shares[1, t] * own
            kept, other_kept = min(max(one, -_HUBER), _HUBER), min(max(other, -_HUBER), _HUBER)
            odds += other_kept * (other - other_kept / 2) - kept * (one - kept / 2)  # Huber's loss
            noise += (other_kept if after[t] else kept) * (other - one)
            variance += (other - one) ** 2
        out[0, t], out[1, t], out[2, t] = odds, noise, variance


class Contrast:
    """Both regimes, fitted on the rows before `low` and from `high` on.

    Rows near the break are held out because a fit favours the rows it was given, which would
    hold the break wherever it stands. The regimes are `y @ to_resid = x @ coefs`, in which the
    shocks are uncorrelated. They differ only where the data say so, since every needless
    difference adds noise to the date.
    """

    def __init__(self, data: WeightedRegression, low: int, high: int) -> None:
        self.data, self.low, self.high = data, low, high
        nobs, size = len(data) - (high - low), data.x.shape[1]
        sides = data.cut(0, low), data.cut(high, len(data))
        moments = [(one.x.T @ one.x, one.x.T @ one.y, one.y.T @ one.y) for one in sides]
        grams, crosses, outers = map(np.array, zip(*moments, strict=True))
        outers += np.diag(RANK_TOL * np.einsum("sii->i", outers))
        raw_squares, self.means = np.einsum("sjj->j", grams), np.zeros(size)
        if data.has_const:
            within = _within_sides(grams, crosses, outers)
            # Centred, so that a slope can change without the constant.
            self.means[1:] = grams[:, 0, 1:].sum(axis=0) / raw_squares[0]
            grams -= self.means[:, None] * grams[:, :1]
            grams -= grams[:, :, :1] * self.means
            crosses -= self.means[:, None] * crosses[:, :1]
        else:
            within = (grams, crosses, outers)
        extended = whitener(grams.sum(axis=0), nobs, raw_squares, factors=True)
        self.to_x = np.ascontiguousarray(extended[:, :size])
        self.to_resid, self.coefs = _sparse_regimes(within, extended[:, size:], nobs, data.n_fixed)
        if data.lags:
            self._shrink_own_lags(within[0], within[1] @ self.to_resid)
        crosses = crosses @ self.to_resid
        if data.has_const:
            self._fit_constants(grams, crosses)
        self._shrink_the_rest(grams, crosses)

    def _shrink_own_lags(self, grams: Floats, crosses: Floats) -> None:
        """Add the changes in each series' own first lag that selection missed, shrunk as a group.

        Many series often lose or gain persistence together, each too faintly to be selected.
        """
        own = self.data.n_fixed + np.arange(len(self.to_resid))
        informations = grams[:, own[:, None], own] * (self.to_resid @ self.to_resid.T)
        scores = np.einsum("sia,ia->si", (crosses - grams @ self.coefs)[:, own], self.to_resid)
        covariances = np.array([pseudo_inverse(one) for one in informations])
        steps = np.einsum("sij,sj->si", covariances, scores)
        change = steps[0] - steps[1]
        wald = change @ pseudo_inverse(covariances.sum(axis=0)) @ change
        self.coefs[:, own] += _james_stein(wald, len(own)) * steps[..., None] * self.to_resid

    def _fit_constants(self, grams: Floats, crosses: Floats) -> None:
        """One for each side where they clearly differ, and else one for both."""
        masses = grams[:, 0, 0]
        levels = (crosses[:, 0] - (grams[:, :1] @ self.coefs)[:, 0]) / masses[:, None]
        penalty = 2 * np.log(1 + crosses[0].size)
        shifted = (levels[0] - levels[1]) ** 2 > penalty * (1 / masses).sum()
        self.coefs[:, 0] += np.where(shifted, levels, masses @ levels / masses.sum())

    def _shrink_the_rest(self, grams: Floats, crosses: Floats) -> None:
        """Changes too small to be selected one by one still add up: James and Stein's rule."""
        masses = np.maximum(np.einsum("ja,sja->sa", self.to_x, grams @ self.to_x), 1.0)
        signs = np.array([[1], [-1]])
        steps, leans = signs / masses, signs * masses[::-1] / masses.sum(axis=0)
        remainder = np.einsum("sj,sja->ja", steps, self.to_x.T @ (crosses - grams @ self.coefs))
        evidence = (remainder**2).sum(axis=1) @ (1 / (steps[0] - steps[1]))
        if np.array_equal(*self.coefs):
            kept = 1.0  # no change was selected, and the date must rest on something
        else:
            kept = _james_stein(evidence, len(self.to_x) * self.data.y.shape[1])
        self.leverages = kept * leans[:, None] * steps  # by regime, side fitted and regressor
        if kept:
            self.coefs += self.to_x @ (kept * leans[:, :, None] * remainder)

    def terms(self, start: int, stop: int, row: int) -> Floats:
        """For each row in the range: the log odds of the earlier regime, their noise if the break
        is at `row`, and the variance that the model implies for that noise."""
        part, runs = self.data.cut(start, stop), []
        for rows in row_spans(part.y):
            x, y = part.x[rows], np.dot(part.y[rows], self.to_resid)
            x, dates = x - x[:, :1] * self.means, start + np.arange(rows.start, rows.stop)
            shares = np.zeros((2, len(x)))
            if self.leverages.any():  # take each fitted row's own part in the remainder back out
                by_side = self.leverages @ np.dot(x, self.to_x).T ** 2
                shares = by_side[:, 0] * (dates < self.low) + by_side[:, 1] * (dates >= self.high)
            runs.append(np.empty((3, len(x))))
            fits = (np.dot(x, coefs) for coefs in self.coefs)
            _compare(y, *fits, shares, dates >= self.high, dates >= row, runs[-1])
        return np.hstack(runs)
