"""Whether large shocks come together, as after a shift in variance or under GARCH."""

import numpy as np
from scipy.special import ndtri

from pwvar._arrays import Floats, reciprocal, sum_squares
from pwvar.estimation.sparse.weights import LARGEST_SHOCK

_LAGS = 10
_LEAST = 0.03  # the mean autocorrelation of the sizes that a step of about 40% gives


def volatility_clusters(resid: Floats, level: float) -> bool:
    """A test on the autocorrelations of the shocks' sizes: in one series, in most, or in common.

    Their mean is skewed, so the test rejects several times as often as its nominal `level`.
    """
    sizes = np.abs(resid)
    sizes = np.minimum(sizes * reciprocal(sizes.mean(axis=0)), LARGEST_SHOCK)
    sizes = np.column_stack([sizes, sizes.sum(axis=1)])
    sizes -= sizes.mean(axis=0)
    products = [np.einsum("ti,ti->i", sizes[lag:], sizes[:-lag]) for lag in range(1, _LAGS + 1)]
    means, neqs = np.mean(products, axis=0) * reciprocal(sum_squares(sizes)), resid.shape[1]
    error = 1 / np.sqrt(_LAGS * len(sizes))
    bounds = -ndtri([level / neqs, level, level]) * error / [1, np.sqrt(neqs), 1]
    found = means[:-1].max(), means[:-1].mean(), means[-1]
    return bool(np.any(found > np.maximum(bounds, _LEAST)))
