"""Coverage of coefficient and forecast intervals, and forecast accuracy."""

from functools import partial

import numpy as np
from harness import draws, each, example, options, outside_file, table
from statsmodels.tsa.api import VAR

from pwvar import PiecewiseVAR

HELD_OUT = 4


def coefficients_covered(nobs, draw):
    """On the first `nobs` rows; with few, least squares gives way to the debiased estimator."""
    results = PiecewiseVAR(draw.y[:nobs]).fit(1, n_jobs=1)
    count, neqs = len(results.segments), results.neqs
    if count != 1 + sum(row < nobs for row in draw.breaks):
        return np.nan, np.nan
    ends = results.conf_int().reshape(count, neqs + 1, 2, neqs)[:, 1:]
    truth = draw.coefs[:count, 0].swapaxes(1, 2)
    covered = (ends[:, :, 0] <= truth) & (truth <= ends[:, :, 1])
    return covered[truth == 0].mean(), covered[truth != 0].mean()


def forecasts_covered(draw):
    future = draw.y[-HELD_OUT:]
    ends = PiecewiseVAR(draw.y[:-HELD_OUT]).fit(1, n_jobs=1).get_forecast(HELD_OUT).conf_int()
    lower, upper = np.split(ends, 2, axis=1)
    return np.mean((lower <= future) & (future <= upper), axis=1)[[0, -1]]


def one_step_errors(draw):
    """Squared errors of ours, statsmodels' VAR and the true model, from the same origins."""
    past, before, after = draw.y[:-HELD_OUT], draw.y[-HELD_OUT - 1 : -1], draw.y[-HELD_OUT:]
    ours, plain = PiecewiseVAR(past).fit(1, n_jobs=1), VAR(past).fit(1)
    forecasts = [
        np.vstack([ours.forecast(1, y=row[None]) for row in before]),
        np.vstack([plain.forecast(row[None], 1) for row in before]),
        before @ draw.coefs[-1, 0].T,
    ]
    return [np.mean((after - forecast) ** 2) for forecast in forecasts]


def coverage(args):
    for name, nobs, most in (
        ("paper_centre", 300, None),
        ("paper_centre", 40, None),
        ("wide", 150, 10),
    ):
        rates = each(partial(coefficients_covered, nobs), draws(args, name, most))
        for kind, rate in zip(("zero", "non-zero"), np.nanmean(rates, axis=0), strict=True):
            yield [f"{kind} coefficients", f"`{name}`, {nobs} observations", f"{rate:.3f}"]
    for name in ("paper_centre", "null_volatility_shift"):
        rates = np.mean(each(forecasts_covered, draws(args, name)), axis=0)
        for step, rate in zip((1, HELD_OUT), rates, strict=True):
            yield [f"forecasts at step {step}", f"`{name}`", f"{rate:.3f}"]


def accuracy(args):
    for name in ("paper_centre", "null"):
        ours, plain, true = np.mean(each(one_step_errors, draws(args, name)), axis=0)
        yield [f"`{name}`", f"{ours / true:.3f}", f"{plain / true:.3f}"]


def backtests():
    cases = [("`macrodata`, every quarter from 1985", example("macro").load(), 2, "1985Q1", 1)]
    if path := outside_file("fred_md.csv"):
        fred = example("fred_md").load(path)
        cases.append(("FRED-MD, every 5th month from 2000", fred, 1, "2000-01", 5))
    for name, data, lags, start, every in cases:
        model = PiecewiseVAR(data)
        summary = model.backtest(lags, HELD_OUT, start=start, every=every, n_jobs=-1).summary()
        yield from ([name, *summary.tables[0].rows[step]] for step in (0, -1))


if __name__ == "__main__":
    args = options(__doc__, draws=200)
    table("95% intervals", ["for", "design", "covered"], coverage(args))
    table(
        "One-step MSE over the true model's",
        ["design", "pwvar", "statsmodels' VAR"],
        accuracy(args),
    )
    rivals = [
        name for one in ("no-break VAR", "random walk", "AR") for name in (f"vs {one}", "wins")
    ]
    header = ["data", "step", *rivals, "covered"]
    table("Backtests", header, backtests())
