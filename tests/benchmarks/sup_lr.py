"""Andrews' sup-LR statistic from its formula: what the default fit's power is compared with."""

import numpy as np

TRIM = 0.15


def regression(y, lags):
    lagged = [y[lags - lag : len(y) - lag] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(len(y) - lags), *lagged]), y[lags:]


def likelihood_ratios(x, y, rows):
    """For a change in every coefficient at each of `rows`, with one covariance."""
    both, own, rest = np.hstack([x, y]), slice(x.shape[1]), slice(x.shape[1], None)
    running = np.cumsum(both[:, :, None] * both[:, None, :], axis=0)

    def unexplained(gram):
        coefs = np.linalg.solve(gram[..., own, own], gram[..., own, rest])
        return gram[..., rest, rest] - gram[..., rest, own] @ coefs

    before, whole = running[rows - 1], running[-1]
    split = unexplained(before) + unexplained(whole - before)
    return len(x) * (np.linalg.slogdet(unexplained(whole))[1] - np.linalg.slogdet(split)[1])


def sup_lr(draw):
    x, y = regression(draw.y, draw.lags)
    least = max(int(TRIM * len(x)), x.shape[1] + 2)
    return likelihood_ratios(x, y, np.arange(least, len(x) - least + 1)).max()
