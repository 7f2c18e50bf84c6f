"""A CUSUM of `x * resid` for every coefficient, and its copies with signs flipped."""

import numpy as np

from pwvar._arrays import Floats, aligned_zeros, reciprocal, spans
from pwvar._jit import kernel
from pwvar._workers import Workers
from pwvar.detection.no_break import NoBreakFit
from pwvar.detection.significance.grid import BLOCKS_PER_CELL, Grid
from pwvar.detection.sums import matching_sums, outer_sums

# Of the variance that a product of independent columns has. Where two series of rare events
# never coincide, flipping signs misses the chance that they might have.
LEAST_VARIANCE = 0.5
_COEFS_PER_TASK = 4096
_MOST_KEPT = 2**22  # block sums; more are quicker to compute again than to hold in memory
_TINY = 1e-6


@kernel
def _standardise(
    sums: Floats,
    shares: Floats,
    variances: Floats,
    first: int,
    least: float,
    work: Floats,
    precisions: Floats,
    observed: Floats,
) -> None:
    """Fill `precisions`, and add up the data's own families by date as `observed`.

    `variances[side, date, equation]` are the residuals' on each side, relative to the whole.
    """
    whole, totals, running = work[0], work[1], work[2]
    for i in range(sums.shape[1]):
        for j in range(len(whole)):
            whole[j], totals[j], running[j] = 0.0, _TINY, 0.0
        for block in range(len(sums)):
            for j in range(len(whole)):
                whole[j] += sums[block, i, j]
                totals[j] += sums[block, i, j] * sums[block, i, j]
        for date in range(len(shares)):
            stop = BLOCKS_PER_CELL * (first + date + 1)
            for block in range(stop - BLOCKS_PER_CELL if date else 0, stop):
                for j in range(len(whole)):
                    running[j] += sums[block, i, j]
            before, after = variances[0, date, i], variances[1, date, i]
            equation = sparse = 0.0
            for j in range(len(whole)):
                share = shares[date, j]
                # With skewed shocks a calm run has a one-sided sum, so no side may count as calm.
                variance = max(before + share * (after - before), 1.0) * totals[j]
                precisions[date, i, j] = precision = 1 / (variance * (share * (1 - share) + _TINY))
                square = (
                    (running[j] - share * whole[j]) ** 2 * precision * min(totals[j] / least, 1.0)
                )
                equation += square
                sparse += square**4
            observed[0, date] += equation
            observed[1, date] += sparse
            observed[2, date] += equation**4


@kernel
def _flip(
    sums: Floats,
    shares: Floats,
    precisions: Floats,
    first: int,
    signs: Floats,
    running: Floats,
    equation: Floats,
    dense: Floats,
    sparse: Floats,
    by_equation: Floats,
) -> None:
    # Each loop over the draws reads and writes separate arrays, or it would not vectorise.
    cells, draws = len(running) - 1, running.shape[1]
    for i in range(sums.shape[1]):
        for j in range(sums.shape[2]):
            for cell in range(cells):
                u = 4 * cell
                a, b, c, d = sums[u, i, j], sums[u + 1, i, j], sums[u + 2, i, j], sums[u + 3, i, j]
                for m in range(draws):
                    step = a * signs[u, m] + b * signs[u + 1, m]
                    step += c * signs[u + 2, m] + d * signs[u + 3, m]
                    running[cell + 1, m] = running[cell, m] + step
            for date in range(shares.shape[0]):
                cell, share, precision = first + date + 1, shares[date, j], precisions[date, i, j]
                for m in range(draws):
                    cusum = running[cell, m] - share * running[cells, m]
                    square = cusum * cusum * precision
                    fourth = square * square
                    equation[date, m] += square
                    sparse[date, m] += fourth * fourth
        for date in range(shares.shape[0]):
            for m in range(draws):
                square = equation[date, m]
                fourth = square * square
                dense[date, m] += square
                by_equation[date, m] += fourth * fourth
                equation[date, m] = 0.0


