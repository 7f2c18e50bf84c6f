"""The shocks, coefficients and recursion that all simulated designs are built from.

The recursion is written out here, so that no benchmark rests on the package's own simulator.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

BURN = 200


@dataclass(frozen=True)
class Draw:
    """Data, the first row of each new regime, and how to fit them.

    `coefs[segment, lag, i, j]` are the true ones, where the data follow a VAR.
    """

    y: np.ndarray
    breaks: tuple
    lags: int = 1
    coefs: np.ndarray | None = None
    options: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    """A line that describes it, and a function from a random generator to a `Draw`."""

    description: str
    make: Callable[..., Draw]


def run(coefs, breaks, shocks):
    """The piecewise VAR driven by `shocks`, whose first BURN rows are discarded."""
    stack = np.array(coefs, dtype=float)
    stack = stack[:, None] if stack.ndim == 3 else stack
    lags, y = stack.shape[1], shocks.copy()
    side_by_side = [np.hstack(list(one)) for one in stack]
    segment = np.searchsorted(np.array(breaks) + BURN, np.arange(len(y)), side="right")
    for t in range(lags, len(y)):
        y[t] += side_by_side[segment[t]] @ y[t - lags : t][::-1].ravel()
    return Draw(y[BURN:], tuple(breaks), lags, stack)


def gaussian(rng, nobs, neqs, sd=1.0):
    return sd * rng.standard_normal((nobs + BURN, neqs))


def equicorrelated(rng, nobs, neqs, rho):
    return np.sqrt(1 - rho) * gaussian(rng, nobs, neqs) + np.sqrt(rho) * gaussian(rng, nobs, 1)


def garch(rng, shocks):
    """Every series scaled by one GARCH(1, 1) volatility."""
    variance, scaled = 1.0, shocks.copy()
    for t, z in enumerate(rng.standard_normal(len(shocks))):
        scaled[t] *= np.sqrt(variance)
        variance = 0.03 + (0.12 * z * z + 0.85) * variance
    return scaled


def moving_average(rng, nobs, neqs, theta):
    return lfilter([1, theta], [1], gaussian(rng, nobs, neqs), axis=0)


def stochastic_volatility(rng, nobs, neqs):
    """Each series has a persistent volatility of its own."""
    shocks = gaussian(rng, nobs, neqs)
    return shocks * np.exp(lfilter([0.15], [1, -0.97], gaussian(rng, nobs, neqs), axis=0))


def scaled_from(shocks, row, factor, series=None):
    """The first so many `series` are multiplied from `row` on."""
    shocks[BURN + row :, :series] *= factor
    return shocks


def level_shift(rng, nobs, neqs, own, size, row, series):
    """The constants of the first so many `series` rise at `row`."""
    shocks = gaussian(rng, nobs, neqs)
    shocks[BURN + row :, :series] += size
    return run([own * np.eye(neqs)] * 2, (row,), shocks)


def chain(neqs, own, cross):
    """Each series depends on itself and on the next."""
    return own * np.eye(neqs) + cross * np.eye(neqs, k=1)


def ring(neqs, own, cross):
    """A chain in which the last series depends on the first."""
    return own * np.eye(neqs) + cross * np.roll(np.eye(neqs), 1, axis=1)


def scattered(rng, neqs, size):
    """One coefficient an equation, of random sign and place."""
    matrix = np.zeros((neqs, neqs))
    matrix[np.arange(neqs), rng.integers(neqs, size=neqs)] = size * rng.choice([-1, 1], neqs)
    return matrix


def dense(rng, neqs, radius):
    matrix = rng.standard_normal((neqs, neqs))
    return radius * matrix / np.abs(np.linalg.eigvals(matrix)).max()
