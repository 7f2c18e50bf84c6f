"""The date of one break, and how uncertain it is."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats, Regression
from pwvar.detection.stretch import whitener
from pwvar.solvers.stepwise import SubsetSearch

_HELD_OUT = 0.1  # of each side
_MOST_HELD_OUT = 200
_FIRST_REACH = 600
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
    would hold the break wherever it stands.
    """

    def __init__(self, data: Regression, low: int, high: int) -> None:
        self.data, self.low, self.high = data, low, high
        sides = (data.cut(0, low), data.cut(high, len(data)))
        grams = [side.x.T @ side.x for side in sides]
        crosses = [side.x.T @ side.y for side in sides]
        outer = sides[0].y.T @ sides[0].y + sides[1].y.T @ sides[1].y
        raw_squares = np.diag(grams[0] + grams[1])
        self.means = np.zeros(len(raw_squares))
        if data.has_const:  # so that a slope can change without the constant
            self.means[1:] = (grams[0][0, 1:] + grams[1][0, 1:]) / raw_squares[0]
            for gram, cross in zip(grams, crosses, strict=True):
                gram -= np.outer(self.means, gram[0])
                gram -= np.outer(gram[:, 0], self.means)
                cross -= np.outer(self.means, cross[0])
        counts = (low, len(data) - high)
        nobs = sum(counts)
        self.coefs = _sparse_regimes(grams, crosses, np.diag(outer), nobs, data.n_fixed)

        slopes = [c - g @ b for g, c, b in zip(grams, crosses, self.coefs, strict=True)]
        explained = sum(b.T @ (c + s) for b, c, s in zip(self.coefs, crosses, slopes, strict=True))
        self.to_resid = whitener(outer - (explained + explained.T) / 2, nobs, np.diag(outer))

        # Changes too small to be selected one by one still add up: shrink them, do not drop them.
        self.to_x = whitener(grams[0] + grams[1], nobs, raw_squares)
        masses = [np.maximum(np.einsum("ja,ja->a", self.to_x, g @ self.to_x), 1.0) for g in grams]
        self.steps = [1 / masses[0], -1 / masses[1]]
        self.remainder = sum(
            step[:, None] * (self.to_x.T @ slope @ self.to_resid)
            for step, slope in zip(self.steps, slopes, strict=True)
        )
        squares = (self.remainder**2).sum(axis=1) @ (1 / (self.steps[0] - self.steps[1]))
        pairs = self.remainder.size
        self.kept = max(0.0, 1 - (pairs + 2 * np.sqrt(2 * pairs)) / max(squares, 1.0))
        if np.array_equal(*self.coefs):
            self.kept = max(self.kept, 0.1)
        self.lean = masses[1] / (masses[0] + masses[1])

    def log_odds(self, start: int, stop: int, row: int) -> Floats:
        """For each row in the range, the log odds that it follows the earlier regime."""
        part = self.data.cut(start, stop)
        x = part.x - np.outer(part.x[:, 0], self.means)
        early, late = ((part.y - x @ coefs) @ self.to_resid for coefs in self.coefs)
        if self.kept:
            x = x @ self.to_x
            fitted = (slice(max(self.low - start, 0)), slice(max(self.high - start, 0), None))
            owns = [resid[rows].copy() for resid, rows in zip((early, late), fitted, strict=True)]
            for resid, lean in ((early, self.lean), (late, self.lean - 1)):
                resid -= self.kept * (x * lean) @ self.remainder
                for rows, own, step in zip(fitted, owns, self.steps, strict=True):
                    resid[rows] += self.kept * (x[rows] ** 2 @ (lean * step))[:, None] * own
        gap = late - early
        actual = np.vstack([early[: row - start], late[row - start :]])
        noise = np.einsum("ti,ti->t", np.clip(actual, -_HUBER, _HUBER), gap)
        spread = _long_run_squares(noise) / max(np.vdot(gap, gap), 1e-300)
        return (_huber(late) - _huber(early)) * _CAUTION / max(spread, 1.0)


def _sparse_regimes(
    grams: list[Floats], crosses: list[Floats], squares: Floats, nobs: int, n_fixed: int
) -> list[Floats]:
    """Each regime's coefficients, selected among those that act before, after or throughout."""
    size, both = len(grams[0]), grams[0] + grams[1]
    gram = np.zeros((3, size, 3, size))
    gram[0, :, 0] = both
    for side in (1, 2):
        gram[0, :, side] = gram[side, :, 0] = gram[side, :, side] = grams[side - 1]
    cross = np.vstack([crosses[0] + crosses[1], *crosses])
    search = SubsetSearch(gram.reshape(3 * size, -1), cross, squares, nobs, n_fixed)
    common, early, late = search.solve(2 * np.log(1 + size * len(squares))).reshape(3, size, -1)
    return [common + early, common + late]


def _huber(resid: Floats) -> Floats:
    clipped = np.clip(resid, -_HUBER, _HUBER)
    return np.einsum("ti,ti->t", clipped, resid - 0.5 * clipped)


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


def date_break(data: Regression, row: int, min_size: int) -> Dating:
    """Move a break from `row` to the median of its posterior, refitting as it moves."""
    nobs, reach = len(data), _FIRST_REACH
    for _ in range(_PASSES):
        low = row - min(int(_HELD_OUT * row), _MOST_HELD_OUT)
        high = row + min(int(_HELD_OUT * (nobs - row)), _MOST_HELD_OUT)
        contrast = _Contrast(data, low, high)
        while True:
            start, stop = max(0, row - reach), min(nobs, row + reach)
            first, last = max(start, min_size), min(stop, nobs - min_size)
            log_odds = contrast.log_odds(start, stop, row)[first - start : last - start]
            dating = _posterior(log_odds, first)
            earliest, latest = dating.first, dating.first + len(dating.chances) - 1
            if (start == 0 or earliest > start + reach // 4) and (
                stop == nobs or latest < stop - reach // 4
            ):
                break
            reach *= 4
        settled = (low + row) // 2 <= dating.row <= (row + high + 1) // 2
        row = dating.row
        if settled:
            break
    return dating