def flipped_cusums(
    sums: Floats, shares: Floats, precisions: Floats, first: int, signs: Floats
) -> Floats:
    """By date and draw: the sum of `z^2`, that of `z^8`, and that of each equation's `sum(z^2)^4`.

    Parameters
    ----------
    sums
        Blocks by equations by regressors: `x * resid` summed over a block.
    shares
        Dates by regressors: the part of the regressor's sum of squares before the date.
    precisions
        Dates by equations by regressors: one over each CUSUM's variance.
    first
        The cell, of four blocks, that ends at the first date.
    signs
        Blocks by draws.
    """
    out = aligned_zeros((4, len(shares), signs.shape[1]), np.float32)
    running = aligned_zeros((len(sums) // BLOCKS_PER_CELL + 1, signs.shape[1]), np.float32)
    _flip(sums, shares, precisions, first, signs, running, *out)
    return out[1:]


def _shares_before(values: Floats, grid: Grid) -> Floats:
    """Dates by columns: the part of each column's sum of squares that lies before the date."""
    running = matching_sums(values, values, grid.edges).cumsum(axis=0)
    return (running[grid.tried] * reciprocal(running[-1])).astype(np.float32)


def _families(parts: list[Floats]) -> Floats:
    dense, *peaks = np.sum(parts, axis=0, dtype=float)
    return np.array([dense, *np.sqrt(np.sqrt(peaks))])


class Cusums:
    """The score for a change in each coefficient alone, which needs no more rows than regressors.

    The sum of their squares finds dense changes, their largest a single one, and the largest
    sum in an equation a change in that equation.
    """

    def __init__(self, fit: NoBreakFit, resid: Floats, grid: Grid, workers: Workers) -> None:
        self._x, self._resid, self._grid, self._workers = fit.x, resid, grid, workers
        self._shares, before = (_shares_before(values, grid) for values in (fit.x, resid))
        (nobs, neqs), tasks = resid.shape, -(-fit.n_coefs // _COEFS_PER_TASK)
        elapsed = grid.dates[:, None] / nobs
        self._variances = np.array([before / elapsed, (1 - before) / (1 - elapsed)])
        self._groups = spans(neqs, -(-neqs // tasks))
        self._kept: dict[int, tuple[Floats, Floats, Floats]] = {}
        self._keep = fit.n_coefs * len(grid.blocks) <= _MOST_KEPT
        seen = workers.map(lambda equations: self._prepared(equations)[2], self._groups)
        # Centring takes two degrees of freedom out of the blocks, and so out of the flips.
        self.observed = _families(seen) * max(1 - 2 / nobs, 0.0)

    def _prepared(self, equations: slice) -> tuple[Floats, Floats, Floats]:
        """The block sums of these `equations`, their CUSUMs' precisions, and the observed sums."""
        if equations.start in self._kept:
            return self._kept[equations.start]
        grid, least = self._grid, LEAST_VARIANCE * len(self._x)
        sums = outer_sums(np.ascontiguousarray(self._resid[:, equations]), self._x, grid.blocks)
        precisions = np.empty((len(self._shares), *sums.shape[1:]), np.float32)
        work, seen = np.empty((3, sums.shape[2])), np.zeros((3, len(precisions)))
        variances = self._variances[:, :, equations].copy()
        _standardise(sums, self._shares, variances, grid.tried.start, least, work, precisions, seen)
        if self._keep:
            self._kept[equations.start] = sums, precisions, seen
        return sums, precisions, seen

    def flipped(self, signs: Floats) -> Floats:
        """Families by dates by draws, from `signs` that are blocks by draws."""

        def flip(equations: slice) -> Floats:
            sums, precisions, _ = self._prepared(equations)
            return flipped_cusums(sums, self._shares, precisions, self._grid.tried.start, signs)

        return _families(self._workers.map(flip, self._groups))
