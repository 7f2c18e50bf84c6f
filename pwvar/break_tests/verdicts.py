"""Each test's p-value and critical value, from its asymptotic law or from a wild bootstrap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from pwvar._arrays import Floats, spans
from pwvar._regression import Regression
from pwvar._tasks import Tasks
from pwvar.break_tests.errors import Errors
from pwvar.break_tests.limits import simulate_limits
from pwvar.break_tests.statistics import (
    Question,
    Statistics,
    compute_statistics,
    next_break_statistic,
)
from pwvar.break_tests.wald import FTest, hotelling_law
from pwvar.detection.problem import SMALLEST_PVALUE
from pwvar.estimation.resampling import WildBootstrap

_TAIL_DRAWS = 20  # beyond the last so many draws, an asymptotic tail is extrapolated
_DRAWS_A_TASK = 20
_KNOTS = 20  # of a smooth map between two laws


class Verdict(NamedTuple):
    name: str
    statistic: float
    pvalue: float
    critical: float


@dataclass(frozen=True)
class _Law:
    """That of the largest of so many `copies` of a statistic, from its `draws` with no break.

    An asymptotic one has a far tail like that of chi-square on `dof`, at `scale` times its value.
    """

    draws: Floats
    dof: int | None = None
    scale: float = 1.0
    copies: int = 1

    def critical(self, alpha: float) -> float:
        return float(np.quantile(self.draws, (1 - alpha) ** (1 / self.copies), method="weibull"))

    def pvalue(self, statistic: float) -> float:
        beyond, count = int(np.sum(self.draws >= statistic)), len(self.draws)
        if self.dof is None:
            return (1 + beyond) / (1 + count)
        chance = beyond / count
        if beyond < _TAIL_DRAWS:
            ends = self.scale * np.array([np.sort(self.draws)[-_TAIL_DRAWS], statistic])
            chance = _TAIL_DRAWS / count * np.exp(np.diff(stats.chi2.logsf(ends, self.dof))[0])
        return max(1 - (1 - chance) ** self.copies, SMALLEST_PVALUE)

    def verdict(self, name: str, statistic: float, alpha: float) -> Verdict:
        if np.isnan(statistic) or not len(self.draws):
            return Verdict(name, statistic, np.nan, np.nan)
        return Verdict(name, float(statistic), self.pvalue(statistic), self.critical(alpha))


def _single_break(by_date: Floats) -> list[float]:
    """Andrews' and Ploberger's three forms."""
    return [by_date.max(), by_date.mean(), logsumexp(by_date / 2) - np.log(len(by_date))]


def _against_no_break(
    found: Statistics, single: list[_Law], multiple: list[_Law], alpha: float
) -> Iterator[Verdict]:
    for name, law, value in zip(
        ("sup", "ave", "exp"), single, _single_break(found.by_date), strict=True
    ):
        yield law.verdict(f"{name}-Wald", value, alpha)
    for count, (law, value) in enumerate(zip(multiple, found.sup_f, strict=True), start=1):
        yield law.verdict(f"supF({count})", value, alpha)
    draws, criticals = (
        np.transpose([law.draws for law in multiple]),
        [law.critical(alpha) for law in multiple],
    )
    for name, weights in (("UDmax", 1.0), ("WDmax", criticals[0] / np.array(criticals))):
        law = replace(multiple[0], draws=np.max(weights * draws, axis=1))
        yield law.verdict(name, np.max(weights * found.sup_f), alpha)


def _fixed_date_law(data: Regression, question: Question, breaks: int) -> Any:
    """That of the Wald statistic for so many known `breaks`."""
    count, neqs = breaks * question.restrictions, int(question.switching.equations.sum())
    below, stretch = hotelling_law(neqs, count // neqs, len(data) - data.x.shape[1] - count // neqs)
    return stats.f(count, below, scale=count * stretch)


def _in_this_sample(data: Regression, question: Question, breaks: int, draws: Floats) -> Floats:
    """Asymptotic `draws` of a Wald statistic, moved as far as chi-square's quantiles are.

    A system estimates a whole covariance, which inflates its statistics. One equation keeps the
    asymptotic law, as the published tables do.
    """
    if question.switching.equations.sum() == 1:
        return draws
    knots = np.linspace(draws.min(), draws.max(), _KNOTS)
    tails = stats.chi2.sf(knots, breaks * question.restrictions).clip(1e-300, 1 - 1e-12)
    return draws * np.interp(
        draws, knots, _fixed_date_law(data, question, breaks).isf(tails) / knots
    )


def _chow(test: FTest, alpha: float) -> Verdict:
    law = stats.f(test.above, test.below, scale=test.stretch)
    return Verdict("Chow", test.statistic, float(law.sf(test.statistic)), float(law.isf(alpha)))


def asymptotic_verdicts(
    data: Regression, question: Question, found: Statistics, alpha: float
) -> list[Verdict]:
    count = question.restrictions
    limits = simulate_limits(count, question.least / len(data), question.most)
    moved = partial(_in_this_sample, data, question)
    multiple = [
        _Law(moved(m, m * draws) / m, m * (count + 2), m)
        for m, draws in enumerate(limits.sup_f.T, start=1)
    ]
    average, exponential = moved(1, limits.average), moved(1, 2 * limits.exponential) / 2
    single = [multiple[0], _Law(average, count), _Law(exponential, count, 2)]
    verdicts = list(_against_no_break(found, single, multiple, alpha))
    for breaks, value in enumerate(found.sequential, start=1):
        law = replace(multiple[0], copies=breaks + 1)
        verdicts.append(law.verdict(f"F({breaks + 1}|{breaks})", value, alpha))
    return verdicts + ([] if found.chow is None else [_chow(found.chow, alpha)])


def _drawn(question: Question, seed: int, task: tuple[WildBootstrap, slice]) -> list[Floats]:
    """Statistics of samples from the task's null, whose breaks keep their dates."""
    (null, draws), out = task, []
    breaks = [rows.start for rows in null.segments[1:]]
    rng = np.random.default_rng([seed, len(breaks), draws.start])
    for sample in null.samples(draws.stop - draws.start, rng):
        if breaks:
            out.append(np.array([next_break_statistic(sample, question, breaks)]))
        else:
            found = compute_statistics(sample, question, whole=False)
            chow = np.nan if found.chow is None else found.chow.statistic
            out.append(np.array([*_single_break(found.by_date), chow, *found.sup_f]))
    return out


