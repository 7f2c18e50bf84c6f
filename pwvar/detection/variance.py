"""Shifts in the shock variances: breaks in the mean of the residuals' log sizes."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from pwvar._arrays import Floats, Ints, reciprocal, sum_squares
from pwvar.detection.cusum import Grid, Scan, calibrate, search_grid
from pwvar.detection.search import Search
from pwvar.detection.selection import Criterion
from pwvar.detection.serial import variance_ratio, without_break
from pwvar.detection.stretch import Stretch

_DRAWS = (64, 192)  # at first, and if the verdict is then in doubt
_ROWS_DRAWN = 3
_MOST_PERMUTED = 64
_MOST_CELLS = 100
_PENALTY = 1.5  # for two statistics at once


def _with_total(stretch: Stretch) -> Floats:
    """The whitened sizes and, last, the plain ones' total; all centred and of unit size.

    The total enters by its rank, or one crash would outweigh years of raised volatility.
    """
    total = stretch.data.y @ np.ones(stretch.data.y.shape[1])
    _, places, counts = np.unique(total.astype(np.float32), return_inverse=True, return_counts=True)
    scores = ndtri((counts.cumsum() - counts / 2) / len(total)).astype(np.float32)
    values = np.column_stack([stretch.resid, scores[places]])
    values -= np.full(len(values), 1 / len(values), np.float32) @ values
    values *= reciprocal(np.sqrt(sum_squares(values) / len(values)))
    return values


def _segment_gains(sums: Floats, edges: Ints) -> Floats:
    """What a mean of its own would explain of each run of cells, beyond chance.

    The unit is a lenient penalty for one break, scaled by how much neighbouring cells differ.
    """
    nobs, (cells, neqs) = edges[-1], sums.shape
    totals = np.vstack([np.zeros(neqs), np.cumsum(sums, axis=0)])
    inner = totals @ totals.T
    explained = np.diag(inner) + np.diag(inner)[:, None] - 2 * inner
    explained /= np.maximum(edges - edges[:, None], 1)
    noise = np.median(sum_squares(np.diff(sums, axis=0).T)) if cells > 1 else 0.0
    explained /= max(1.0, noise * cells / (2 * nobs * neqs))
    return (explained - neqs) / (2 * np.sqrt(neqs * np.log(nobs)) + np.log(nobs))


def _statistics(squares: Floats) -> Floats:
    """The total's squared CUSUM, which comes last, and the sum and maximum of the others."""
    own = squares[..., :-1]
    return np.array([squares[..., -1], own.sum(axis=-1), own.max(axis=-1)])


def _random_cell_sums(
    values: Floats, lengths: Ints, draws: int, rng: np.random.Generator
) -> Floats:
    """Cells by draws by columns: a permutation if cells are rows, else a few rows scaled up."""
    if len(lengths) == len(values):
        return values.take(rng.random((draws, len(values))).argsort().T, axis=0)
    picks = rng.integers(len(values), size=(_ROWS_DRAWN, len(lengths), draws))
    sums = values.take(picks[0], axis=0)
    for pick in picks[1:]:
        sums += values.take(pick, axis=0)
    sums *= np.sqrt(lengths / _ROWS_DRAWN, dtype=np.float32)[:, None, None]
    return sums


class VarianceSearch(Search):
    """Searches the output of `shock_sizes`."""

    def grid(self, stretch: Stretch, min_size: int) -> Grid:
        """Every row of a short stretch, where a row or two is much of the evidence."""
        nobs = len(stretch.x)
        if nobs > _MOST_PERMUTED:
            return search_grid(nobs, min_size)
        return Grid(np.arange(nobs + 1), slice(min_size - 1, nobs - min_size))

    def propose(self) -> list[int]:
        """The least squares segmentation on an even grid, with a lenient penalty."""
        values = _with_total(self.whole)
        nobs = len(values)
        cells = max(1, min(_MOST_CELLS, 2 * nobs // self.min_size, nobs))
        edges = np.arange(cells + 1) * nobs // cells
        sums = np.add.reduceat(values, edges[:-1])
        gains = _segment_gains(sums[:, :-1], edges) + _segment_gains(sums[:, -1:], edges)
        costs = np.where(edges - edges[:, None] >= min(self.min_size, nobs), -gains, np.inf)
        return Criterion(edges, costs, _PENALTY).best()

    def test(self, stretch: Stretch, grid: Grid) -> Iterator[Scan]:
        """CUSUMs of each series and of their total, against those of rows drawn at random.

        Sizes are skewed, so signs cannot be flipped; but they are light tailed, so the rows
        can stand in for one another.
        """
        nobs, values = len(stretch.resid), _with_total(stretch)
        share = (grid.dates / nobs).astype(np.float32)[:, None, None]

        def squared_cusums(cell_sums: Floats) -> Floats:
            for cell in range(1, len(cell_sums)):
                cell_sums[cell] += cell_sums[cell - 1]
            cusums = cell_sums[grid.tried] - share * cell_sums[-1]
            return cusums**2 / (nobs * share * (1 - share))

        observed = squared_cusums(np.add.reduceat(values, grid.edges[:-1])[:, None])[:, 0]
        best = grid.dates[observed.sum(axis=1).argmax()]
        observed /= variance_ratio(without_break(values, stretch.x, best))

        rng, resampled = np.random.default_rng(self.seed), []
        for draws in _DRAWS:
            drawn = _random_cell_sums(values, np.diff(grid.edges), draws, rng)
            resampled.append(_statistics(squared_cusums(drawn)).max(axis=1))
            yield calibrate(_statistics(observed), np.hstack(resampled), grid.dates)
