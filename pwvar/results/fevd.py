"""The forecast error variance decomposition of one segment."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from pwvar._arrays import reciprocal
from pwvar.data.table import Table
from pwvar.report.leading_shocks import leading_shocks
from pwvar.report.placement import Canvas
from pwvar.report.tables import Summary, SummaryTable
from pwvar.results.irf import ImpulseResponses
from pwvar.results.responses import shown_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class VarianceDecomposition:
    """Shares of the forecast error variance, as statsmodels' `FEVD`.

    Attributes
    ----------
    decomp : ndarray
        `[series, step, shock]`, for steps 1 to `periods`. A series with no shocks has zeros.
    """

    def __init__(self, table: Table, irf: ImpulseResponses) -> None:
        self._table, self.periods = table, irf.periods + 1
        self._estimate = irf._fit.name
        parts = (irf.orth_irfs**2).cumsum(axis=0)
        self.decomp = (parts * reciprocal(parts.sum(axis=2, keepdims=True))).swapaxes(0, 1)

    def to_frame(self) -> pd.DataFrame:
        """The shares, with a row for each series and step, and a column for each shock."""
        levels = [self._table.names, range(1, self.periods + 1)]
        index = pd.MultiIndex.from_product(levels, names=["series", "step"])
        return pd.DataFrame(self.decomp.reshape(len(index), -1), index, self._table.columns)

    def summary(self) -> Summary:
        """A table for each series, with a row for every step and a column a shock.

        Of more than eight shocks, those that matter least to the series share a column.
        """
        names, tables = self._table.names, []
        for name, shares in zip(names, self.decomp, strict=True):
            shown, shocks = leading_shocks(names, shares, shares.sum(axis=0))
            header = ["Step", *shocks]
            rows = [
                [str(step), *(f"{share:.3f}" for share in row)] for step, row in enumerate(shown, 1)
            ]
            tables.append(SummaryTable(f"FEVD for {name}", header, rows, "r" * len(header)))
        return Summary(tables, [f"Shares of forecast error variance by shock ({self._estimate})."])

    def plot(
        self,
        series: Any = None,
        *,
        ax: Any = None,
        fig: "Figure | None" = None,
        figsize: Any = None,
    ) -> "Figure":
        """Plot the shares as stacked bars, a panel a series.

        Parameters
        ----------
        series : name or list of names, optional
            The series shown; the first four by default.
        ax, fig, figsize : optional
            Where to draw, or the size of a new figure in inches.

        Returns
        -------
        Figure
        """
        from pwvar.report.shock_plots import plot_shares

        shown = shown_series(self._table, series, "series")
        return plot_shares(
            self._table.names, shown, self.decomp, self._estimate, Canvas(ax, fig, figsize)
        )
