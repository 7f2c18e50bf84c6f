"""Stage 2's lassos, `||Y - X B||^2 + sum penalty |B|` on a segment, from Gram matrices."""

import numpy as np

from pwvar._arrays import RANK_TOL, Floats, Ints, sum_squares
from pwvar._jit import kernel
from pwvar._workers import SERIAL, Workers
from pwvar.exceptions import ConvergenceWarning, warn
from pwvar.solvers.active_set import descend_on_support
from pwvar.solvers.problems import SegmentPenalty

_SWEEPS_A_ROUND = 300
_ROUNDS = 50


@kernel
def _lasso(
    gram: Floats,
    cross: Floats,
    squares: float,
    half: Floats,
    coefs: Floats,
    slope: Floats,
    tol: float,
) -> tuple[float, bool]:
    """Coordinate descent on one equation, from `coefs`; `half` is half of each penalty."""
    size = len(cross)
    for j in range(size):
        slope[j] = cross[j]
    for j in range(size):
        if gram[j, j] == 0.0:
            coefs[j] = 0.0
        value = coefs[j]
        if value != 0.0:
            for m in range(size):
                slope[m] -= gram[j, m] * value
    objective = squares
    for _ in range(_SWEEPS_A_ROUND):
        for j in range(size):
            if (coefs[j] != 0.0 or abs(slope[j]) > half[j]) and gram[j, j] > 0.0:
                free = slope[j] + gram[j, j] * coefs[j]
                value = (free - min(max(free, -half[j]), half[j])) / gram[j, j]
                change, coefs[j] = value - coefs[j], value
                for m in range(size):
                    slope[m] -= gram[j, m] * change
        explained, along, charge, shrink = 0.0, 0.0, 0.0, 1.0
        for j in range(size):
            explained += coefs[j] * cross[j]
            along += coefs[j] * slope[j]
            charge += 2.0 * half[j] * abs(coefs[j])
        for j in range(size):
            if shrink * abs(slope[j]) > half[j] and gram[j, j] > 0.0:
                shrink = half[j] / abs(slope[j])
        rss = max(squares - explained - along, 0.0)
        objective = rss + charge
        gap = (1.0 - shrink) ** 2 * rss + charge - 2.0 * shrink * along
        if gap <= tol * objective + 1e-14 * squares:
            return objective, True
    return objective, False


@kernel
def _segments_from(
    first: int,
    lasts: Ints,
    grams: Floats,
    crosses: Floats,
    squares: Floats,
    weight: float,
    n_fixed: int,
    by_norm: bool,
    tol: float,
    gram: Floats,
    cross: Floats,
    coefs: Floats,
    costs: Floats,
) -> int:
    """Fill `costs[last]` for each of `lasts`, each lasso starting from the one before.

    Returns how many converged. It stops at the first that does not, whose moments, with the
    fixed regressors partialled out, are then left in `gram` and `cross`.
    """
    neqs, size = cross.shape
    half, slope, left = np.empty(size), np.empty(size), np.empty(neqs)
    for done in range(len(lasts)):
        last = lasts[done]
        for j in range(size):
            for m in range(size):
                gram[j, m] = grams[last, j, m] - grams[first, j, m]
        for i in range(neqs):
            left[i] = squares[last, i] - squares[first, i]
            for m in range(size):
                cross[i, m] = crosses[last, i, m] - crosses[first, i, m]
        for j in range(size):
            raw, pivot = grams[last, j, j] - grams[first, j, j], gram[j, j]
            half[j] = 0.5 * weight * (np.sqrt(max(raw, 0.0)) if by_norm else 1.0)
            if pivot <= RANK_TOL * raw:
                gram[j, j] = 0.0
            elif j < n_fixed:
                for i in range(neqs):
                    factor = cross[i, j] / pivot
                    left[i] -= factor * cross[i, j]
                    for m in range(size):
                        cross[i, m] -= factor * gram[j, m]
                for row in range(j + 1, size):
                    factor = gram[row, j] / pivot
                    for m in range(size):
                        gram[row, m] -= factor * gram[j, m]
                gram[j, j] = 0.0
        total, converged = 0.0, True
        for i in range(neqs):
            cost, closed = _lasso(gram, cross[i], max(left[i], 0.0), half, coefs[i], slope, tol)
            total += cost
            converged = converged and closed
        costs[last] = total
        if not converged:
            return done
    return len(lasts)


