"""The test for a change in the coefficients somewhere in a stretch."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pwvar._arrays import Floats, reciprocal, spans
from pwvar._workers import Workers
from pwvar.detection.cusum import UNITS_A_CELL, Grid, Scan, calibrate, search_grid
from pwvar.detection.flips import flip_cusums, random_signs
from pwvar.detection.levels import level_gain, with_level_date
from pwvar.detection.search import Search
from pwvar.detection.serial import block_contrasts, drift_inflation, serial_inflation, without_break
from pwvar.detection.stretch import Stretch
from pwvar.detection.sums import column_totals, product_sums
from pwvar.detection.windows import oddest_window

_FEW_PAIRS = 100
_PAIRS_A_TASK = 4096
_NO_EVIDENCE = 0.2
_MOVED = 10.0  # a squared CUSUM this far beyond chance is taken for a break, not for dependence
_LEVEL_THRESHOLD = 2.0
_LEAST_TOTAL = 0.4  # of the sum of squares that a product of independent columns has


class CoefficientSearch(Search):
    """Searches for breaks in the coefficients."""

    def grid(self, stretch: Stretch, min_size: int) -> Grid:
        """Coarser where there are many coefficients, since each date costs a pass over them."""
        spacing = 0.3 if stretch.pairs > _PAIRS_A_TASK else 0.2
        return with_level_date(stretch, search_grid(len(stretch.x), min_size, spacing))

    def hints(self, stretch: Stretch) -> tuple[int, ...]:
        """The ends of a short regime. Stage 2 has already looked closely at a short segment."""
        if len(stretch.x) < min(20 * self.min_size, len(self.data)):
            return ()
        return oddest_window(stretch, self.min_size, len(self.data))

    def test(self, stretch: Stretch, grid: Grid) -> Iterator[Scan]:
        """CUSUMs of `x * resid`, against those with the signs of runs of rows flipped.

        Each regressor and equation has a CUSUM, scaled by the data's own sums of squares. Their
        sum finds dense changes, their maximum a single one, and their excess over a threshold
        those between. The constants and the own lags, where changes are most common, are also
        summed apart. Flipping keeps every dependence between series and any volatility.
        """
        flips, few = _Flips(stretch, grid, self.workers), stretch.pairs <= _FEW_PAIRS
        squares, resampled = flips.draw((self.seed, 0), 256 if few else 64)
        gain = level_gain(stretch, grid)[:, None, :] if stretch.data.has_const else None
        rough = calibrate(flips.statistics(squares, gain), resampled, grid.dates)
        if rough.pvalue > _NO_EVIDENCE:  # the allowances can only raise it
            yield rough
            return
        squares /= flips.inflation(squares, int(rough.by_date.argmin()))
        observed = flips.statistics(squares, gain)
        yield calibrate(observed, resampled, grid.dates)
        _, more = flips.draw((self.seed, 1), 192 if stretch.pairs <= _PAIRS_A_TASK else 64)
        yield calibrate(observed, np.hstack([resampled, more]), grid.dates)


def _excess(squares: Floats, threshold: float) -> Floats:
    return np.maximum(squares - threshold, 0).sum(axis=(1, 2))


def _share_before(values: Floats, grid: Grid) -> Floats:
    """Dates by columns: the part of each column's sum of squares that lies before the date."""
    mass = column_totals(values, grid.edges)[1]
    return (mass[grid.tried] * reciprocal(mass[-1])).astype(np.float32)


