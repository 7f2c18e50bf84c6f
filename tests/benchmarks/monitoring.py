"""The monitor's false alarms, its delay, and its cost."""

import time
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd
from harness import draws, each, example, options, outside_file, seeds, table
from processes import garch, gaussian, run
from scenarios import stable

from pwvar import PiecewiseVAR

TRAINED = 200
NULLS = (
    "null",
    "null_persistent",
    "null_correlated",
    "null_heavy_tails",
    "null_garch",
    "null_outliers",
)
BROKEN = {
    "paper_centre": 80,
    "few_change": 250,
    "level_shift": 200,
    "small_macro": 90,
    "null_volatility_shift": 200,
}


def watched(trained, rows, draw):
    """The alarm's row, the break's, and whether it was in the variance; NaN if there is none."""
    monitor = PiecewiseVAR(draw.y[:trained]).fit(draw.lags, n_jobs=1).monitor(horizon=rows)
    for batch in np.array_split(draw.y[trained:][:rows], 20):
        if monitor.update(batch):
            return monitor.alarm_date, monitor.break_date, monitor.kind == "variance"
    return np.nan, np.nan, False


def false_alarms(samples):
    for name, some in samples:
        half = min(len(some[0].y) // 2, TRAINED)
        alarms, _, variance = np.transpose(each(partial(watched, half, half), some))
        yield [name, f"{np.mean(~np.isnan(alarms)):.3f}", f"{variance.mean():.3f}"]


def further_nulls(args):
    def own_garch(rng, neqs):
        return np.hstack([garch(rng, gaussian(rng, 400, 1)) for _ in range(neqs)])

    for name, shocks in {
        "one series": lambda rng: gaussian(rng, 400, 1),
        "one series, GARCH": lambda rng: own_garch(rng, 1),
        "5 series, each with its own GARCH": lambda rng: own_garch(rng, 5),
        "3 series, lognormal shocks": lambda rng: np.exp(gaussian(rng, 300, 3)) - np.exp(0.5),
        "80 series, 60 observations": lambda rng: gaussian(rng, 120, 80),
    }.items():
        yield name, [stable(shocks(np.random.default_rng(seed))) for seed in seeds(args)]
    rngs, macro = (
        [np.random.default_rng(seed) for seed in seeds(args)],
        draws(args, "small_macro", 1)[0],
    )
    for rate in (0.05, 0.3):
        yield (
            f"3 series of counts, of mean {rate}",
            [replace(macro, y=rng.poisson(rate, (300, 3))) for rng in rngs],
        )
    yield (
        "`small_macro`'s first regime, 90 observations",
        [run(macro.coefs[:1], (), gaussian(rng, 180, 3)) for rng in rngs],
    )


def delays(args):
    for name, trained in BROKEN.items():
        samples = draws(args, name)
        row = (*samples[0].breaks, 250)[0]
        alarms, dates, variance = np.transpose(each(partial(watched, trained, trained), samples))
        early, delay = alarms < row, np.nan_to_num(alarms - row, nan=np.inf)
        error = np.nanmedian(np.abs(dates[~early] - row))
        cells = (
            f"{np.median(delay[~early]):g}",
            f"{error:g}",
            f"{early.mean():.3f}",
            f"{variance.mean():.2f}",
        )
        yield [f"`{name}`", trained, *cells]


def cost(args):
    values = draws(args, "null", 1)[0].y
    data = pd.DataFrame(values, pd.date_range("2020", periods=len(values)))
    monitor, rows, fits = PiecewiseVAR(data[:TRAINED]).fit(1).monitor(), [], []
    for row in [data.iloc[[at]] for at in range(TRAINED, len(data) - 1)]:
        start = time.perf_counter()
        monitor.update(row)
        rows.append(time.perf_counter() - start)
    for _ in range(9):
        start = time.perf_counter()
        PiecewiseVAR(data).fit(1)
        fits.append(time.perf_counter() - start)
    yield [f"{1e3 * np.median(rows):.2f} ms", f"{np.median(fits) / np.median(rows):.0f}"]


def seizure(path):
    data = example("eeg").load(path)
    monitor = PiecewiseVAR(data.iloc[:15_000]).fit(1).monitor()
    for start in range(15_000, len(data), 100):
        if monitor.update(data.iloc[start : start + 100]):
            break
    yield [monitor.alarm_date, monitor.break_date, monitor.kind, ", ".join(monitor.series[:3])]


if __name__ == "__main__":
    args = options(__doc__, draws=200)
    table("A row of 20 series", ["time", "rows in the time of a refit"], cost(args))
    header = ["design", "false alarms", "of them in the variance"]
    named = ((f"`{name}`", draws(args, name)) for name in NULLS)
    table("No break", header, false_alarms(chain(named, further_nulls(args))))
    header = [
        "design",
        "trained on",
        "median delay",
        "date error",
        "early alarms",
        "variance alarms",
    ]
    table("A break", header, delays(args))
    if path := outside_file("eeg_seizure.csv.gz"):
        table("The EEG", ["alarm", "break", "kind", "series"], seizure(path))
