"""The search again, with a few observations fewer and at neighbouring lag orders."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pwvar._arrays import Bools, Ints
from pwvar._tasks import Tasks
from pwvar._workers import SERIAL
from pwvar.data.checks import informative_series
from pwvar.exceptions import InputError
from pwvar.pipeline import Problem


@dataclass(frozen=True)
class Variant:
    """The observations dropped at each end, and the lag order."""

    first: int
    last: int
    lags: int


@dataclass(frozen=True)
class Refit:
    """Rows of the whole table. A break at a given date counts only if it is significant."""

    variant: Variant
    breaks: Ints
    variance_breaks: Ints
    no_break_pvalue: float


def neighbouring_orders(lags: int) -> list[int]:
    """The two nearest, but for 0: a model with no lags has no dynamics to break."""
    return [lags - 1, lags + 1] if lags > 1 else [lags + 1, lags + 2]


def _refit(whole: Problem, variant: Variant) -> Refit | str:
    """Or the reason why there can be none."""
    fitted, options = whole.design.rows, whole.options
    if variant.first + variant.last >= len(fitted):
        return "No observations are left."
    start = int(fitted[variant.first]) - whole.lags if variant.first else 0
    table = whole.table.cut(start, int(fitted[-1 - variant.last]) + 1)
    given = options.breaks and tuple(row - start for row in options.breaks)
    try:
        if given and not 0 < given[0] <= given[-1] < len(table.values):
            return "A given break is among the observations dropped."
        options = replace(options, maxlags=variant.lags, ic=None, breaks=given)
        series = informative_series(table, quiet=True)
        problem = Problem(table, series, options, whole.terms, variant.lags)
        found = problem.detector(SERIAL).detect()[0]
    except InputError as error:
        return str(error)
    cuts = [one for one in problem.cuts(found) if not given or one.pvalue <= options.alpha]
    if (pvalue := found.no_break_pvalue) is None:
        pvalue = problem.detector(SERIAL).no_break_pvalue()
    rows = start + problem.design.rows
    breaks, variance = (rows[[one.row for one in kind]] for kind in (cuts, found.variance))
    return Refit(variant, breaks, variance, pvalue)


def run_refits(problem: Problem, variants: list[Variant], tasks: Tasks) -> list[Refit | str]:
    """Each is one task."""
    return tasks.map(partial(_refit, problem), variants, "refitting")


def supported(rows: Ints, windows: Ints, found: Ints) -> Bools:
    """The breaks at `rows` that have one of those `found` in their window, each its own."""
    from scipy.optimize import linear_sum_assignment

    inside = (windows[:, :1] <= found) & (found <= windows[:, 1:])
    distances = np.abs(rows[:, None] - found)
    pairs = linear_sum_assignment(np.where(inside, distances, distances.sum() + 1))
    return np.isin(np.arange(len(rows)), pairs[0][inside[pairs]])
