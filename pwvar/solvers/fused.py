"""Stage 1: the total variation lasso, by block coordinate descent."""

import numpy as np

from pwvar._arrays import Floats, Ints, row_spans, spans
from pwvar._workers import SERIAL, Workers
from pwvar.exceptions import ConvergenceWarning, warn
from pwvar.solvers.active_set import descend_on_support
from pwvar.solvers.fused_kernels import descend
from pwvar.solvers.problems import FusedSolution

_SWEEPS_A_ROUND = 20
_MOST_EXACT_JUMPS = 1500  # the exact step is cubic in the number of jumps

_Jumps = tuple[Ints, Ints, Floats]  # regressor, block, size


def largest_useful_lam(x: Floats, y: Floats) -> float:
    """The smallest `lam` at which every coefficient is zero."""
    tails = (np.cumsum((x * column[:, None])[::-1], axis=0) for column in y.T)
    return 2 * max(float(np.abs(tail).max()) for tail in tails) / len(y)


def solve_fused(
    x: Floats,
    y: Floats,
    lam: float,
    *,
    tol: float = 1e-6,
    step: int = 1,
    rounds: int = 200,
    start: FusedSolution | None = None,
    workers: Workers = SERIAL,
) -> FusedSolution:
    """Minimise `(1/n) ||Y - Z Theta||^2 + lam * sum_i ||theta_i||_1`.

    The equations are independent problems. In each, a block is one coefficient's whole path
    through time, which is solved exactly, so the stacked design `Z` is never formed.

    Parameters
    ----------
    tol
        Bound on the duality gap, relative to the objective.
    step
        Coefficients may move only at multiples of this many rows.
    rounds
        Most rounds of sweeps; an exact step on the current jumps comes between two rounds.
    start
        A solution to start from, whose jumps lie at multiples of `step`.
    """
    n = len(y)
    xt = np.empty(x.shape[::-1])
    for rows in row_spans(x):
        xt[:, rows] = x[rows].T
    weights = np.array([np.add.reduceat(row * row, np.arange(0, n, step)) for row in xt])

    def solve(equations: slice) -> list[tuple[_Jumps, float, float]]:
        solved = []
        for i in range(equations.start, equations.stop):
            equation = _Equation(xt, weights, np.array(y[:, i], dtype=float), n * lam / 2, step)
            if start is not None:
                own = start.equations == i
                equation.place((start.regressors[own], start.rows[own] // step, start.jumps[own]))
            objective, gap = equation.solve(tol, rounds)
            solved.append((equation.jumps(), objective, gap))
        return solved

    batches = workers.map(solve, spans(y.shape[1], 2**19 // xt.size), "stage 1")
    jumps, objectives, gaps = zip(*(one for batch in batches for one in batch), strict=True)
    regressors, blocks, sizes = (np.concatenate(part) for part in zip(*jumps, strict=True))
    gap = sum(gaps) / sum(objectives) if sum(objectives) else 0.0
    return FusedSolution(
        rows=blocks * step,
        equations=np.repeat(np.arange(len(jumps)), [len(one[0]) for one in jumps]),
        regressors=regressors,
        jumps=sizes,
        objective=2 * sum(objectives) / n,
        gap=gap,
        converged=gap <= tol,
    )


def warn_if_unconverged(solution: FusedSolution) -> None:
    """Tell the user that stage 1 stopped short of its tolerance."""
    if not solution.converged:
        warn(
            f"Stage 1 stopped at a relative duality gap of {solution.gap:.1e}, above its "
            "tolerance. Raise lam or tol, or centre and scale the series.",
            ConvergenceWarning,
        )


class _Equation:
    """The state of one equation's descent."""

    def __init__(self, xt: Floats, weights: Floats, y: Floats, penalty: float, step: int) -> None:
        self.xt, self.weights, self.y, self.penalty, self.step = xt, weights, y, penalty, step
        self.paths: Floats = np.zeros(weights.shape)
        self.variation = np.zeros(len(xt))
        self.resid = y.copy()

    def solve(self, tol: float, rounds: int) -> tuple[float, float]:
        scratch = np.empty((7, 2 * self.paths.shape[1] + 2)), np.empty(len(self.xt))
        for done in range(rounds):
            if done:
                self._step_exactly()
            state = (self.xt, self.weights, self.y, self.resid, self.paths, self.variation)
            objective, gap = descend(
                *state, self.penalty, self.step, tol, _SWEEPS_A_ROUND, *scratch
            )
            if gap <= tol * objective:
                break
        return objective, gap

    def jumps(self) -> _Jumps:
        active = self.variation.nonzero()[0]
        moves = self.paths[active]
        moves[:, 1:] -= moves[:, :-1]
        which, blocks = (moves != 0).nonzero()
        return active[which], blocks, moves[which, blocks]

    def place(self, jumps: _Jumps) -> None:
        regressors, blocks, sizes = jumps
        self.paths[:] = 0.0
        self.paths[regressors, blocks] = sizes
        self.variation[:] = np.bincount(regressors, np.abs(sizes), len(self.xt))
        self.resid[:] = self.y
        for j in self.variation.nonzero()[0]:
            self.paths[j] = self.paths[j].cumsum()
            self.resid -= self.xt[j] * np.repeat(self.paths[j], self.step)[: len(self.y)]

    def _step_exactly(self) -> None:
        """Solve for the sizes of the current jumps, which correlated regressors make slow."""
        jumps = self.jumps()
        if not 0 < len(jumps[0]) <= _MOST_EXACT_JUMPS:
            return
        order = np.argsort(jumps[1], kind="stable")
        regressors, blocks, sizes = jumps[0][order], jumps[1][order], jumps[2][order]
        active, which = np.unique(regressors, return_inverse=True)
        gram, slope = np.zeros((len(sizes), len(sizes))), np.empty(len(sizes))
        tail_gram, tail_slope = np.zeros((len(active), len(active))), np.zeros(len(active))
        stop = len(self.y)
        for m in reversed(range(len(sizes))):
            first = blocks[m] * self.step
            piece = self.xt[active, first:stop]
            tail_gram += piece @ piece.T
            tail_slope += piece @ self.resid[first:stop]
            stop = first
            gram[m, : m + 1] = gram[: m + 1, m] = tail_gram[which[m], which[: m + 1]]
            slope[m] = tail_slope[which[m]]
        if np.all(np.diag(gram) > 0):
            sizes = descend_on_support(gram, slope, sizes, np.full(len(sizes), self.penalty))
            self.place((regressors, blocks, sizes))
