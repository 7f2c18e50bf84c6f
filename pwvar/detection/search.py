"""The default method: the criterion's best breaks, at the penalty that the bootstrap sets."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pwvar._arrays import Ints
from pwvar._regression import Regression
from pwvar._workers import Workers
from pwvar.detection.bootstrap import Bootstrap, Gumbel
from pwvar.detection.partition.best import best_partitions, criterion_on
from pwvar.detection.partition.candidates import candidate_rows
from pwvar.detection.partition.criterion import Partitions
from pwvar.detection.problem import Settings
from pwvar.detection.sample import Sample, prepare

_GENEROUS = 7.0  # times the gains' unit: a penalty that leaves too many breaks, if anything
DRIFT_POWER = 0.4
_DRIFT_RAMP = (1.5, 3.5)  # breaks that a halving of the penalty adds: no drift, and full drift
_MANY = 16  # breaks at which drift is judged at the latest: far beyond, the room for them runs out
INSIDE = 1.5  # times the penalty, in a regime: real ones are full of marginal breaks
_MARGIN = 3.0  # Monte Carlo standard errors within which the number of breaks must not change
_PRECISION = 0.1  # of the log p-value for no break, unless that is far from mattering
_NEGLIGIBLE = 1e-4  # a p-value whose size no longer matters


@dataclass(frozen=True)
class Search:
    """The search of one run of rows, which starts at row `first`.

    Attributes
    ----------
    best, law
        The best partitions, and the law of one break's gain if nothing changes.
    share
        The part of alpha that is spent here.
    plain, penalty
        What a break must gain, before and after any rise for drift.
    least_pvalue
        That for no break at all, which no break's own can be under.
    candidates
        Stage 1's rows.
    inside
        The searches of the regimes between the breaks found.
    """

    first: int
    sample: Sample
    best: Partitions
    law: Gumbel
    share: float
    plain: float
    penalty: float
    least_pvalue: float
    candidates: Ints
    inside: list["Search"] = field(default_factory=list)

    @property
    def count(self) -> int:
        """The number of breaks found here, without those `inside`."""
        return self.best.count(self.penalty)

    @property
    def inflation(self) -> float:
        return self.penalty / self.plain if self.plain > 0 else 1.0

    def pvalue(self, gain: Any) -> Any:
        """The least alpha at which this `gain` would pay for a break."""
        return np.clip(self.law.pvalue(gain / self.inflation) / self.share, self.least_pvalue, 1.0)

    def criterion(self, rows: list[int]) -> float:
        """For breaks at any `rows`: their penalties, less their gain."""
        criterion = criterion_on(self.sample, np.array(rows), 1)
        return criterion.value(rows) - criterion.value([]) + self.penalty * len(rows)


def _drift(best: Partitions, penalty: float) -> float:
    """From 0 to 1: how fast further breaks appear, as the penalty falls from `penalty`."""
    marginal = np.sort(np.diff(best.gains))[:-_MANY]
    penalties = marginal.max(initial=penalty) / 2 ** np.arange(3)
    counts = -np.diff([best.net_gains(one).max() for one in penalties]) / np.diff(penalties)
    return float(np.interp(counts[1] - counts[0], _DRIFT_RAMP, (0, 1)))


def _raised(best: Partitions, penalty: float) -> float:
    """Where the data drift, the penalty rises towards the largest gain per break."""
    if not best.top > penalty > 0:
        return penalty
    return float(penalty * (best.top / penalty) ** (DRIFT_POWER * _drift(best, penalty)))


def _partitions(
    sample: Sample, settings: Settings, workers: Workers
) -> tuple[Sample, Partitions, Ints]:
    """The sample with any added lags, its best partitions, and stage 1's rows."""
    candidates, moved = candidate_rows(sample, settings, workers)
    best = best_partitions(sample, candidates, settings.min_size, workers)
    generous = best.rows(best.count(_GENEROUS * sample.rule.unit))
    fuller = sample.with_added_lags(generous) if settings.added_lags else sample
    if fuller is not sample:
        best = best_partitions(fuller, best.edges, settings.min_size, workers)
    if (wanted := settings.n_breaks or 0) > best.most:
        even = np.arange(wanted + 1) * len(sample) // (wanted + 1)
        best = best_partitions(fuller, np.union1d(best.edges, even), settings.min_size, workers)
    return fuller, best, moved


def _search_rows(
    data: Regression,
    settings: Settings,
    workers: Workers,
    precise: bool,
    share: float,
    caution: float = 1.0,
) -> Search | None:
    """At a `share` of alpha, with the penalty raised `caution` times."""
    if len(data) < 2 * settings.min_size:
        return None
    sample = prepare(data, settings.eta)
    if sample.exact and not settings.n_breaks:
        return None
    sample, best, moved = _partitions(sample, settings, workers)

    def settled(law: Gumbel) -> bool:
        penalty, error = law.quantile(settings.alpha * share), law.error(best.top)
        bounds = penalty + _MARGIN * law.error(penalty) * np.array([-1, 1])
        if len({best.count(caution * _raised(best, one)) for one in bounds}) > 1:
            return False
        matters = law.pvalue(best.top - 2 * error) > _NEGLIGIBLE and law.pvalue(best.top) < 0.5
        return bool(not (precise and matters) or error < _PRECISION * law.scale)

    law = Bootstrap(sample, settings.seed, precise).law(settings.min_size, settled, workers)
    plain, pvalue = law.quantile(settings.alpha * share), float(law.pvalue(best.top)) / share
    penalty = caution * _raised(best, plain)
    if settings.omega is not None:
        plain = penalty = settings.omega
    return Search(0, sample, best, law, share, plain, penalty, min(pvalue, 1.0), moved)


def search(
    data: Regression, settings: Settings, workers: Workers, precise: bool, share: float = 1.0
) -> Search | None:
    """Search the sample at a `share` of alpha, and then each of its regimes in the same way.

    The p-value for no break is `precise` if it will be reported. There is no search if the rows
    are too few, or if one fit explains them exactly.
    """
    root = _search_rows(data, settings, workers, precise, share)
    if root is None or settings.omega is not None or not root.count:
        return root
    if (drift := _drift(root.best, root.plain)) == 1:
        return root

    def search_regime(ends: tuple[int, int]) -> Search | None:
        # The dates are not exact yet, and a few rows of the next regime would make a break.
        skip = max(data.lags, root.sample.rule.joint)
        first, stop = ends[0] + skip * (ends[0] > 0), ends[1] - skip * (ends[1] < len(data))
        rows, free = data.cut(first, max(stop, first)), replace(settings, n_breaks=None)
        part, caution = share * len(rows) / len(data), INSIDE / (1 - drift)
        if (one := _search_rows(rows, free, workers, False, part, caution)) is None:
            return None
        return replace(one, first=first, least_pvalue=max(one.least_pvalue, root.least_pvalue))

    regimes = pairwise([0, *root.best.rows(root.count), len(data)])
    return replace(root, inside=[*filter(None, workers.map(search_regime, regimes, "searching"))])