class _Flips:
    """One stretch, cut into the units of rows whose signs are flipped."""

    def __init__(self, stretch: Stretch, grid: Grid, workers: Workers) -> None:
        self.stretch, self.grid, self.workers = stretch, grid, workers
        starts, lengths = grid.edges[:-1, None], np.diff(grid.edges)[:, None]
        inner = starts + lengths * np.arange(UNITS_A_CELL) // UNITS_A_CELL
        self.units = np.append(inner, grid.edges[-1])
        self.threshold = max(1.0, float(np.log(stretch.pairs)))
        self.shares = _share_before(stretch.x, grid)
        elapsed = (grid.dates / len(stretch.x)).astype(np.float32)[:, None]
        loudness = _share_before(stretch.resid, grid)
        self.loud_before, self.loud_after = loudness / elapsed, (1 - loudness) / (1 - elapsed)

        size, tasks = stretch.x.shape[1], -(-stretch.pairs // _PAIRS_A_TASK)
        self.tasks = spans(size, -(-size // tasks))
        self.sums, self.totals, self.weights = zip(*workers.map(self._sum, self.tasks), strict=True)
        data = stretch.data
        lagged = np.arange(data.n_fixed, data.x.shape[1])
        self.own = (lagged, (lagged - data.n_fixed) % data.y.shape[1])

    def _sum(self, regressors: slice) -> tuple[Floats, Floats, Floats]:
        """`x * resid` by unit, its sum of squares, and one over its CUSUM's variance by date."""
        sums = product_sums(self.stretch.x, self.stretch.resid, self.units, regressors)
        totals = np.einsum("uji,uji->ji", sums, sums)
        share = self.shares[:, regressors, None]
        variance = share * (self.loud_after - self.loud_before)[:, None]
        variance += self.loud_before[:, None]
        # With skewed shocks a calm run has a one-sided sum, so no side may count as calm.
        np.maximum(variance, 1, out=variance)
        variance *= share * (1 - share) + 1e-6
        variance *= totals + 1e-6
        return sums, totals, np.reciprocal(variance, out=variance)

    def _own_lags(self, parts: Sequence[Floats]) -> Floats:
        """Of arrays by task, the entries where a series meets its own lag."""
        rows, columns = self.own
        within = ((task.start <= rows) & (rows < task.stop) for task in self.tasks)
        pieces = zip(parts, self.tasks, within, strict=True)
        return np.hstack(
            [part[:, rows[at] - task.start, columns[at], None] for part, task, at in pieces]
        )

    def draw(self, seed: tuple[int, int], draws: int) -> tuple[Floats, Floats]:
        """The observed squared CUSUMs, and each statistic's maximum over dates in each draw."""
        data, signs = self.stretch.data, random_signs(seed, len(self.units) - 1, draws)

        def flip(
            sums: Floats, weights: Floats, regressors: Any, threshold: float = self.threshold
        ) -> tuple[Floats, Floats]:
            shares = self.shares[:, regressors]
            return flip_cusums(sums, shares, weights, self.grid.tried.start, signs, threshold)

        parts = zip(self.sums, self.weights, self.tasks, strict=True)
        results = self.workers.map(lambda part: flip(*part), parts)
        flipped = np.array([resampled for _, resampled in results])
        resampled = [*flipped[:, :2].sum(axis=0), flipped[:, 2].max(axis=0)]
        if data.has_const:
            level = (self.sums[0][:, :1], self.weights[0][:, :1], slice(1))
            resampled.append(flip(*level, _LEVEL_THRESHOLD)[1][1])
        if data.lags:
            own = (self._own_lags(self.sums), self._own_lags(self.weights), self.own[0])
            resampled.append(flip(*own)[1][0])
        return np.hstack([squares for squares, _ in results]), np.array(resampled).max(axis=1)

    def statistics(self, squares: Floats, gain: Floats | None) -> Floats:
        """The observed statistics by date; `gain` is the `level_gain`, if there is a constant."""
        observed = [squares.sum((1, 2)), _excess(squares, self.threshold), squares.max((1, 2))]
        if gain is not None:
            observed.append(_excess(gain * squares[:, :1], _LEVEL_THRESHOLD))
        if self.stretch.data.lags:
            observed.append(squares[:, self.own[0], self.own[1]].sum(axis=1))
        return np.array(observed)

    def inflation(self, squares: Floats, best: int) -> Floats:
        """By how much the flips understate each CUSUM's variance, given the `best` date's place."""
        stretch, data, dates = self.stretch, self.stretch.data, self.grid.dates
        row, peaks = int(dates[best]), squares[best].max(axis=1)
        if data.has_const:
            peaks[0] = np.inf
        moved = np.argsort(-peaks)[: 1 + min(row, len(data) - row) // 10]
        moved = moved[peaks[moved] > _MOVED + 2 * self.threshold]
        resid = without_break(stretch.resid, stretch.x[:, moved], row)
        families: list[Any] = [self.own] * bool(data.lags) + [0] * data.has_const
        # Among few products, the one that moved would set the allowance.
        sums = (
            [product_sums(stretch.x, resid, self.units, slice(None))]
            if stretch.pairs <= _FEW_PAIRS
            else self.sums
        )
        drift = drift_inflation(block_contrasts(sums, self.units, row), families)
        # Where two series of rare events never coincide, flips miss the chance that they might.
        drift *= np.maximum(_LEAST_TOTAL * len(resid) / (np.vstack(self.totals) + 1e-6), 1)
        inflation = serial_inflation(stretch.x, resid, self.units, dates)
        if stretch.pairs <= _FEW_PAIRS:  # the estimate is noisy, and lowest just when it matters
            inflation **= 1.5
        return np.maximum(inflation, drift, out=inflation)
