"""The results of a backtest."""

import numpy as np
import pandas as pd

from pwvar._arrays import Floats, Ints
from pwvar.data.labels import date_text
from pwvar.data.table import Table
from pwvar.report.tables import Summary, SummaryTable

MODELS = ("piecewise", "no_break", "random_walk")


class BacktestResults:
    """What `PiecewiseVAR.backtest` returns.

    Attributes
    ----------
    forecasts, errors : DataFrame
        Rows `(model, step, origin)` and a column a series. The models are "piecewise",
        "no_break" and "random_walk". An error is the outcome less the forecast, and NaN where
        the outcome is unknown.
    n_breaks : Series
        The number of breaks found at each origin.
    """

    def __init__(self, table: Table, origins: Ints, forecasts: Floats, n_breaks: list[int]) -> None:
        steps, neqs = forecasts.shape[2:]
        padded = np.vstack([table.values, np.full((steps, neqs), np.nan)])
        outcomes = padded[origins[:, None] + np.arange(1, steps + 1)]
        levels = [MODELS, range(1, steps + 1), table.index[origins]]
        index = pd.MultiIndex.from_product(levels, names=["model", "step", "origin"])
        self.forecasts, self.errors = (
            pd.DataFrame(values.transpose(1, 2, 0, 3).reshape(-1, neqs), index, table.columns)
            for values in (forecasts, outcomes[:, None] - forecasts)
        )
        self.n_breaks = pd.Series(n_breaks, table.index[origins], name="n_breaks")

    @property
    def rmse(self) -> pd.DataFrame:
        """Root mean squared errors: rows `(model, step)`, and a column a series."""
        return (self.errors**2).groupby(level=["model", "step"], sort=False).mean() ** 0.5

    def summary(self) -> Summary:
        """For each step, the piecewise model's errors relative to those of the other two."""
        rmse, rows = self.rmse, []
        for step in rmse.loc["piecewise"].index:
            row = [str(step)]
            for rival in MODELS[1:]:
                ratios = (rmse.loc[("piecewise", step)] / rmse.loc[(rival, step)]).dropna()
                median = f"{ratios.median():.3f}" if len(ratios) else ""
                row += [median, f"{(ratios < 1 - 1e-9).sum()}/{len(ratios)}"]
            rows.append(row)
        first, last = (date_text(label) for label in self.n_breaks.index[[0, -1]])
        title = f"Backtest: {len(self.n_breaks)} origins, {first} to {last}"
        header = ["Step", "RMSE / no-break VAR", "Better in", "RMSE / random walk", "Better in"]
        note = (
            "Ratios are medians over the series; under 1, the piecewise VAR forecast better. "
            "Each fit used only the rows up to its origin."
        )
        return Summary([SummaryTable(title, header, rows, "rrrrr")], [note])
