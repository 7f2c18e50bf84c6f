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
from harness import example, options, scenarios, table
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

from pwvar import PiecewiseVAR
from pwvar.solvers.fused import largest_useful_lam

MEMORY = """
import resource, sys, numpy as np, pwvar
pwvar.PiecewiseVAR(pwvar.simulate([[[0.8]], [[-0.8]]], [100], 200, seed=0)).fit(1)
with open("/proc/self/statm") as file:
    before = int(file.read().split()[1]) * resource.getpagesize() / 2**20
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")  # resets the peak
pwvar.PiecewiseVAR(np.load(sys.argv[1])).fit(1, method=sys.argv[2])
with open("/proc/self/status") as file:
    peak = next(int(line.split()[1]) / 1024 for line in file if line.startswith("VmHWM"))
print(peak - before, peak)
"""
FIRST_FIT = "import sys, numpy, pwvar; pwvar.PiecewiseVAR(numpy.load(sys.argv[1])).fit(1)"
IMPORT_VAR = "from statsmodels.tsa.vector_ar.var_model import VAR"


def medians(jobs, repeats, warm_up=True):
    """Seconds for each job. They take turns, so a slow spell of the machine falls on all."""
    seconds = []
    for _ in range(repeats + warm_up):
        for job in jobs:
            start = time.perf_counter()
            job()
            seconds.append(time.perf_counter() - start)
    return np.median(np.reshape(seconds, (-1, len(jobs)))[warm_up:], axis=0)


def verdict(met):
    return "met" if met else "**missed**"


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
        for name, seconds, target in (
            ("cvxpy", cvxpy, 200),
            ("the faster of skglm and celer", min(lassos), 25),
        ):
            ratio = 10 * seconds / ten
            yield [
                f"stage 1 at {share} of the largest penalty",
                name,
                f"{ratio:.0f}",
                target,
                verdict(ratio >= target),
            ]


def fit(values, threads):
    return PiecewiseVAR(values).fit(1, n_jobs=threads)


def against_peers(draw):
    import fastcpd

    yield from stage_one(draw("paper_centre", 0).y)
    samples = [draw("paper_centre", seed).y for seed in range(5)]
    ours, theirs = medians(
        [
            lambda: [fit(y, 1) for y in samples],
            lambda: [fastcpd.detect_var(y, order=1) for y in samples],
        ],
        3,
    )
    yield [
        "default fit",
        "fastcpd's `detect_var`",
        f"{theirs / ours:.0f}",
        40,
        verdict(theirs / ours >= 40),
    ]


def in_yardsticks(data, yardstick, seconds):
    for name, (values, target, repeats) in data.items():
        jobs = [yardstick, partial(fit, values, 1), partial(fit, values, 2)]
        unit, one, two = seconds[name] = medians(jobs, repeats, warm_up=repeats > 1)
        shape = "{:,} x {:,}".format(*values.shape)
        row = [f"{one / unit:.1f}", f"{two / unit:.1f}", f"{one / two:.2f}", f"{one:.2f}"]
        yield [
            f"{name} ({shape})",
            *row,
            *([target, verdict(one / unit <= target)] if target else ["", ""]),
        ]


def python(code, *arguments, **env):
    command = [sys.executable, "-W", "ignore", "-c", code, *arguments]
    env["PYTHONDONTWRITEBYTECODE"] = ""  # as after an install, which byte-compiles
    return subprocess.run(
        command, env={**os.environ, **env}, capture_output=True, check=True
    ).stdout


def limits(data, seconds, small, folder):
    def saved(values):
        np.save(f"{folder}/values.npy", values)
        return f"{folder}/values.npy"

    def megabytes(name, method="refined"):
        return [float(part) for part in python(MEMORY, saved(data[name][0]), method).split()]

    def at_most(measure, value, target):
        return [measure, f"{value:,.1f}", f"at most {target:,}", verdict(value <= target)]

    for name in ("`long`", "FRED-MD"):
        gain = seconds[name][1] / seconds[name][2]
        yield [
            f"{name}: two threads against one",
            f"{gain:.2f}",
            "at least 1.5",
            verdict(gain >= 1.5),
        ]
    yield at_most(
        "`longer`: time over that of `long`", seconds["`longer`"][1] / seconds["`long`"][1], 12
    )
    if sys.platform == "linux":
        yield at_most("`long`: MB above imports", megabytes("`long`")[0], 300)
        yield at_most(
            "`longer`: memory over the data's",
            megabytes("`longer`")[0] * 2**20 / data["`longer`"][0].nbytes,
            12,
        )
        yield at_most("`wider`: MB in all", megabytes("`wider`")[1], 4096)
        yield at_most("EEG: MB in all", megabytes("EEG")[1], 1024)
        yield at_most('EEG with `method="paper"`: MB in all', megabytes("EEG", "paper")[1], 1024)
    unit, first_fit = seconds["`long`"][0], partial(python, FIRST_FIT, saved(small))
    jobs = [
        partial(python, IMPORT_VAR),
        first_fit,
        lambda: first_fit(NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)),
    ]
    imports, later, first = medians(jobs, 3)
    yield at_most("first fit ever, with imports and compiling: yardsticks", first / unit, 100)
    yield at_most(
        "later processes: yardsticks above importing statsmodels' VAR", (later - imports) / unit, 10
    )


def main(args):
    designs, rng, files = scenarios(args), np.random.default_rng(0), args.shared / "data"
    regimes = [designs.band(1000, -0.6), designs.band(1000, 0.6)]
    wider = designs.simulate(regimes, (233,), designs.gaussian(rng, 500, 1000))
    data = {
        "`long`": (designs.draw("long", 0).y, 15, 7),
        "`wide`": (designs.draw("wide", 0).y, 15, 5),
        "FRED-MD": (example("fred_md").load(files / "fred_md.csv").to_numpy(), 30, 5),
        "EEG": (pd.read_csv(files / "eeg_seizure.csv.gz", index_col=0).to_numpy(), 30, 5),
        "`longer`": (designs.long(rng, 500_000).y, None, 2),
        "`wider`": (wider.y, 600, 1),
    }
    assert fit(wider.y, 2).breaks.tolist() == list(wider.breaks)
    seconds = {}
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        table(
            "Against peers, on one thread",
            ["work on `paper_centre`", "peer", "times faster", "target", ""],
            against_peers(designs.draw),
        )
        header = ["data", "one thread", "two threads", "gain", "seconds on one", "target", ""]
        table(
            "Default fit, in yardsticks",
            header,
            in_yardsticks(data, lambda: VAR(data["`long`"][0]).fit(1), seconds),
        )
        table(
            "Scaling, memory and start-up",
            ["measure", "result", "target", ""],
            limits(data, seconds, designs.draw("paper_centre", 0).y, folder),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main(options(__doc__))
