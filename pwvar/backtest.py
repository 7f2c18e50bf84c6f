"""Rolling-origin forecasts, each from a fit to the past alone."""

from dataclasses import replace

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._workers import working
from pwvar.data.checks import informative_series
from pwvar.data.design import complete_rows, fixed_regressors
from pwvar.data.table import Table
from pwvar.data.timeline import Timeline
from pwvar.estimation.dynamics import lag_matrices, run_recursion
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


def _forecast(problem: Problem, future_exog: Floats) -> tuple[Floats, int]:
    """The latest regime's forecasts, and the number of breaks."""
    with working(1, False, 0) as workers:
        problem = with_best_order(problem, workers)
        params = solve(problem, workers)[1]
    values, n_fixed = problem.table.values, problem.design.data.n_fixed
    rows = len(values) + np.arange(len(future_exog))
    inputs = fixed_regressors(problem.options.trend, rows, future_exog) @ params[-1, :n_fixed]
    return run_recursion(lag_matrices(params[-1], n_fixed), values, inputs), len(params) - 1


def _at_origin(table: Table, options: Options, origin: int, steps: int) -> tuple[Floats, int]:
    known = slice(origin + 1)
    timeline = Timeline(table.index[known], table.timeline.step)
    past = replace(table, values=table.values[known], exog=table.exog[known], timeline=timeline)
    future_exog = np.full((steps, table.exog.shape[1]), np.nan)
    future_exog[: len(table.exog) - origin - 1] = table.exog[origin + 1 : origin + 1 + steps]
    series = informative_series(past, quiet=True)
    plain = Options(
        options.maxlags, options.ic, options.trend, breaks=(), estimator=options.estimator
    )
    piecewise, n_breaks = _forecast(Problem(past, series, options, options.maxlags), future_exog)
    no_break, _ = _forecast(Problem(past, series, plain, options.maxlags), future_exog)
    return np.array([piecewise, no_break, np.tile(past.values[-1], (steps, 1))]), n_breaks


def run_backtest(
    table: Table, options: Options, origins: Ints, steps: int, n_jobs: int | None
) -> BacktestResults:
    """Each origin is one task for joblib's active backend."""
    from joblib import Parallel, delayed

    tasks = (delayed(_at_origin)(table, options, int(origin), steps) for origin in origins)
    forecasts, n_breaks = zip(*Parallel(n_jobs)(tasks), strict=True)
    return BacktestResults(table, origins, np.array(forecasts), list(n_breaks))
