"""The date of one break, and how uncertain it is."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pwvar._arrays import Floats, Regression, products
from pwvar.detection.stretch import whitener
from pwvar.solvers.stepwise import SubsetSearch

_HELD_OUT = 0.1  # of each side
_MOST_HELD_OUT = 200
_STRIDE = 600  # rows on each side that are looked at first
_PASSES = 3
_HUBER = 3.0
_CAUTION = 0.8  # the power on the likelihood, for having estimated both regimes
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Dating:
    """A break's row, and the chance that it lies at each row from `first` on."""

    row: int
    first: int
    chances: Floats

    @classmethod
    def known(cls, row: int) -> "Dating":
        return cls(row, row, np.ones(1))

    def shifted(self, rows: int) -> "Dating":
        return Dating(self.row + rows, self.first + rows, self.chances)

    def interval(self, alpha: float) -> tuple[int, int]:
        """The rows, ends included, that leave at most `alpha / 2` of the chance on each side."""
        low, high = np.searchsorted(np.cumsum(self.chances), [alpha / 2, 1 - alpha / 2])
        high = min(high, len(self.chances) - 1)
        return min(self.first + int(low), self.row), max(self.first + int(high), self.row)


class _Contrast:
    """Both regimes, fitted on the rows before `low` and from `high` on.

    Rows near the break are held out because a fit favours the rows it was given, which
    would hold the break wherever it stands. The regimes are `y @ to_resid = x @ coefs`, in
    which the shocks are uncorrelated.
    """

    def __init__(self, data: Regression, low: int, high: int) -> None:
        self.data, self.low, self.high = data, low, high
        sides = (data.cut(0, low), data.cut(high, len(data)))
        nobs, size = len(sides[0]) + len(sides[1]), data.x.shape[1]
        grams = np.array([products(side.x) for side in sides])
        crosses = np.array([products(side.x, side.y) for side in sides])
        outer = products(sides[0].y) + products(sides[1].y)
        raw_squares, self.means = np.diag(grams.sum(axis=0)), np.zeros(size)
        if data.has_const:  # so that a slope can change without the constant
            self.means[1:] = grams[:, 0, 1:].sum(axis=0) / raw_squares[0]
            grams -= self.means[:, None] * grams[:, :1]
            grams -= grams[:, :, :1] * self.means
            crosses -= self.means[:, None] * crosses[:, :1]

        extended = whitener(grams.sum(axis=0), nobs, raw_squares, factors=True)
        select = partial(_select, grams, extended[:, size:], nobs, data.n_fixed)
        common, changes = select(crosses, np.diag(outer))
        self.to_resid = _factors_apart(
            _unexplained(grams, crosses, outer, common + changes), nobs, np.diag(outer)
        )
        if self.to_resid.shape[1] > len(outer):
            # With a common shock, a coefficient kept in one equation and dropped in the next is a
            # large error. So the changes are selected again, the factor in an equation of its own.
            squares = np.diag(
                self.to_resid.T @ _unexplained(grams, crosses, outer, common) @ self.to_resid
            )
            adjusted, changes = select((crosses - grams @ common) @ self.to_resid, squares)
            self.coefs = common @ self.to_resid + adjusted + changes
        else:
            self.coefs = (common + changes) @ self.to_resid
        slopes = crosses @ self.to_resid - grams @ self.coefs

        # Changes too small to be selected one by one still add up: shrink them, do not drop them.
        self.to_x = np.ascontiguousarray(extended[:, :size])
        masses = np.maximum(np.einsum("ja,sja->sa", self.to_x, grams @ self.to_x), 1.0)
        steps, leans = [[1], [-1]] / masses, [[1], [-1]] * masses[::-1] / masses.sum(axis=0)
        remainder = np.einsum("sj,sja->ja", steps, self.to_x.T @ slopes)
        evidence = (remainder**2).sum(axis=1) @ (1 / (steps[0] - steps[1]))
        pairs = size * data.y.shape[1]
        kept = max(0.0, 1 - (pairs + 2 * np.sqrt(2 * pairs)) / max(evidence, 1.0))
        kept = max(kept, 0.1) if np.array_equal(*changes) else kept
        self.leverages = kept * leans[:, None] * steps  # by regime, side fitted and regressor
        if kept:
            self.coefs += self.to_x @ (kept * leans[:, :, None] * remainder)

    def terms(self, start: int, stop: int, row: int) -> Floats:
        """For each row in the range: the log odds of the earlier regime, their noise if the break
        is at `row`, and the variance that the model implies for that noise."""
        part = self.data.cut(start, stop)
        x, y = part.x - np.outer(part.x[:, 0], self.means), part.y @ self.to_resid
        resids = np.empty((2, *y.shape), np.float32)
        for resid, coefs in zip(resids, self.coefs, strict=True):
            np.subtract(y, x @ coefs, out=resid, casting="same_kind")
        if self.leverages.any():  # take each fitted row's own part in the remainder back out
            squares = (x @ self.to_x) ** 2
            fitted = (slice(max(self.low - start, 0)), slice(max(self.high - start, 0), None))
            for side, rows in enumerate(fitted):
                shares = (self.leverages[:, side] @ squares[rows].T).astype(np.float32)
                resids[:, rows] += shares[:, :, None] * resids[side, rows]
        clipped, gap = resids.clip(-_HUBER, _HUBER), resids[1] - resids[0]
        split = max(row - start, 0)
        actual = np.vstack([clipped[0, :split], clipped[1, split:]])
        early, late = np.einsum("sti,sti->st", clipped, resids - 0.5 * clipped)  # Huber's loss
        return np.array(
            [late - early, *(np.einsum("ti,ti->t", a, gap) for a in (actual, gap))], float
        )


