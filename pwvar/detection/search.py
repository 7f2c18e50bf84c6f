"""The default method: the criterion's best breaks, at the penalty that the bootstrap sets."""

from dataclasses import dataclass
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

    @property
    def count(self) -> int:
        """The number of breaks that pay their penalty."""
        return self.best.count(self.penalty)

    @property
    def inflation(self) -> float:
        return self.penalty / self.plain if self.plain > 0 else 1.0

    def in_penalties(self, gain: Any) -> Any:
        """Express a `gain` in penalties, so that those of different searches can be added."""
        return gain / (abs(self.penalty) or 1.0)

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


def search(
    data: Regression,
    rows: slice,
    settings: Settings,
    workers: Workers,
    share: float,
    precise: bool = False,
    caution: float = 1.0,
) -> Search | None:
    """Search these `rows` alone, at their part of a `share` of alpha.

    The p-value for no break is `precise` if it will be reported. The penalty is raised `caution`
    times. There is no search if the rows are too few, or if one fit explains them exactly.
    """
    part = data.cut(rows.start, rows.stop)
    if len(part) < 2 * settings.min_size:
        return None
    sample, share = prepare(part, settings.eta), share * len(part) / len(data)
    if sample.exact and not settings.n_breaks:
        return None
    sample, best, moved = _partitions(sample, settings, workers)

    def settled(law: Gumbel) -> bool:
        bounds = law.quantile_bounds(settings.alpha * share)
        if len({best.count(caution * _raised(best, one)) for one in bounds}) > 1:
            return False
        error = law.error(best.top)
        matters = law.pvalue(best.top - 2 * error) > _NEGLIGIBLE and law.pvalue(best.top) < 0.5
        return bool(not (precise and matters) or error < _PRECISION * law.scale)

    law = Bootstrap(sample, settings.seed, precise).law(settings.min_size, settled, workers)
    plain, pvalue = law.quantile(settings.alpha * share), float(law.pvalue(best.top)) / share
    penalty = caution * _raised(best, plain)
    if settings.omega is not None:
        plain = penalty = settings.omega
    return Search(rows.start, sample, best, law, share, plain, penalty, min(pvalue, 1.0), moved)
