"""The test for a change in the coefficients somewhere in a stretch."""

import numpy as np

from pwvar._arrays import Floats, reciprocal, spans
from pwvar._workers import Workers
from pwvar.detection.cusum import UNITS_A_CELL, Grid, Scan, calibrate
from pwvar.detection.flip_kernel import flip_cusums
from pwvar.detection.serial import ScoreMemory, level_gain, without_level_shift
from pwvar.detection.stretch import Stretch

_PAIRS_A_TASK = 4096


def _excess_threshold(pairs: int) -> float:
    return max(1.0, float(np.log(pairs)))


def _summarise(squares: Floats, threshold: float) -> Floats:
    """The kernel's three statistics, by date, of observed squared CUSUMs."""
    flat = squares.reshape(len(squares), -1)
    return np.array([flat.sum(1), np.maximum(flat - threshold, 0).sum(1), flat.max(1)])


class _Flips:
    """The units of one stretch and their random signs."""

    def __init__(self, stretch: Stretch, grid: Grid, rng: np.random.Generator) -> None:
        self.stretch, self.grid = stretch, grid
        starts, lengths = grid.edges[:-1, None], np.diff(grid.edges)[:, None]
        inner = starts + lengths * np.arange(UNITS_A_CELL) // UNITS_A_CELL
        self.units = np.append(inner, grid.edges[-1])
        pairs = stretch.x.shape[1] * stretch.resid.shape[1]
        draws = 512 if pairs <= 128 else 256 if pairs <= 1024 else 128
        bits = rng.integers(2, size=(inner.size, draws), dtype=np.int8)
        self.signs = (2 * bits - 1).astype(np.float32)
        self.signs[:, -1] = 1.0
        mass = np.add.reduceat(stretch.x**2, grid.edges[:-1]).cumsum(axis=0)
        self.shares = mass[grid.tried] * reciprocal(mass[-1])

    def sums(self, regressors: slice) -> Floats:
        xt, resid = self.stretch.x[:, regressors].T, self.stretch.resid
        sums = np.empty((len(self.units) - 1, len(xt), resid.shape[1]), np.float32)
        bounds = self.units.tolist()
        for out, start, stop in zip(sums, bounds, bounds[1:], strict=False):
            np.dot(xt[:, start:stop], resid[start:stop], out=out)
        return sums

    def cusums(self, sums: Floats, shares: Floats, threshold: float) -> tuple[Floats, Floats]:
        """The observed squared CUSUMs, and the three statistics by date and draw."""
        draws = self.signs.shape[1]
        running = np.zeros((len(self.grid.edges), draws + 1), np.float32)
        observed = np.empty((len(shares), *sums.shape[1:]), np.float32)
        resampled = np.zeros((3, len(shares), draws), np.float32)
        problem = (np.ascontiguousarray(sums), np.ascontiguousarray(shares), self.grid.tried.start)
        flip_cusums(*problem, self.signs, np.float32(threshold), running, observed, resampled)
        return observed, resampled[:, :, :-1]


def scan_coefficients(
    stretch: Stretch, grid: Grid, rng: np.random.Generator, workers: Workers
) -> Scan:
    """Test for no change against a change at any date of the grid.

    Each regressor and equation has a CUSUM of `x * resid`, normalised by its own sum of
    squares. Their sum finds dense changes, their maximum a single one, and their excess over
    a threshold those between. The constants and the own lags, where changes are most
    common, are also summed apart. Flipping the signs of whole units of rows keeps every
    dependence between series and any pattern of volatility.
    """
    data, flips = stretch.data, _Flips(stretch, grid, rng)
    size, neqs = stretch.x.shape[1], stretch.resid.shape[1]
    resid, observed, resampled = stretch.resid, [], []
    if data.has_const:
        const = slice(0, 1)
        level, flipped = flips.cusums(flips.sums(const), flips.shares[:, const], 2.0)
        level *= level_gain(stretch, grid.edges, grid.tried)[:, None, :]
        resid = without_level_shift(resid, stretch.x[:, 0], grid.dates[level.sum((1, 2)).argmax()])
    memory = ScoreMemory(stretch.x, resid, flips.units, grid.dates)
    if data.has_const:
        observed.append(_summarise(level / memory.inflation(const), 2.0)[1])
        resampled.append(flipped[1])

    threshold = _excess_threshold(size * neqs)
    own_sums = np.zeros((len(flips.units) - 1, size, 1), np.float32)
    own_squares = np.zeros((len(grid.dates), size), np.float32)

    def scan(regressors: slice) -> tuple[Floats, Floats]:
        sums = flips.sums(regressors)
        squares, flipped = flips.cusums(sums, flips.shares[:, regressors], threshold)
        squares /= memory.inflation(regressors)
        lagged = np.arange(max(regressors.start, data.n_fixed), regressors.stop)
        own = (slice(None), lagged - regressors.start, (lagged - data.n_fixed) % neqs)
        own_sums[:, lagged, 0], own_squares[:, lagged] = sums[own], squares[own]
        return _summarise(squares, threshold), flipped

    parts = workers.map(scan, spans(size, _PAIRS_A_TASK // neqs))
    for found, kept in zip(zip(*parts, strict=True), (observed, resampled), strict=True):
        stacked = np.array(found)
        kept += [stacked[:, 0].sum(axis=0), stacked[:, 1].sum(axis=0), stacked[:, 2].max(axis=0)]
    if data.lags and neqs > 2:
        observed.append(own_squares.sum(axis=1))
        resampled.append(flips.cusums(own_sums, flips.shares, threshold)[1][0])
    return calibrate(np.array(observed), np.array(resampled).max(axis=1), grid.dates)
