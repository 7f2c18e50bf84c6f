"""Every test statistic of one sample."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pwvar._arrays import Floats, Ints, sum_squares
from pwvar._regression import Regression, Switching
from pwvar.break_tests.partitions import System, best_split, least_squares_partitions
from pwvar.break_tests.wald import Covariance, NullFit, orthonormal_basis
from pwvar.exceptions import NotDefinedError


@dataclass(frozen=True)
class Question:
    """What is tested.

    Attributes
    ----------
    least, most
        The rows of the shortest segment, and the greatest number of breaks.
    at
        The rows of the breaks in Chow's test, if it is wanted.
    """

    switching: Switching
    least: int
    most: int
    at: list[int]
    covariance: Covariance

    @property
    def restrictions(self) -> int:
        """For one break."""
        return int(self.switching.regressors.sum() * self.switching.equations.sum())


@dataclass(frozen=True)
class Statistics:
    """Wald statistics.

    Attributes
    ----------
    rows, by_date
        Each date that a single break may have, and its statistic.
    partitions, rss
        For 0, 1, ... breaks: their rows, and the tested equations' sum of squared residuals.
    sup_f
        For 1, 2, ... breaks: the statistic of the partition, over the number of breaks.
    sequential
        For 1, 2, ... breaks: that of one more, or NaN if there is no room for it.
    chow
        NaN if it was not asked for.
    """

    rows: Ints
    by_date: Floats
    partitions: list[list[int]]
    rss: Floats
    sup_f: Floats
    sequential: Floats
    chow: float


def _system(data: Regression, question: Question) -> tuple[System, Floats]:
    """And the matrix that turns its residuals back into the data's."""
    centred = data.centred()
    x, y = centred.x, centred.y[:, question.switching.equations]
    # Without a constant of its own, a regime's regressors cannot be centred.
    switching = (x if question.switching.regressors[0] else data.x)[
        :, question.switching.regressors
    ]
    basis = orthonormal_basis(x)
    resid = y - basis @ (basis.T @ y)
    white = orthonormal_basis(resid * (sum_squares(resid) > 1e-20 * sum_squares(y)))
    if white.shape[1] < y.shape[1] or basis.shape[1] < x.shape[1]:
        raise NotDefinedError(
            "The tests need regressors and residuals of full rank, but a series or a column of "
            "exog is constant, or is explained exactly by others. Drop it, or use fit."
        )
    shared = x[:, ~question.switching.regressors]
    shared = shared / np.sqrt(sum_squares(shared))
    return System(orthonormal_basis(switching), shared, white), white.T @ resid


def _one_more(fit: NullFit, breaks: list[int], question: Question) -> float:
    """The largest statistic over the segments. Each is trimmed by the same share as the sample."""
    (nobs, size), statistics = fit.switching.shape, []
    for start, stop in pairwise([0, *breaks, nobs]):
        least = max(question.least * (stop - start) // nobs, min(2 * size, question.least))
        if question.covariance.kind != "nonrobust":  # its covariance needs rows on both sides
            least = question.least
        if stop - start >= 2 * least:
            row = best_split(fit, start, stop, least)[1]
            statistics.append(fit.wald(fit.after([row])[None], question.covariance)[0])
    return max(statistics, default=np.nan)


def next_break_statistic(data: Regression, question: Question, count: int) -> float:
    """That for one more than the best `count` breaks."""
    system = _system(data, question)[0]
    breaks = least_squares_partitions(system, question.least, count)[-1]
    return _one_more(system.fit(breaks), breaks, question)


def compute_statistics(data: Regression, question: Question) -> Statistics:
    system, to_units = _system(data, question)
    partitions = least_squares_partitions(system, question.least, question.most)
    null, *_ = fits = [system.fit(rows) for rows in partitions]
    rows = np.arange(question.least, len(data) - question.least + 1)

    def wald(breaks: list[int]) -> float:
        return float(null.wald(null.after(breaks)[None], question.covariance)[0])

    return Statistics(
        rows,
        null.by_date(rows, question.covariance),
        partitions,
        np.array([np.sum(to_units * (fit.squares @ to_units)) for fit in fits]),
        np.array([wald(breaks) / len(breaks) for breaks in partitions[1:]]),
        np.array([_one_more(fits[at], partitions[at], question) for at in range(1, question.most)]),
        wald(question.at) if question.at else np.nan,
    )
