"""The lagged regression, and which rows of the input it uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pwvar._arrays import Floats, Ints
from pwvar._cached import cached_property
from pwvar._regression import Regression
from pwvar.data.seasons import Season, days_after, wall_days
from pwvar.data.table import Table
from pwvar.data.timeline import Timeline
from pwvar.exceptions import InputError

_TREND_NAMES = {"n": [], "c": ["const"], "ct": ["const", "trend"]}


@dataclass(frozen=True)
class Terms:
    """The deterministic regressors: those of `trend`, then those of each of the `seasons`.

    As in statsmodels, the trend is 1 at row 0, that row is in the first season, and a constant
    takes the place of that season's dummy.
    """

    trend: str
    seasons: tuple[Season, ...] = ()

    @property
    def n_trend(self) -> int:
        return len(_TREND_NAMES[self.trend])

    @property
    def _skipped(self) -> int:
        return int(self.trend != "n" and any(one.slots for one in self.seasons))

    @property
    def count(self) -> int:
        return len(self.names)

    @property
    def names(self) -> list[str]:
        seasonal = [name for one in self.seasons for name in one.names]
        return _TREND_NAMES[self.trend] + seasonal[self._skipped :]

    def with_exog(self, rows: Ints, dates: pd.Index, exog: Floats) -> Floats:
        """The fixed regressors of these `rows`, which have these `dates`."""
        return self._columns(rows, wall_days(dates) if self.seasons else None, exog)

    def after(self, row: int, date: Any, timeline: Timeline, exog: Floats) -> Floats:
        """The same for the rows that follow a `row` of that `date`."""
        days = days_after(timeline, date, len(exog)) if self.seasons else None
        return self._columns(row + 1 + np.arange(len(exog)), days, exog)

    def _columns(self, rows: Ints, days: Floats | None, exog: Floats) -> Floats:
        seasonal = np.hstack([exog[:, :0], *(one.columns(rows, days) for one in self.seasons)])
        trend = [np.ones(len(rows)), rows + 1.0][: self.n_trend]
        return np.column_stack([*trend, seasonal[:, self._skipped :], exog])


@dataclass(frozen=True)
class Design:
    """Row `t` of `data` explains row `rows[t]` of the table."""

    data: Regression
    rows: Ints
    names: list[str]
    terms: Terms

    @cached_property
    def regressors(self) -> pd.Index:
        return pd.Index(self.names, name="regressor")


def complete_rows(table: Table, lags: int) -> Ints:
    """The rows that have every value, and follow `lags` rows that have every series."""
    absent = np.concatenate([[0], np.isnan(table.values).any(axis=1).cumsum()])
    rows = np.arange(lags, len(table.values))
    return rows[(absent[rows + 1] == absent[rows - lags]) & ~np.isnan(table.exog[rows]).any(axis=1)]


def build_design(table: Table, lags: int, terms: Terms) -> Design:
    """The regression of each complete row on the fixed regressors and its `lags` forerunners."""
    rows, neqs = complete_rows(table, lags), table.values.shape[1]
    n_fixed = terms.count + table.exog.shape[1]
    if len(rows) < n_fixed + 2:
        raise InputError(
            f"Too few rows: lag order {lags} leaves {len(rows)} usable of {len(table.values)}, "
            f"and at least {n_fixed + 2} are needed. Use fewer lags or more data"
            + (", or drop the series with most gaps." if np.isnan(table.values).any() else ".")
        )
    fixed = [*terms.names, *table.exog_names]
    lagged = [f"L{lag}.{name}" for lag in range(1, lags + 1) for name in table.names]
    regressors = fixed + lagged
    if clash := [name for name in fixed if regressors.count(name) > 1]:
        raise InputError(
            f"exog has a column named {clash[0]!r}, which the model "
            "also supplies. Rename or drop it, or use trend='n'."
        )

    def earlier(lag: int) -> Floats:
        if rows[-1] - rows[0] + 1 == len(rows):
            return table.values[rows[0] - lag : rows[-1] + 1 - lag]
        return table.values[rows - lag]

    x = np.empty((len(rows), len(regressors)))
    x[:, : len(fixed)] = terms.with_exog(rows, table.labels(rows), table.exog[rows])
    for lag in range(lags):
        x[:, len(fixed) + lag * neqs :][:, :neqs] = earlier(lag + 1)
    return Design(Regression(x, earlier(0), n_fixed, terms.trend != "n"), rows, regressors, terms)
