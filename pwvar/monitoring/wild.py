"""Wild observations among the new ones, and the evidence that they come too often."""

from bisect import bisect_left

import numpy as np
from scipy.special import betaln

from pwvar._arrays import Floats, Ints, reciprocal
from pwvar.monitoring.baseline import Baseline
from pwvar.monitoring.innovations import CLIP, WILD, to_unit_size

_SEVERAL = 3
_MEMORY = 10  # rows, whose volatility raises the bar
_MEDIAN_SQUARE = 0.455  # of a Gaussian shock
_ROUNDING = 1e-9  # of a series' size: any larger move is wild in one that was constant
_JEFFREYS = 0.5  # the prior's counts, of wild rows and of others
_ALIKE = 0.8  # the least cosine between the errors that one shift in level leaves


class WildRows:
    """Tells the rows with a shock far beyond those of the latest variance regime.

    It watches every equation, even one whose series has been constant.

    Attributes
    ----------
    rows
        The wild ones so far. Only those that are wild in an equation that may break are evidence.
    """

    def __init__(self, base: Baseline) -> None:
        resid, data, self._equations = (
            base.every_resid[base.variance_start :],
            base.data,
            base.equations,
        )
        rounding = _ROUNDING * np.abs(data.y).max(axis=0)
        rounding[rounding == 0] = _ROUNDING
        scale = np.maximum(reciprocal(to_unit_size(resid)), rounding)
        self._to_unit, self._params = 1 / scale, base.every_params
        self._slopes, self._level = self._params[data.n_fixed :], 1.0
        self._errors: Floats = np.zeros(len(self._slopes))  # of the wild rows among the lags
        count = np.sum(np.abs(resid * self._to_unit)[:, self._equations].max(axis=1) > WILD)
        self._counts = count + _JEFFREYS, len(resid) - count + _JEFFREYS
        self.rows: list[int] = []
        self._counted: list[int] = []
        self._shocks: list[Floats] = []

    def take(self, row: int, x: Floats, y: Floats) -> None:
        """The next `row`. It is not wild if it only fails to follow a wild lag."""
        resid = y - x @ self._params
        errors = np.array([resid, resid + self._errors @ self._slopes])
        shocks = errors * self._to_unit
        best, level = int(np.square(shocks).sum(axis=1).argmin()), max(self._level, 1.0)
        beyond = np.abs(shocks) > WILD * level**0.5
        if wild := bool(beyond.any(axis=1).all()):
            self.rows.append(row)
        if beyond[:, self._equations].any(axis=1).all():
            self._counted.append(row)
            self._shocks.append(np.where(self._equations, shocks[best], 0.0))
        squares = shocks[best, self._equations] ** 2
        # A wild row may be the first of a shift in variance, if most of its shocks are large.
        typical = (
            min(np.median(squares) / _MEDIAN_SQUARE, CLIP**2 * level) if wild else squares.mean()
        )
        self._level += (typical - self._level) / _MEMORY
        self._errors = np.concatenate([errors[1] * wild, self._errors])[: len(self._errors)]

    def factors(self, starts: list[int], rows: Floats) -> Floats:
        """For runs of so many `rows`: the log Bayes factor of any rate, against the sample's."""
        wild = len(self._counted) - np.searchsorted(self._counted, starts)
        counts, others = self._counts
        usual = betaln(counts + wild, others + rows - wild) - betaln(counts, others)
        return np.where(wild < _SEVERAL, -np.inf, betaln(1 + wild, 1 + rows - wild) - usual)

    def explain(self, start: int) -> tuple[int, bool, Ints]:
        """Of those from `start` on: the first; whether they are a shift in level; their series."""
        first = bisect_left(self._counted, start)
        rows, shocks = self._counted[first:], np.array(self._shocks[first:])
        sizes = np.abs(shocks).max(axis=0)
        directions = shocks / np.abs(shocks).max(axis=1, keepdims=True)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        shift = rows[-1] - rows[0] + 1 == len(rows) and (directions @ directions.T).min() > _ALIKE
        return rows[0], bool(shift), np.argsort(-sizes, kind="stable")[: np.sum(sizes > WILD)]
