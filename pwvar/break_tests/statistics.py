"""Every test statistic of one sample."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pwvar._arrays import Floats, Ints, products, sum_squares
from pwvar._least_squares import independent_columns, orthonormal_basis
from pwvar._regression import Regression, Switching
from pwvar.break_tests.partitions import System, best_split, least_squares_partitions
from pwvar.break_tests.wald import Covariance, FTest, NullFit, hotelling_law
from pwvar.exceptions import NotDefinedError

_DATES_TRIED = 21  # evenly spread, to judge what holds at most dates


@dataclass(frozen=True)
class Question:
    """What is tested.

    Attributes
    ----------
    least, most
        The rows of the shortest segment, and the greatest number of breaks.
    at
        The rows of the breaks in Chow's test, if it is wanted.
    predictive
        Whether its last segment is too short to fit.
    """

    switching: Switching
    least: int
    most: int
    at: list[int]
    predictive: bool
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
        None if it was not asked for.
    """

    rows: Ints
    by_date: Floats
    partitions: list[list[int]]
    rss: Floats
    sup_f: Floats
    sequential: Floats
    chow: FTest | None


def identified_changes(data: Regression, switching: Switching, least: int) -> Switching:
    """Hold fixed the fixed regressors whose change cannot be estimated at most dates.

    A dummy for one date or one episode is zero on one side of a break, and a step is zero or
    repeats the constant. Its coefficient cannot change there, so it must add no restriction.
    """
    columns = np.flatnonzero(switching.regressors[: data.n_fixed])
    x = (data.centred() if switching.regressors[0] else data).x[:, columns]
    dates = np.linspace(least, len(x) - least, _DATES_TRIED).astype(int)
    identified = [
        independent_columns(products(x[:date])) & independent_columns(products(x[date:]))
        for date in dates
    ]
    regressors = switching.regressors.copy()
    regressors[columns] = np.mean(identified, axis=0) > 0.5
    return replace(switching, regressors=regressors)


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
    """The largest statistic over the segments that have room for two."""
    statistics = []
    for start, stop in pairwise([0, *breaks, len(fit.resid)]):
        if stop - start >= 2 * question.least:
            row = best_split(fit, start, stop, question.least)[1]
            statistics.append(fit.wald(fit.after([row])[None], question.covariance)[0])
    return max(statistics, default=np.nan)


def next_break_statistic(data: Regression, question: Question, breaks: list[int]) -> float:
    """That for one more than these `breaks`."""
    return _one_more(_system(data, question)[0].fit(breaks), breaks, question)


def _chow(null: NullFit, question: Question) -> FTest:
    """A segment that is fitted exactly has no residuals to make a robust covariance of."""
    added = null.after(question.at)
    if question.predictive or question.covariance.kind == "nonrobust":
        return null.rao(added)
    neqs, size = null.resid.shape[1], added.shape[1]
    below, stretch = hotelling_law(neqs, size, len(added) - null.basis.shape[1] - size)
    wald = float(null.wald(added[None], question.covariance)[0])
    return FTest(wald / (size * neqs), size * neqs, below, stretch)


def compute_statistics(data: Regression, question: Question, whole: bool = True) -> Statistics:
    """If not `whole`, only those whose null is no break."""
    system, to_units = _system(data, question)
    partitions = least_squares_partitions(system, question.least, question.most)
    null, *_ = fits = [system.fit(rows) for rows in partitions[: None if whole else 1]]
    rows = np.arange(question.least, len(data) - question.least + 1)

    def wald(breaks: list[int]) -> float:
        return float(null.wald(null.after(breaks)[None], question.covariance)[0])

    return Statistics(
        rows,
        null.by_date(rows, question.covariance),
        partitions,
        np.array([np.sum(to_units * (fit.squares @ to_units)) for fit in fits]),
        np.array([wald(breaks) / len(breaks) for breaks in partitions[1:]]),
        np.array([_one_more(fits[at], partitions[at], question) for at in range(1, len(fits) - 1)]),
        _chow(null, question) if question.at else None,
    )
