"""The wild rows that a fit reports."""

from itertools import pairwise

import numpy as np

from pwvar._arrays import Floats, Ints, reciprocal
from pwvar.detection.noise.describe import Noise
from pwvar.detection.regression import working_fit


def isolated_outliers(noise: Noise) -> Ints:
    """The rows that the weights set aside, less those that only follow from another.

    A transition belongs to its break. And a wild value comes back as a lag, where the series
    need not follow it: such a row is no outlier if correcting that value explains most of it.
    """
    far, data, neqs = noise.outlyingness > 1, noise.plain, noise.resid.shape[1]
    for start, stop in pairwise([0, *noise.breaks, len(far)]):
        regime = noise.regime(start, stop)
        far[start : regime.start] = False
        rows = start + np.flatnonzero(far[start:stop])
        if not (np.diff(rows) <= data.lags).any():
            continue
        coefs = working_fit(data.cut(regime.start, stop), noise.weights[regime])
        effects = coefs[data.n_fixed :].reshape(-1, neqs, neqs)
        precisions = reciprocal(noise.weights**2 @ noise.resid**2)
        errors: dict[int, Floats] = {}
        for row in rows.tolist():
            error = data.y[row] - data.x[row] @ coefs
            before = error**2 @ precisions
            for lag, effect in enumerate(effects, start=1):
                if row - lag in errors:
                    error += errors[row - lag] @ effect
            if 4 * error**2 @ precisions < before:
                far[row] = False
            else:
                errors[row] = error
    return np.flatnonzero(far)