def _factors_apart(gram: Floats, nobs: int, raw_squares: Floats) -> Floats:
    """A whitener whose last columns are the common factors, and whose others are free of them."""
    extended = whitener(gram, nobs, raw_squares, factors=True)
    own, factors = extended[:, : len(gram)], extended[:, len(gram) :]
    own -= factors @ (factors.T @ gram @ own) / nobs
    return extended


def _unexplained(grams: Floats, crosses: Floats, outer: Floats, coefs: Floats) -> Floats:
    """The residuals' Gram matrix, summed over both sides."""
    explained = (coefs.swapaxes(-1, -2) @ (2 * crosses - grams @ coefs)).sum(axis=0)
    return outer - (explained + explained.T) / 2


def _select(
    grams: Floats, factors: Floats, nobs: int, n_fixed: int, crosses: Floats, squares: Floats
) -> tuple[Floats, Floats]:
    """Sparse coefficients that act throughout, and those that act on one side only.

    The regressors' principal components, `x @ factors`, are candidates too.
    """
    count, size = len(factors), sum(factors.shape)
    crosses = np.concatenate([crosses, factors.T @ crosses], axis=1)
    grams = np.concatenate([grams, factors.T @ grams], axis=1)
    grams = np.concatenate([grams, grams @ factors], axis=2)
    gram = np.zeros((3, size, 3, size))
    gram[0, :, 0] = grams.sum(axis=0)
    for side in (1, 2):
        gram[0, :, side] = gram[side, :, 0] = gram[side, :, side] = grams[side - 1]
    cross = np.vstack([crosses.sum(axis=0), *crosses])
    search = SubsetSearch(gram.reshape(3 * size, -1), cross, squares, nobs, n_fixed)
    coefs = search.solve(2 * np.log(1 + count * len(squares))).reshape(3, size, -1)
    coefs = coefs[:, :count] + factors @ coefs[:, count:]
    return coefs[0], coefs[1:]


def _long_run_squares(values: Floats) -> float:
    """A sum of squares that allows for autocorrelation (Bartlett weights)."""
    reach = int(len(values) ** (1 / 3))
    window = np.convolve(values, np.ones(reach))
    return float(window @ window / reach)


def _posterior(log_odds: Floats, first: int) -> Dating:
    """With a flat prior; `log_odds` starts at row `first`, the earliest date allowed."""
    fit = np.concatenate([[0.0], np.cumsum(log_odds)])
    chances = np.exp(fit - fit.max())
    low, high = np.flatnonzero(chances > _NEGLIGIBLE)[[0, -1]]
    chances = chances[low : high + 1] / chances[low : high + 1].sum()
    median = int(np.searchsorted(np.cumsum(chances), 0.5))
    return Dating(first + int(low) + median, first + int(low), chances)


def _locate(contrast: _Contrast, row: int, min_size: int) -> Dating:
    """The posterior near `row`, looking further on any side where it does not die out."""
    nobs = len(contrast.data)
    start, stop = max(0, row - _STRIDE), min(nobs, row + _STRIDE)
    terms = contrast.terms(start, stop, row)
    while True:
        log_odds, noise, variance = terms
        # The likelihood is too sure by as much as its noise exceeds what the model implies.
        power = _CAUTION / max(_long_run_squares(noise) / (variance.sum() + 1e-300), 1.0)
        first, last = max(start, min_size), min(stop, nobs - min_size)
        dating = _posterior(power * log_odds[first - start : last - start], first)
        (earliest, latest), reach = dating.interval(1e-4), (stop - start) // 2
        if start > 0 and earliest < start + reach // 2:
            start, end = max(0, start - reach), start
            terms = np.hstack([contrast.terms(start, end, row), terms])
        elif stop < nobs and latest > stop - reach // 2:
            end, stop = stop, min(nobs, stop + reach)
            terms = np.hstack([terms, contrast.terms(end, stop, row)])
        else:
            return dating


def date_break(data: Regression, row: int, min_size: int) -> Dating:
    """Move a break from `row` to the median of its posterior, refitting as it moves."""
    for _ in range(_PASSES):
        low = row - min(int(_HELD_OUT * row), _MOST_HELD_OUT)
        high = row + min(int(_HELD_OUT * (len(data) - row)), _MOST_HELD_OUT)
        dating = _locate(_Contrast(data, low, high), row, min_size)
        if (low + row) // 2 <= dating.row <= (row + high + 1) // 2:
            break
        row = dating.row
    return dating
