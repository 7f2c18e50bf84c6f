"""Samples from a fitted piecewise VAR, for a recursive wild bootstrap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pwvar._arrays import Floats
from pwvar._regression import Regression
from pwvar.estimation.dynamics import stack_lags


def wild_samples(
    data: Regression,
    segments: list[slice],
    params: Floats,
    shocks: Floats,
    count: int,
    rng: np.random.Generator,
) -> Iterator[Regression]:
    """The VAR rerun `count` times from the first lags of `data`, with `shocks` of random sign.

    That keeps the size of the shocks at every date, and their dependence across the series.
    """
    lags, n_fixed, (nobs, neqs) = data.lags, data.n_fixed, shocks.shape
    paths = np.empty((count, lags + nobs, neqs))
    paths[:, :lags] = data.x[0, n_fixed:].reshape(lags, neqs)[::-1]
    paths[:, lags:] = rng.choice([-1.0, 1.0], (count, nobs, 1)) * shocks
    for rows, own in zip(segments, params, strict=True):
        paths[:, lags:][:, rows] += data.x[rows, :n_fixed] @ own[:n_fixed]
        oldest_first = own[n_fixed:].reshape(lags, neqs, neqs)[::-1].reshape(-1, neqs)
        for t in range(rows.start, rows.stop if lags else 0):
            paths[:, lags + t] += paths[:, t : lags + t].reshape(count, -1) @ oldest_first
    for path in paths:
        yield replace(data, x=stack_lags(path, lags, data.x[:, :n_fixed]), y=path[lags:])