class _Lassos:
    """Lassos on runs of rows between `edges`, from cumulative moments."""

    def __init__(
        self, x: Floats, y: Floats, edges: Ints, penalty: SegmentPenalty, workers: Workers
    ) -> None:
        self.penalty = penalty
        self.grams = np.zeros((len(edges), x.shape[1], x.shape[1]))
        self.crosses = np.zeros((len(edges), y.shape[1], x.shape[1]))
        self.squares = np.zeros((len(edges), y.shape[1]))

        def fill(cell: int) -> None:
            rows = slice(edges[cell - 1], edges[cell])
            xs, ys = np.asarray(x[rows], dtype=float), np.asarray(y[rows], dtype=float)
            self.grams[cell], self.crosses[cell] = xs.T @ xs, ys.T @ xs
            self.squares[cell] = sum_squares(ys)

        workers.map(fill, range(1, len(edges)))
        for moments in (self.grams, self.crosses, self.squares):
            for cell in range(2, len(edges)):
                moments[cell] += moments[cell - 1]

    def solve(self, first: int, lasts: Ints, tol: float) -> tuple[Floats, Floats, bool]:
        """The cost of each segment, the coefficients of the final one, and whether all closed."""
        gram, cross = np.empty(self.grams.shape[1:]), np.empty(self.crosses.shape[1:])
        coefs, costs = np.zeros(cross.shape), np.full(len(self.grams), np.inf)
        penalty = self.penalty
        problem = (self.grams, self.crosses, self.squares)
        settings = (float(penalty.weight), penalty.n_fixed, penalty.by_norm, tol)
        stalls, converged = 0, True
        while len(lasts):
            done = _segments_from(first, lasts, *problem, *settings, gram, cross, coefs, costs)
            stalls = 1 if done else stalls + 1
            if stalls > _ROUNDS:
                done, stalls, converged = 1, 0, False
            elif done < len(lasts):
                self._step_exactly(gram, cross, coefs, self.grams[lasts[done]] - self.grams[first])
            lasts = lasts[done:]
        return costs, coefs, converged

    def _step_exactly(self, gram: Floats, cross: Floats, coefs: Floats, raw: Floats) -> None:
        norms = np.sqrt(np.abs(raw.diagonal())) if self.penalty.by_norm else np.ones(len(raw))
        for row, target in zip(coefs, cross, strict=True):
            active = row.nonzero()[0]
            if len(active):
                block = gram[np.ix_(active, active)]
                slope = target[active] - block @ row[active]
                half = 0.5 * self.penalty.weight * norms[active]
                row[active] = descend_on_support(block, slope, row[active], half)


def _warn_unless(converged: bool) -> None:
    if not converged:
        warn(
            "A stage 2 lasso stopped before it converged. Raise eta, or rescale the series.",
            ConvergenceWarning,
        )


def segment_costs(
    x: Floats,
    y: Floats,
    edges: Ints,
    penalty: SegmentPenalty,
    *,
    min_size: int = 1,
    tol: float = 1e-9,
    workers: Workers = SERIAL,
) -> Floats:
    """The lasso's minimum on rows `edges[a]` to `edges[b]`, as entry `[a, b]`.

    Entries for segments shorter than `min_size` are infinite.
    """
    lassos = _Lassos(x, y, edges, penalty, workers)

    def solve(first: int) -> tuple[Floats, bool]:
        lasts = np.flatnonzero(edges >= edges[first] + min_size)
        costs, _, converged = lassos.solve(first, lasts, tol)
        return costs, converged

    costs, converged = zip(*workers.map(solve, range(len(edges)), "stage 2"), strict=True)
    _warn_unless(all(converged))
    return np.array(costs)


def segment_coefs(x: Floats, y: Floats, penalty: SegmentPenalty) -> Floats:
    """The lasso's minimiser on all rows: a row a penalised regressor, a column an equation."""
    lassos = _Lassos(x, y, np.array([0, len(y)]), penalty, SERIAL)
    _, coefs, converged = lassos.solve(0, np.array([1]), 1e-10)
    _warn_unless(converged)
    return coefs.T[penalty.n_fixed :]
