"""Time and memory, as ratios measured in one run. The peers come from the `bench` extra."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from harness import example, options, outside_file, table
from processes import chain, gaussian, run
from scenarios import draw, long, wide
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

from pwvar import PiecewiseVAR
from pwvar.solvers.fused import largest_useful_lam

MEMORY = """
import sys, numpy, pwvar
pwvar.PiecewiseVAR(numpy.load(sys.argv[1])).fit(1, n_jobs=1)
with open("/proc/self/status") as file:
    print(next(int(line.split()[1]) / 1024 for line in file if line.startswith("VmHWM")))
"""
FIRST_FIT = """
import sys, time, numpy, pwvar
start = time.perf_counter()
pwvar.PiecewiseVAR(numpy.load(sys.argv[1])).fit(1)
print(time.perf_counter() - start)
"""
SMALL_LAM = 1e-3


def medians(jobs, repeats, warm_up=True):
    """Seconds for each job. They take turns, so a slow spell of the machine falls on all."""
    seconds = []
    for _ in range(repeats + warm_up):
        for job in jobs:
            start = time.perf_counter()
            job()
            seconds.append(time.perf_counter() - start)
    return np.median(np.reshape(seconds, (-1, len(jobs)))[warm_up:], axis=0)


def lasso_objective(design, y, lam, coefs):
    return np.sum((y - design @ coefs) ** 2) / len(y) + lam * np.abs(coefs).sum()


def lasso_peer(estimator, design, y, lam, goal):
    """A job that solves every equation at the loosest tolerance that reaches `goal`."""
    for tol in 10.0 ** -np.arange(2, 13):

        def solve(tol=tol):
            settings = {"alpha": lam / 2, "tol": tol, "fit_intercept": False, "max_iter": 200}
            return np.array([estimator(**settings).fit(design, column).coef_ for column in y.T]).T

        if lasso_objective(design, y, lam, solve()) <= goal:
            return solve
    raise RuntimeError(f"{estimator} did not reach the objective")


def stage_one(values):
    import celer
    import skglm

    values = (values - values.mean(axis=0)) / values.std(axis=0)
    x, y, model = values[:-1], values[1:], PiecewiseVAR(values)
    design = np.asfortranarray((np.tri(len(x))[:, :, None] * x[:, None]).reshape(len(x), -1))
    for share in (0.3, 0.1):
        lam = share * largest_useful_lam(x, y)
        ours, reference = (
            partial(model.fit_fused, lam=lam, solver=name, n_jobs=1) for name in ("bcd", "cvxpy")
        )
        goal = reference().objective * (1 + 1e-6)
        assert ours().objective <= goal
        peers = [lasso_peer(peer.Lasso, design, y, lam, goal) for peer in (skglm, celer)]
        ten, cvxpy, *lassos = medians([lambda: [ours() for _ in range(10)], reference, *peers], 3)  # noqa: B023
        work = f"stage 1 on `paper_centre`, at {share} of the largest penalty"
        yield [work, "cvxpy", f"{10 * cvxpy / ten:.0f}"]
        yield [work, "the faster of skglm and celer", f"{10 * min(lassos) / ten:.0f}"]


def fit(values, threads=1, lags=1, **given):
    return PiecewiseVAR(values).fit(lags, n_jobs=threads, **given)


def against_peers():
    import fastcpd

    samples = [draw("paper_centre", seed).y for seed in range(5)]
    yield from stage_one(samples[0])
    jobs = [
        lambda: [fit(y) for y in samples],
        lambda: [fastcpd.detect_var(y, order=1) for y in samples],
    ]
    ours, theirs = medians(jobs, 5)
    yield ["the default fit on `paper_centre`", "fastcpd's `detect_var`", f"{theirs / ours:.0f}"]

    y = run([chain(7, 0.9, 0.05)], (), gaussian(np.random.default_rng(0), 720, 7)).y
    fits = PiecewiseVAR(y).fit(12, breaks=[]), VAR(y).fit(12)
    jobs = [lambda one=one: one.irf(24).errband_mc(orth=True, repl=200) for one in fits]
    ours, theirs = medians(jobs, 3)
    yield [
        "200 draws of bands: 7 series, 12 lags, 720 observations",
        "statsmodels' `errband_mc`",
        f"{theirs / ours:.1f}",
    ]


def data_sets():
    """Each with the number of times that it is fitted."""
    rng = np.random.default_rng(0)
    data = {"`long`": (draw("long", 0).y, 7), "`wide`": (draw("wide", 0).y, 5)}
    data["`wide`, with 1,000 series"] = wide(rng, 500, 1000).y, 2
    data["`long`, ten times as long"] = long(rng, 500_000).y, 2
    if path := outside_file("fred_md.csv"):
        data["FRED-MD"] = example("fred_md").load(path).to_numpy(), 5
    if path := outside_file("eeg_seizure.csv.gz"):
        data["EEG"] = pd.read_csv(path, index_col=0).to_numpy(), 5
    return data


def in_new_process(code, values, folder, **env):
    """The numbers that `code` prints."""
    np.save(f"{folder}/values.npy", values)
    command = [sys.executable, "-W", "ignore", "-c", code, f"{folder}/values.npy"]
    done = subprocess.run(command, env={**os.environ, **env}, capture_output=True, check=True)
    return [float(part) for part in done.stdout.split()]


def default_fits(folder):
    data = data_sets()

    def least_squares():
        return [VAR(data["`long`"][0]).fit(1) for _ in range(3)]

    for name, (values, repeats) in data.items():
        jobs = [least_squares, partial(fit, values, 1), partial(fit, values, 2)]
        three, one, two = medians(jobs, repeats, warm_up=repeats > 2)
        memory = in_new_process(MEMORY, values, folder) if sys.platform == "linux" else [np.nan]
        cells = (
            f"{3 * one / three:.1f}",
            f"{3 * two / three:.1f}",
            f"{one:.2f}",
            f"{memory[0]:,.0f}",
        )
        yield [name, "{:,} x {:,}".format(*values.shape), *cells]


def other_costs(folder):
    values = draw("paper_centre", 0).y
    scaled = values * 10 ** np.random.default_rng(0).uniform(-3, 3, values.shape[1])
    well, badly = medians(
        [partial(fit, y, method="paper", lam=SMALL_LAM) for y in (values, scaled)], 3
    )
    yield [
        f'`method="paper"` at `lam={SMALL_LAM}`: units that differ a millionfold, over equal units',
        f"{badly / well:.1f} times",
    ]
    if path := outside_file("fred_md.csv"):
        fred = example("fred_md").load(path).to_numpy()
        one, twelve = medians([partial(fit, fred, lags=lags) for lags in (1, 12)], 2, warm_up=False)
        yield ["FRED-MD with 12 lags, over one lag", f"{twelve / one:.1f} times, or {twelve:.0f} s"]
    cache = {"NUMBA_CACHE_DIR": f"{folder}/cache"}
    for name in (
        "the first fit after installing, which compiles",
        "the first fit of a later process",
    ):
        yield [name, f"{in_new_process(FIRST_FIT, values, folder, **cache)[0]:.1f} s"]


if __name__ == "__main__":
    options(__doc__)
    warnings.simplefilter("ignore", UserWarning)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        table("Against peers", ["work", "peer", "times as fast"], against_peers())
        header = ["data", "size", "one thread", "two threads", "seconds on one", "peak MB"]
        table("The default fit", header, default_fits(scratch))
        table("Other costs", ["case", "cost"], other_costs(scratch))
