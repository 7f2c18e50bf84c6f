"""Shifts in the shock variances: breaks in the mean of the residuals' log sizes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pwvar._arrays import RANK_TOL, Floats, Regression, reciprocal, sum_squares
from pwvar._workers import Workers
from pwvar.detection.cusum import UNITS_A_CELL, Grid, Scan, calibrate
from pwvar.detection.levels import without_level_shift
from pwvar.detection.search import Search
from pwvar.detection.selection import Criterion
from pwvar.detection.serial import variance_ratio
from pwvar.detection.stretch import Stretch, working_fit

_DRAWS = 200
_MOST_CELLS = 100


def shock_sizes(data: Regression, weights: Floats, rows: list[int], workers: Workers) -> Regression:
    """`log(1 + residual^2 / (4 typical^2))` as a regression on a constant.

    `data` carries the row `weights`, and is fitted afresh between the coefficient breaks at
    `rows`. This is the loss of a t distribution with 4 degrees of freedom: it follows the
    square for ordinary shocks, and keeps a heavy tail from passing for a shift.
    """
    sizes = np.empty(data.y.shape)

    def fill(segment: tuple[int, int]) -> None:
        part, out = data.cut(*segment), sizes[slice(*segment)]
        nobs, (gram, cross, squares) = len(part), part.moments()
        coefs = working_fit(gram, cross, squares, nobs, data.n_fixed, honest=True)
        np.subtract(part.y, part.x @ coefs, out=out)
        dof = np.maximum(nobs - np.count_nonzero(coefs, axis=0), 1)
        out *= np.sqrt(nobs / dof) * (sum_squares(out) > RANK_TOL * squares)
        out /= weights[slice(*segment), None]
        np.abs(out, out=out)

    workers.map(fill, pairwise([0, *rows, len(data)]))
    sizes *= reciprocal(np.sqrt(2 * np.pi) * sizes.mean(axis=0))
    np.log1p(np.square(sizes, out=sizes), out=sizes)
    return Regression(np.ones((len(data), 1)), sizes, n_fixed=1, has_const=True)


def _statistics(squares: Floats) -> Floats:
    """From squared CUSUMs whose last is the series' total: that one, the others' sum and maximum."""
    own = squares[..., :-1]
    return np.array([squares[..., -1], own.sum(axis=-1), own.max(axis=-1)])


class VarianceSearch(Search):
    """Searches the output of `shock_sizes`."""

    def propose(self) -> list[int]:
        """The least squares segmentation on an even grid, with a lenient penalty."""
        values = self.prepare(0, len(self.data)).resid
        nobs, neqs = values.shape
        cells = max(1, min(_MOST_CELLS, 2 * nobs // self.min_size, nobs))
        edges = np.arange(cells + 1) * nobs // cells
        sums = np.add.reduceat(values, edges[:-1])
        totals = np.vstack([np.zeros(neqs), np.cumsum(sums, axis=0)])
        inner = totals @ totals.T
        lengths = edges - edges[:, None]
        explained = (np.diag(inner) + np.diag(inner)[:, None] - 2 * inner) / np.maximum(lengths, 1)
        costs = np.where(lengths >= min(self.min_size, nobs), -explained, np.inf)
        noise = np.median(sum_squares(np.diff(sums, axis=0).T)) if cells > 1 else 0.0
        dispersion = max(1.0, noise * cells / (2 * nobs * neqs))
        omega = dispersion * (neqs + 2 * np.sqrt(neqs * np.log(nobs)) + np.log(nobs))
        return Criterion(edges, costs, omega).best()

    def test(self, stretch: Stretch, grid: Grid) -> Iterator[Scan]:
        """CUSUMs of each series and of their total, against those of rows drawn at random.

        Sizes are skewed, so signs cannot be flipped; but they are light tailed, so the rows
        can stand in for one another.
        """
        nobs = len(stretch.resid)
        values = np.column_stack([stretch.resid, stretch.resid.sum(axis=1)])
        values -= (np.ones(nobs, np.float32) @ values) / nobs
        values *= reciprocal(np.sqrt(sum_squares(values) / nobs))
        share = (grid.dates / nobs).astype(np.float32)[:, None, None]

        def squared_cusums(cell_sums: Floats) -> Floats:
            for cell in range(1, len(cell_sums)):
                cell_sums[cell] += cell_sums[cell - 1]
            cusums = cell_sums[grid.tried] - share * cell_sums[-1]
            return cusums**2 / (nobs * share * (1 - share))

        observed = squared_cusums(np.add.reduceat(values, grid.edges[:-1])[:, None])[:, 0]
        best = grid.dates[observed.sum(axis=1).argmax()]
        observed /= variance_ratio(without_level_shift(values, stretch.x[:, 0], best))

        lengths = np.diff(grid.edges).astype(np.float32)
        rng = np.random.default_rng(self.seed)
        picks = rng.integers(nobs, size=(UNITS_A_CELL, len(lengths), _DRAWS))
        drawn = values.take(picks[0], axis=0)
        for pick in picks[1:]:
            drawn += values.take(pick, axis=0)
        drawn *= np.sqrt(lengths / UNITS_A_CELL)[:, None, None]
        resampled = _statistics(squared_cusums(drawn)).max(axis=1)
        yield calibrate(_statistics(observed), resampled, grid.dates)
