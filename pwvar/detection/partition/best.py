"""The best partitions of a sample, among its candidates and the dates that these move to."""

from functools import partial

import numpy as np

from pwvar._arrays import Ints, spans
from pwvar._workers import SERIAL, Workers
from pwvar.detection.partition.criterion import Criterion, Partitions
from pwvar.detection.problem import Window, windows
from pwvar.detection.sample import Sample

_ROUNDS = 2
_LENIENT = 3.0  # times the gains' unit: a penalty well below any that a bootstrap would set
_FEWEST_DATES, _MOST_DATES, _WORK = 9, 128, 2**17
_SEGMENTS_A_TASK, _SUMS_A_TASK = 2**13, 2**18


def criterion_on(
    sample: Sample,
    rows: Ints,
    least: int,
    workers: Workers = SERIAL,
    known: Criterion | None = None,
) -> Criterion:
    """For segments of `least` rows or more, whose ends are among `rows`; some may be `known`."""
    edges = np.unique(np.concatenate([[0, len(sample)], rows])).astype(int)
    costs = np.full((len(edges), len(edges)), np.inf)
    if known is not None:
        places = np.searchsorted(edges, known.edges)
        costs[places[:, None], places] = known.costs
    new = np.flatnonzero((edges - edges[:, None] >= least) & np.isinf(costs))

    def score(run: slice) -> None:
        costs.flat[new[run]] = -sample.gains.between(edges, *np.divmod(new[run], len(edges)))[0]

    workers.map(score, spans(len(new), _SEGMENTS_A_TASK))
    return Criterion(edges, costs)


def _moved(sample: Sample, least: int, count: int, around: Ints) -> Ints:
    """The best date in each `(start, row, stop)`, by grids of `count` dates that close in on it."""
    starts, rows, stops = around.T[..., None]
    low, high = starts + least, stops - least
    while True:
        step = (high - low) / (count - 1)
        dates = np.hstack([rows, np.rint(low + step * np.arange(count)).astype(int)])
        best = sample.gains.splits(starts, dates, stops)[0].argmax(axis=1)
        rows = dates[np.arange(len(dates)), best, None]
        if step.max() <= 1:
            return rows[:, 0]
        reach = np.ceil(step).astype(int) - 1
        low, high = np.maximum(low, rows - reach), np.minimum(high, rows + reach)


def best_partitions(sample: Sample, candidates: Ints, least: int, workers: Workers) -> Partitions:
    """Each break of the likely partitions may move to any date between its neighbours."""
    rule, nobs, seen = sample.rule, len(sample), set[Window]()
    dates = rule.affordable(_WORK, _FEWEST_DATES, _MOST_DATES)
    best = criterion_on(sample, candidates, least, workers).by_count(nobs)
    for _ in range(_ROUNDS):
        most = min(max(best.count(_LENIENT * rule.unit), 2), best.most)
        counts = {most, *(2**power for power in range(most.bit_length()))}
        around = {one for count in counts for one in windows(best.rows(count), nobs)}
        new, seen = np.array(sorted(around - seen)), seen | around
        groups = spans(len(new), _SUMS_A_TASK // (dates * rule.joint * sample.table.shape[2]))
        moved = workers.map(partial(_moved, sample, least, dates), [new[at] for at in groups])
        # Where the data drift, every candidate is taken. The middles show that more would be.
        ends = np.array([0, *best.rows(most), nobs])
        middles = [(ends[1:] + ends[:-1]) // 2] if len(best.edges) < _MOST_DATES else []
        edges = np.unique(np.concatenate([best.edges, *moved, *middles]))
        if len(edges) == len(best.edges):
            break
        best = criterion_on(sample, edges, least, workers, best.criterion).by_count(nobs)
    return best
