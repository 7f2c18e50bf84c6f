"""The test for a change in the coefficients somewhere in a stretch."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pwvar._arrays import Floats, reciprocal, spans
from pwvar._workers import Workers
from pwvar.detection.cusum import UNITS_A_CELL, Grid, Scan, calibrate
from pwvar.detection.flips import flip_cusums, random_signs
from pwvar.detection.levels import level_gain, without_level_shift
from pwvar.detection.search import Search
from pwvar.detection.serial import block_contrasts, drift_inflation, serial_inflation
from pwvar.detection.stretch import Stretch

_PAIRS_A_TASK = 4096
_LEVEL_THRESHOLD = 2.0


class CoefficientSearch(Search):
    """Searches for breaks in the coefficients."""

    def test(self, stretch: Stretch, grid: Grid) -> Iterator[Scan]:
        """CUSUMs of `x * resid`, against those with the signs of runs of rows flipped.

        Each regressor and equation has a CUSUM, normalised by its own sum of squares. Their
        sum finds dense changes, their maximum a single one, and their excess over a threshold
        those between. The constants and the own lags, where changes are most common, are also
        summed apart. Flipping keeps every dependence between series and any volatility.
        """
        flips, rng = _Flips(stretch, grid, self.workers), np.random.default_rng(self.seed)
        squares, resampled = flips.draw(rng, 256 if stretch.pairs <= 100 else 64)
        observed = flips.statistics(squares)
        yield calibrate(observed, resampled, grid.dates)
        _, more = flips.draw(rng, 192 if stretch.pairs <= _PAIRS_A_TASK else 64)
        yield calibrate(observed, np.hstack([resampled, more]), grid.dates)


def _excess(squares: Floats, threshold: float) -> Floats:
    return np.maximum(squares - threshold, 0).sum(axis=(1, 2))


class _Flips:
    """One stretch, cut into the units of rows whose signs are flipped."""

    def __init__(self, stretch: Stretch, grid: Grid, workers: Workers) -> None:
        self.stretch, self.grid, self.workers = stretch, grid, workers
        starts, lengths = grid.edges[:-1, None], np.diff(grid.edges)[:, None]
        inner = starts + lengths * np.arange(UNITS_A_CELL) // UNITS_A_CELL
        self.units = np.append(inner, grid.edges[-1])
        size, self.neqs = stretch.x.shape[1], stretch.resid.shape[1]
        self.threshold = max(1.0, float(np.log(stretch.pairs)))
        cells = (stretch.x[start:stop] for start, stop in pairwise(grid.edges.tolist()))
        mass = np.cumsum([np.einsum("tj,tj->j", cell, cell) for cell in cells], axis=0)
        self.shares = mass[grid.tried] * reciprocal(mass[-1])
        self.tasks = spans(size, -(-size // -(-stretch.pairs // _PAIRS_A_TASK)))
        self.sums = workers.map(self._unit_sums, self.tasks)

    def _unit_sums(self, regressors: slice) -> Floats:
        xt, resid = self.stretch.x[:, regressors].T, self.stretch.resid
        sums = np.empty((len(self.units) - 1, len(xt), self.neqs), np.float32)
        for out, (start, stop) in zip(sums, pairwise(self.units.tolist()), strict=True):
            np.dot(xt[:, start:stop], resid[start:stop], out=out)
        return sums

    def _own_lags(self, values: Floats, regressors: slice) -> Floats:
        """Of an array by regressors and equations, where a series meets its own lag."""
        n_fixed = self.stretch.data.n_fixed
        lagged = np.arange(max(regressors.start, n_fixed), regressors.stop)
        return values[:, lagged - regressors.start, (lagged - n_fixed) % self.neqs]

    def draw(self, rng: np.random.Generator, draws: int) -> tuple[Floats, Floats]:
        """The observed squared CUSUMs, and each statistic's maximum over dates in each draw."""
        data, signs = self.stretch.data, random_signs(rng, len(self.units) - 1, draws)
        parts = list(zip(self.sums, self.tasks, strict=True))

        def flip(sums: Floats, regressors: slice, threshold: float) -> tuple[Floats, Floats]:
            shares = self.shares[:, regressors]
            return flip_cusums(sums, shares, self.grid.tried.start, signs, threshold)

        results = self.workers.map(lambda part: flip(*part, self.threshold), parts)
        flipped = np.array([resampled for _, resampled in results])
        resampled = [*flipped[:, :2].sum(axis=0), flipped[:, 2].max(axis=0)]
        if data.has_const:
            resampled.append(flip(self.sums[0][:, :1], slice(1), _LEVEL_THRESHOLD)[1][1])
        if data.lags:
            own = np.hstack([self._own_lags(*part) for part in parts])[:, :, None]
            resampled.append(flip(own, slice(data.n_fixed, None), self.threshold)[1][0])
        return np.hstack([squares for squares, _ in results]), np.array(resampled).max(axis=1)

    def statistics(self, squares: Floats) -> Floats:
        """The observed statistics by date, from squared CUSUMs that are deflated in place."""
        stretch, data, dates = self.stretch, self.stretch.data, self.grid.dates
        resid = stretch.resid
        if data.has_const:
            gain = level_gain(stretch, self.grid)[:, None, :]
            shift = dates[(gain * squares[:, :1]).sum(axis=(1, 2)).argmax()]
            resid = without_level_shift(resid, stretch.x[:, 0], shift)
        drift = drift_inflation(np.vstack([block_contrasts(s, self.units) for s in self.sums]))
        squares /= np.maximum(serial_inflation(stretch.x, resid, self.units, dates), drift)
        observed = [squares.sum((1, 2)), _excess(squares, self.threshold), squares.max((1, 2))]
        if data.has_const:
            observed.append(_excess(gain * squares[:, :1], _LEVEL_THRESHOLD))
        if data.lags:
            observed.append(self._own_lags(squares, slice(0, squares.shape[1])).sum(axis=1))
        return np.array(observed)
