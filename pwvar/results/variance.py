"""Tables of the variance breaks, and of the correlations that changed at each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pwvar._arrays import Floats, Ints, segment_slices
from pwvar.detection.problem import Break
from pwvar.estimation.correlations import Correlations
from pwvar.pipeline import Problem
from pwvar.results.breaks import dated_table, leaders, log_volatility_ratios


@dataclass(frozen=True)
class VarianceBreaks:
    """The `breaks`, with the residuals that they divide and the rows of any `outliers`."""

    problem: Problem
    breaks: list[Break]
    resid: Floats
    outliers: Ints

    @property
    def _regimes(self) -> list[slice]:
        return segment_slices([one.row for one in self.breaks], len(self.resid))

    def sides(self, at: int) -> tuple[slice, slice]:
        """The variance regimes from break `at` to the nearest change in correlations each way."""
        turns = [place + 1 for place, one in enumerate(self.breaks) if one.correlation]
        first = max((place for place in turns if place <= at), default=0)
        stop = min((place for place in turns if place > at + 1), default=len(self.breaks) + 1)
        return slice(first, at + 1), slice(at + 1, stop)

    def rows(self, side: slice) -> list[int]:
        """The first and last row of the regression in one of the `sides`."""
        return [self._regimes[side][0].start, self._regimes[side][-1].stop - 1]

    def correlations(self, at: int) -> list[Correlations]:
        """Before and after break `at`."""
        usual = ~np.isin(np.arange(len(self.resid)), self.outliers)
        regimes = [self.resid[rows][usual[rows]] for rows in self._regimes]
        return [Correlations.of(regimes[side]) for side in self.sides(at)]

    def correlation_changes(self, at: int) -> pd.DataFrame:
        """A row for each pair of series, largest evidence first."""
        from statsmodels.stats.multitest import multipletests

        (before, after), labels = self.correlations(at), self.problem.table.columns.to_flat_index()
        pairs = np.triu_indices(len(labels), 1)
        sizes = np.abs(after.z_ratios(before)[pairs])
        pvalues, adjusted = 2 * ndtr(-sizes), np.full(len(sizes), np.nan)
        if (tested := ~np.isnan(sizes)).any():
            adjusted[tested] = multipletests(pvalues[tested], method="holm")[1]
        columns = {
            "first": labels[pairs[0]],
            "second": labels[pairs[1]],
            "before": before.matrix[pairs],
            "after": after.matrix[pairs],
            "change": (after.matrix - before.matrix)[pairs],
            "pvalue": pvalues,
            "pvalue_adjusted": adjusted,
        }
        return pd.DataFrame(columns).iloc[np.argsort(-sizes, kind="stable")].reset_index(drop=True)

    def table(self) -> pd.DataFrame:
        """A row for each break."""
        typical, names, regimes = [], [], self._regimes
        for at, one in enumerate(self.breaks):
            ratios = log_volatility_ratios(self.resid[regimes[at]], self.resid[regimes[at + 1]])
            typical.append(np.median(ratios[self.problem.series]))
            scores = np.abs(ratios)
            if one.correlation:
                before, after = self.correlations(at)
                scores = np.nansum(after.z_ratios(before) ** 2, axis=0)
            names.append(leaders(self.problem, scores))
        columns = {"sd_ratio": np.exp(typical), "series": pd.Series(names, dtype=object)}
        pvalues = np.array([one.correlation_pvalue for one in self.breaks], dtype=float)
        table = dated_table(self.problem, self.breaks, columns)
        return table.assign(correlation=~np.isnan(pvalues), correlation_pvalue=pvalues)
