"""Total connectedness against the truth, and the coverage of the interval for its change."""

from functools import partial

import numpy as np
from harness import each, options, seeds, table
from processes import BURN, chain, dense, gaussian, run

from pwvar import PiecewiseVAR

PERIODS = 10


def systems(neqs):
    """Each is a lag matrix and a covariance."""
    eye, gaps = np.eye(neqs), np.abs(np.subtract.outer(range(neqs), range(neqs)))
    return {
        "unrelated": (0.4 * eye, eye),
        "a chain of lags": (chain(neqs, 0.4, 0.3), eye),
        "neighbours correlated": (0.4 * eye, 0.5**gaps),
        "persistent, correlated at 0.1": (0.9 * eye, 0.9 * eye + 0.1),
        "a chain, correlated at 0.4": (chain(neqs, 0.2, 0.2), 0.6 * eye + 0.4),
        "every lag, each faint": (dense(np.random.default_rng(0), neqs, 0.5), eye),
    }


def true_total(coefs, sigma):
    powers = [np.linalg.matrix_power(coefs, step) for step in range(PERIODS)]
    parts = sum((power @ sigma) ** 2 for power in powers) / np.diag(sigma)
    return 100 - 100 * np.mean(np.diag(parts) / parts.sum(axis=1))


def simulated(regimes, lengths, seed):
    shocks = gaussian(
        np.random.default_rng([seed, int(true_total(*regimes[-1]))]),
        sum(lengths),
        len(regimes[0][0]),
    )
    parts = np.split(shocks, BURN + np.cumsum(lengths)[:-1])
    shocks = [
        one @ np.linalg.cholesky(sigma).T for one, (_, sigma) in zip(parts, regimes, strict=True)
    ]
    return run([coefs for coefs, _ in regimes], lengths[:-1], np.vstack(shocks))


def connectedness(draw, estimator):
    fit = PiecewiseVAR(draw.y).fit(1, breaks=draw.breaks, estimator=estimator, n_jobs=1)
    return fit.connectedness(PERIODS, repl=100, n_jobs=1, progress=False)


def totals(system, seed):
    draw = simulated([system], [200], seed)
    return [connectedness(draw, estimator).total[0] for estimator in ("sparse", "ols")]


def levels(args):
    for name in systems(2):
        row = [name]
        for system in (systems(50)[name], systems(5)[name]):
            found = np.mean(each(partial(totals, system), seeds(args, 0.2)), axis=0)
            row += [f"{total:.1f}" for total in (true_total(*system), *found)]
        yield row


def covers(pair, seed):
    draw, truth = simulated(pair, [400, 200], seed), true_total(*pair[1]) - true_total(*pair[0])
    changes = [connectedness(draw, name).changes.iloc[0] for name in ("sparse", "ols")]
    return [one["lower"] <= truth <= one["upper"] for one in changes]


def coverage(args):
    names = list(systems(2))
    for first, second in ((0, 0), (1, 1), (3, 3), (4, 4), (1, 2), (2, 4), (0, 5)):
        row = [names[first], names[second]]
        for neqs, share in ((50, 0.3), (5, 1)):
            pair = [systems(neqs)[names[at]] for at in (first, second)]
            covered = np.mean(each(partial(covers, pair), seeds(args, share)), axis=0)
            row += [f"{one:.2f}" for one in covered]
        yield row


if __name__ == "__main__":
    args = options(__doc__, draws=100)
    columns = [f"{neqs}: {name}" for neqs in (50, 5) for name in ("true", "default", "ols")]
    table("The total, by number of series", ["system", *columns], levels(args))
    columns = [name for name in columns if "true" not in name]
    table("Coverage of the change", ["400 observations", "then 200", *columns], coverage(args))
