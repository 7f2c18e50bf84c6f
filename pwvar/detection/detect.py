"""Detection from start to finish, for either method."""

from itertools import pairwise

import numpy as np

from pwvar._arrays import Floats, Ints, Regression
from pwvar._workers import Workers
from pwvar.detection.paper import PaperMethod
from pwvar.detection.problem import Detection, Settings
from pwvar.detection.refined import refined_breaks, refined_criterion
from pwvar.detection.search import Break
from pwvar.detection.selection import Criterion
from pwvar.detection.shocks import shock_sizes
from pwvar.detection.significance import CoefficientSearch
from pwvar.detection.standardise import standardise
from pwvar.detection.variance import VarianceSearch
from pwvar.detection.weights import row_weights


class Detector:
    """Finds the breaks of one regression, looking only at the given `series`."""

    def __init__(
        self, data: Regression, series: Ints, settings: Settings, workers: Workers
    ) -> None:
        self.settings, self.workers = settings, workers
        self.paper = PaperMethod(data, series, settings) if settings.method == "paper" else None
        weighted = standardise(data, series)
        self.weights = row_weights(weighted, workers)
        for values in (weighted.x, weighted.y):
            values *= self.weights[:, None]
        self.search = CoefficientSearch(
            weighted, settings.min_size, settings.alpha, settings.seed, workers
        )

    def detect(self) -> Detection:
        """Breaks in the coefficients, then in the variance of what they leave unexplained."""
        settings = self.settings
        breaks, candidates = self.coefficient_breaks()
        rows = [found.row for found in breaks]
        sizes = shock_sizes(self.search.data, self.weights, rows, self.workers)
        search = VarianceSearch(
            sizes, settings.min_variance_size, settings.alpha, settings.seed, self.workers
        )
        return Detection(breaks, search.run(search.propose()), candidates)

    def coefficient_breaks(self) -> tuple[list[Break], Ints]:
        """The breaks, and stage 1's rows."""
        if self.settings.known is not None:
            return self.search.report_known(self.settings.known), np.zeros(0, dtype=int)
        if self.paper is None:
            return refined_breaks(self.search, self.settings, self.workers)
        candidates = self.paper.candidates(self.workers)
        rows = self.paper.criterion(candidates, self.workers).best(self.settings.n_breaks)
        return self.search.report(rows), candidates

    def criterion(self, found: Detection) -> Criterion:
        """Stage 2's criterion, over edges that include the breaks `found`."""
        rows = [one.row for one in found.breaks]
        if self.paper is None:
            return refined_criterion(self.search, rows, self.settings, self.workers)
        return self.paper.criterion(np.unique([*found.candidates, *rows]).astype(int), self.workers)

    def evidence(self, found: Detection) -> list[tuple[Ints, Floats]]:
        """Rows and p-values by date: round each break, or over the whole sample if it has none."""
        edges = [0, *(one.row for one in found.breaks), len(self.search.data)]
        stretches = list(zip(edges, edges[2:], strict=False)) or list(pairwise(edges))
        return self.workers.map(lambda stretch: self.search.evidence(*stretch), stretches)
