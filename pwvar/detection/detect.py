"""Detection from start to finish, for either method."""

from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from pwvar._arrays import Bools, Floats, Ints
from pwvar._regression import Regression
from pwvar._workers import Workers
from pwvar.detection.counts import Counts
from pwvar.detection.default import find_breaks
from pwvar.detection.evidence import Evidence, Window, windows
from pwvar.detection.noise.describe import Noise, describe_noise
from pwvar.detection.noise.drift import Drift
from pwvar.detection.noise.outliers import isolated_outliers
from pwvar.detection.paper import PaperMethod
from pwvar.detection.partition.levels import level_jumps, rows_after_late_shift
from pwvar.detection.problem import Break, Dating, Detection, Settings, bounded, held_back
from pwvar.detection.search import Search
from pwvar.detection.significance.equations import equation_pvalues
from pwvar.detection.standardise import series_order, standardise
from pwvar.detection.variance import shock_sizes, variance_breaks

_EXTRA_COUNTS = 3  # numbers of breaks, beyond that reported, in the criterion's table
_KNOWN_RATIO_SHARE = 0.1  # of the level at a known date, in Bonferroni's bound over the two tests


class Detector:
    """Finds the breaks of one regression, looking only at the given `series`.

    If `equations` marks some of them, the others serve only as lags.

    When the breaks are searched for freely, the rows after a shift that is too near the end to
    date are left out: they would pass for outliers, or for a variance break.
    """

    def __init__(
        self,
        data: Regression,
        series: Ints,
        settings: Settings,
        workers: Workers,
        equations: Bools | None = None,
    ) -> None:
        self.settings, self.workers, self._nobs = settings, workers, len(data)
        self.paper = PaperMethod(data, series, settings) if settings.method == "paper" else None
        self._series = series_order(data, series)
        outside = self._series[:0] if equations is None else self._series[~equations[self._series]]
        self._series = self._series[~np.isin(self._series, outside)]
        self._data = standardise(data, np.concatenate([self._series, outside]))
        if len(outside):
            y = np.ascontiguousarray(self._data.y[:, : len(self._series)])
            self._data = replace(self._data, y=y, outside=len(outside))
        self._free = settings.known is None and self.paper is None
        if self._free and settings.n_breaks is None:
            late = rows_after_late_shift(self._data.y, settings.min_size)
            self._data = self._data.cut(0, len(data) - late)
        self._jumps = level_jumps(self._data.y, settings.min_size)

    def _describe(self, rows: list[int]) -> Noise:
        return describe_noise(self._data, rows, self._jumps, self.workers)

    @cached_property
    def _search(self) -> Search:
        """The default method, run to its end."""
        settings = self.settings
        if self.paper is not None:  # its penalties are on another scale
            settings = replace(settings, lam=None, eta=None, omega=None)
        return find_breaks(self._describe, self._jumps, settings, self.workers)

    def coefficient_rows(self) -> tuple[list[int], Ints]:
        """The rows of the breaks in the coefficients, and stage 1's rows."""
        if self.settings.known is not None:
            return self.settings.known, np.zeros(0, dtype=int)
        if self.paper is not None:
            candidates = self.paper.candidates(self.workers)
            criterion = self.paper.criterion(candidates, self.workers)
            return criterion.best(self.settings.n_breaks), candidates
        rows, wanted = self._search.rows, self.settings.n_breaks
        if wanted is not None and wanted != len(rows):
            rows = Counts(self._search).best(wanted)
        return rows, np.array(sorted(self._search.candidates), dtype=int)

    def _tested(self, rows: list[int]) -> tuple[list[Break], float | None, Noise]:
        """The breaks at `rows`; the no-break p-value, if it is at hand; the noise they leave."""
        settings = self.settings
        if settings.known is not None:
            evidence = Evidence(self._describe(rows), settings, self.workers, Drift())
            test = partial(_known_break, evidence)
            return (
                self.workers.map(test, windows(rows, self._nobs), "testing"),
                None,
                evidence.noise,
            )
        search = (
            self._search if self._free else Search(self._describe, rows, settings, self.workers)
        )
        no_break = None
        if self._free and settings.n_breaks is None:
            no_break = search.no_break_pvalue()
        else:
            search.describe_noise()
        breaks = search.report()
        search.describe_noise(search.evidence.drift)
        return breaks, no_break, search.evidence.noise

    def _padded(self, weights: Floats) -> Floats:
        """With the least weight for any rows that were left out."""
        return np.append(weights, np.full(self._nobs - len(weights), weights.min()))

    def detect(self) -> tuple[Detection, Floats]:
        """Breaks in the coefficients, then in the variance of what they leave; and row weights."""
        (rows, candidates), settings, nobs = self.coefficient_rows(), self.settings, len(self._data)
        breaks, no_break, noise = self._tested(rows)
        vars(self).pop("_search", None)  # it holds several copies of the data, as does the noise
        outliers, weights, sizes = isolated_outliers(noise), noise.data.weights, shock_sizes(noise)
        del noise
        # A shift that min_size keeps from its date leaves large residuals beside it.
        held = held_back(breaks, nobs, settings.min_size) if settings.known is None else []
        variance = [
            one
            for one in variance_breaks(sizes, settings, self.workers)
            if all(abs(one.row - other.row) >= settings.min_size for other in held)
        ]
        late_shift = nobs if nobs < self._nobs else None
        found = Detection(breaks, variance, candidates, outliers, no_break, late_shift)
        return found, self._padded(weights)

    def _searched(self, rows: list[int]) -> list[int]:
        """Those of `rows` that lie among the rows searched."""
        return [row for row in rows if row < len(self._data)]

    def no_break_pvalue(self) -> float:
        """The default method's, whatever gave the breaks."""
        return self._search.no_break_pvalue()

    def outliers(self, rows: list[int]) -> Ints:
        """Given the breaks at `rows`."""
        return isolated_outliers(self._describe(self._searched(rows)))

    def weights(self, rows: list[int]) -> Floats:
        """Of every row, given the breaks at `rows`."""
        return self._padded(self._describe(self._searched(rows)).data.weights)

    def criteria(self, found: Detection) -> list[tuple[float, list[int]]]:
        """Stage 2's criterion and its rows, for each number of breaks."""
        rows = [one.row for one in found.breaks]
        if self.paper is None:
            return Counts(self._search).table(self._searched(rows), _EXTRA_COUNTS)
        edges = np.unique([*found.candidates, *rows]).astype(int)
        criterion = self.paper.criterion(edges, self.workers)
        table = criterion.by_count(max(len(rows), len(criterion.best())) + _EXTRA_COUNTS)
        return [*table[: len(rows)], (criterion.value(rows), rows), *table[len(rows) + 1 :]]

    def evidence(self, found: Detection) -> list[tuple[Ints, Floats]]:
        """Rows and p-values by date: round each break, or over the whole sample if it has none."""
        rows = self._searched([one.row for one in found.breaks])
        evidence = Evidence(self._describe(rows), self.settings, self.workers)
        edges = [0, *rows, evidence.nobs]

        def curve(ends: tuple[int, int]) -> tuple[Ints, Floats]:
            test, (start, stop) = evidence.test(*ends), ends
            dates = np.union1d(test.dates, [row for row in rows if start < row < stop]).astype(int)
            around = [Window(start, row, stop) for row in dates.tolist()]
            counts = [evidence.multiplicity(window) for window in around]
            pvalues = np.exp(np.interp(dates, test.dates, np.log(test.rough_pvalues() + 1e-300)))
            ratios = [evidence.ratio_pvalue(window, rows) for window in around]
            return dates, np.minimum(pvalues * counts, ratios)

        return self.workers.map(curve, list(zip(edges, edges[2:], strict=False)) or pairwise(edges))

    def changed_series(self, rows: list[int], at: int) -> tuple[Ints, Floats]:
        """The series looked at, and the p-value that each one's equation changed at break `at`."""
        rows = self._searched(rows)
        window = windows(rows, len(self._data))[at]
        return self._series, equation_pvalues(self._describe(rows), *window)


def _known_break(evidence: Evidence, window: Window) -> Break:
    """Tested at its own date, by the bootstrap and by the likelihood ratio."""
    test = evidence.test_at(window)
    pvalue = test.pvalue(test.statistic(window.start, window.stop), evidence.settings.alpha)
    ratio = evidence.likelihood_ratio(window)
    either = min(pvalue / (1 - _KNOWN_RATIO_SHARE), ratio / _KNOWN_RATIO_SHARE)
    return Break(Dating.known(window.row), bounded(either))