def bootstrap_verdicts(
    errors: Errors,
    question: Question,
    found: Statistics,
    alpha: float,
    count: int,
    seed: int,
    tasks: Tasks,
) -> list[Verdict]:
    """From `count` draws under each null: no break, and each partition that another may join."""
    batches = spans(count, _DRAWS_A_TASK)
    nulls = map(errors.bootstrap, found.partitions[:-1])
    work = [(null, batch) for null in nulls for batch in batches]
    drawn = tasks.map(partial(_drawn, question, seed), work, "bootstrapping")
    null, *later = (
        np.vstack([row for rows in drawn[at : at + len(batches)] for row in rows])
        for at in range(0, len(work), len(batches))
    )
    laws = [_Law(draws) for draws in null.T]
    verdicts = list(_against_no_break(found, laws[:3], laws[4:], alpha))
    for breaks, (draws, value) in enumerate(zip(later, found.sequential, strict=True), start=1):
        law = _Law(draws[~np.isnan(draws)])
        verdicts.append(law.verdict(f"F({breaks + 1}|{breaks})", value, alpha))
    if (
        found.chow is not None
    ):  # the signs keep the last shocks' sizes, all that a predictive test sees
        drawn_chow = laws[3].verdict("Chow", found.chow.statistic, alpha)
        verdicts.append(_chow(found.chow, alpha) if question.predictive else drawn_chow)
    return verdicts
