"""Rolling-origin forecasts, each from a fit to the past alone."""

from dataclasses import replace
from functools import partial

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._tasks import Tasks
from pwvar._workers import SERIAL
from pwvar.data.checks import informative_series
from pwvar.data.design import complete_rows
from pwvar.data.table import Table
from pwvar.estimation.coefficients import least_squares
from pwvar.estimation.forecast import Projection, latest_shocks
from pwvar.estimation.segment import SegmentFit
from pwvar.exceptions import InputError
from pwvar.options import Options
from pwvar.pipeline import Problem, solve, with_best_order
from pwvar.results.backtest import BacktestResults


def choose_origins(table: Table, lags: int, first: int, every: int) -> Ints:
    """Every so many of the complete rows from `first` on that have a row after them."""
    rows = complete_rows(table, lags)
    origins = rows[(rows >= first) & (rows < len(table.values) - 1)][::every]
    if not len(origins):
        raise InputError("No row from start on has a later row to forecast. Use an earlier start.")
    return origins


def _forecast(fits: list[SegmentFit], variance_start: int, past: Floats, fixed: Floats) -> Floats:
    """The latest regime's forecasts, stacked on their standard errors."""
    unknown = np.full((len(fixed), past.shape[1]), np.nan)
    ahead = Projection(fits[-1], past, fixed, unknown, partial(latest_shocks, fits, variance_start))
    return np.array([ahead.mean, ahead.standard_errors()])


def _var(problem: Problem, fixed: Floats) -> tuple[Floats, int]:
    """`_forecast` of a fit to the `problem`, and its number of breaks."""
    found, params = solve(problem, SERIAL)
    fits = problem.fits(found, params)
    return _forecast(fits, found.variance_start, problem.table.values, fixed), len(fits) - 1


def _autoregressions(problem: Problem, fixed: Floats) -> Floats:
    """Least squares on each series' own lags and the fixed regressors."""
    past, forecasts = problem.table.values, []
    for series in np.arange(past.shape[1])[:, None]:
        data = problem.design.data.select(series)
        fit = SegmentFit(data, least_squares(data), selected=False)
        forecasts.append(_forecast([fit], 0, past[:, series], fixed))
    return np.concatenate(forecasts, axis=2)


def _random_walk(past: Floats, steps: int) -> Floats:
    variances = np.outer(np.arange(1, steps + 1), np.nanmean(np.diff(past, axis=0) ** 2, axis=0))
    return np.array([np.tile(past[-1], (steps, 1)), np.sqrt(variances)])


def _at_origin(table: Table, options: Options, steps: int, origin: int) -> tuple[Floats, int]:
    past = table.cut(0, origin + 1)
    future_exog = np.full((steps, table.exog.shape[1]), np.nan)
    future_exog[: len(table.exog) - origin - 1] = table.exog[origin + 1 : origin + 1 + steps]
    series = informative_series(past, quiet=True)
    model = {name: getattr(options, name) for name in ("ic", "trend", "estimator")}
    problem = Problem.of(past, series, options)
    plain = replace(problem, options=Options(options.maxlags, breaks=(), **model))
    broken, whole = (with_best_order(one, SERIAL) for one in (problem, plain))
    fixed = problem.terms.after(origin, table.index[origin], table.timeline, future_exog)
    piecewise, n_breaks = _var(broken, fixed)
    rivals = _var(whole, fixed)[0], _random_walk(past.values, steps), _autoregressions(whole, fixed)
    return np.array([piecewise, *rivals]), n_breaks


def run_backtest(
    table: Table, options: Options, origins: Ints, steps: int, tasks: Tasks
) -> BacktestResults:
    """Each origin is one task."""
    outcomes = tasks.map(
        partial(_at_origin, table, options, steps), origins.tolist(), "backtesting"
    )
    forecasts, errors = np.moveaxis(np.array([both for both, _ in outcomes]), 2, 0)
    return BacktestResults(table, origins, forecasts, errors, [count for _, count in outcomes])
