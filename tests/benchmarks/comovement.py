"""Designs in which the shocks' covariance, or a panel's common factors, may change."""

import numpy as np
from processes import (
    BURN,
    Design,
    Draw,
    chain,
    equicorrelated,
    garch,
    gaussian,
    ring,
    run,
    scaled_from,
)
from scipy.signal import lfilter


def driven_by(shocks, breaks=()):
    return Draw(run([ring(shocks.shape[1], 0.4, 0.2)], (), shocks).y, breaks)


def spliced(before, after, row):
    return np.vstack([before[: BURN + row], after[BURN + row :]])


def correlations(rng, nobs, neqs, before, after, row):
    return spliced(*(equicorrelated(rng, nobs, neqs, rho) for rho in (before, after)), row)


def one_pair(rng, nobs, neqs, before, after, row):
    shocks = gaussian(rng, nobs, neqs)
    rho = np.where(np.arange(len(shocks)) < BURN + row, before, after)
    shocks[:, 1] = rho * shocks[:, 0] + np.sqrt(1 - rho**2) * shocks[:, 1]
    return driven_by(shocks, (row,))


def own_volatilities(rng, shocks):
    return np.hstack([garch(rng, column[:, None]) for column in shocks.T])


def heavy(rng, shocks):
    return shocks * np.sqrt(4 / rng.chisquare(4, (len(shocks), 1)))


def autoregressions(rng, nobs, roots):
    """Of unit variance."""
    shocks = gaussian(rng, nobs, len(roots)) * np.sqrt(1 - np.square(roots))
    return run([np.diag(roots)], (), shocks).y


def own_parts(rng, nobs, neqs, root=0.3):
    """Correlated over time, and between neighbours."""
    return lfilter([0.95], [1, -0.3], autoregressions(rng, nobs, np.full(neqs, root)), axis=1)


def panel(factors, loadings, breaks, own):
    regime = np.searchsorted(breaks, np.arange(len(own)), side="right")
    return Draw(own + np.einsum("tkr,tr->tk", np.array(loadings)[regime], factors), breaks)


def steady_panel(rng, nobs, neqs, roots, size=1.0):
    loadings = size * rng.standard_normal((1, neqs, len(roots)))
    return panel(autoregressions(rng, nobs, roots), loadings, (), own_parts(rng, nobs, neqs))


def shifted_loadings(rng, nobs, neqs, roots, size, share, breaks):
    loadings = [rng.standard_normal((neqs, len(roots)))]
    for _ in breaks:
        moved = rng.random((neqs, 1)) < share
        loadings.append(loadings[-1] + size * moved * rng.standard_normal(loadings[0].shape))
    return panel(autoregressions(rng, nobs, roots), loadings, breaks, own_parts(rng, nobs, neqs))


def new_factor(rng):
    loadings, factors = rng.standard_normal((80, 4)), autoregressions(rng, 300, [0.4] * 4)
    return panel(factors, [loadings * [1, 1, 1, 0], loadings], (200,), own_parts(rng, 300, 80))


def turned_factors(rng):
    loadings, turn = rng.standard_normal((60, 3)), np.array([[1, 0, 0], [1, 0.5, 0], [0, -1, 1]])
    factors = autoregressions(rng, 400, [0.5] * 3)
    return panel(factors, [loadings, loadings @ turn], (160,), own_parts(rng, 400, 60))


def factor_dynamics(rng, neqs, before, after):
    factors = run([np.diag(before), np.diag(after)], (250,), gaussian(rng, 500, len(before))).y
    common = factors @ rng.standard_normal((len(before), neqs))
    return Draw(common + own_parts(rng, 500, neqs), (250,))


def lagged_loadings(rng, breaks, links):
    """Two shocks act over three dates. At each of the `breaks`, half of the series answer anew."""
    shocks = gaussian(rng, 1000, 2) * [1, 0.5]
    factors = np.hstack([shocks[BURN - lag : len(shocks) - lag] for lag in range(3)])
    loadings = [rng.standard_normal((50, 6))]
    for _ in breaks:
        redrawn = rng.permutation(50)[:, None] < 25
        loadings.append(np.where(redrawn, rng.standard_normal((50, 6)), loadings[-1]))
    coefs = [chain(50, 0.2, 0.4 * (-1) ** at) for at in range(len(links) + 1)]
    own = run(coefs, links, gaussian(rng, 1000, 50)).y
    return Draw(panel(factors, loadings, breaks, own).y, tuple(sorted(breaks + links)))


CHANGED = {
    "two series": Design(
        "The shocks' correlation goes from 0.2 to 0.8",
        lambda rng: driven_by(correlations(rng, 400, 2, 0.2, 0.8, 170), (170,)),
    ),
    "sign of a correlation": Design(
        "One pair's correlation goes from -0.4 to 0.4",
        lambda rng: one_pair(rng, 500, 4, -0.4, 0.4, 250),
    ),
    "one pair of twelve": Design(
        "One pair's correlation goes from 0 to 0.8", lambda rng: one_pair(rng, 600, 12, 0, 0.8, 300)
    ),
    "all correlations": Design(
        "Every correlation goes from 0.3 to 0.6",
        lambda rng: driven_by(correlations(rng, 600, 20, 0.3, 0.6, 400), (400,)),
    ),
    "correlations, heavy tails": Design(
        "Every correlation goes from 0.1 to 0.6, with t(4) shocks",
        lambda rng: driven_by(heavy(rng, correlations(rng, 800, 6, 0.1, 0.6, 350)), (350,)),
    ),
    "a crisis": Design(
        "Correlations go from 0.2 to 0.7 and the shocks double",
        lambda rng: driven_by(
            scaled_from(correlations(rng, 500, 8, 0.2, 0.7, 380), 380, 2), (380,)
        ),
    ),
    "loadings move": Design(
        "Half of the series' loadings on five factors move by as much as their size",
        lambda rng: shifted_loadings(rng, 200, 100, [0.4] * 5, 1.0, 0.5, (70,)),
    ),
    "loadings move twice": Design(
        "All loadings on three persistent factors move by half their size",
        lambda rng: shifted_loadings(rng, 450, 60, [0.7] * 3, 0.5, 1.0, (150, 300)),
    ),
    "a fourth factor": Design("A factor joins three others", new_factor),
    "factors turn": Design("Three factors are replaced by sums of themselves", turned_factors),
    "factor dynamics": Design(
        "The roots of three factors change sign",
        lambda rng: factor_dynamics(rng, 60, [0.6, 0.5, 0.4], [-0.6, -0.5, -0.4]),
    ),
    "one factor's dynamics": Design(
        "A single factor's root goes from -0.2 to 0.4",
        lambda rng: factor_dynamics(rng, 40, [-0.2], [0.4]),
    ),
    "lagged loadings": Design(
        "Two shocks load at three lags; half the loadings change twice, and the own links once",
        lambda rng: lagged_loadings(rng, (250, 750), (500,)),
    ),
}

# The correlations stay as they are, and so must not be said to change.
UNCHANGED = {
    "correlated": Design(
        "Every pair of shocks is correlated at 0.5",
        lambda rng: driven_by(equicorrelated(rng, 400, 5, 0.5)),
    ),
    "correlated, heavy tails": Design(
        "The same, with t(4) shocks",
        lambda rng: driven_by(heavy(rng, equicorrelated(rng, 500, 10, 0.5))),
    ),
    "five factors": Design(
        "A panel whose factors have roots of 0.4",
        lambda rng: steady_panel(rng, 200, 100, [0.4] * 5),
    ),
    "persistent factors": Design(
        "Three factors with roots of 0.9, 0.7 and 0.5",
        lambda rng: steady_panel(rng, 500, 40, [0.9, 0.7, 0.5]),
    ),
    "lagged factors": Design(
        "Two shocks load at three lags", lambda rng: lagged_loadings(rng, (), ())
    ),
    "all louder": Design(
        "Correlated at 0.4; every shock triples",
        lambda rng: driven_by(scaled_from(equicorrelated(rng, 600, 8, 0.4), 300, 3), (300,)),
    ),
    "some louder": Design(
        "Correlated at 0.6; the shocks of two series triple",
        lambda rng: driven_by(scaled_from(equicorrelated(rng, 600, 5, 0.6), 300, 3, 2), (300,)),
    ),
    "many louder": Design(
        "Correlated at 0.4; the shocks of half the series double",
        lambda rng: driven_by(scaled_from(equicorrelated(rng, 400, 40, 0.4), 200, 2, 20), (200,)),
    ),
    "one GARCH": Design(
        "Correlated at 0.4, with a volatility that all share",
        lambda rng: driven_by(garch(rng, equicorrelated(rng, 1000, 5, 0.4))),
    ),
    "own GARCH": Design(
        "Correlated at 0.6, each with a volatility of its own",
        lambda rng: driven_by(own_volatilities(rng, equicorrelated(rng, 1000, 5, 0.6))),
    ),
    "own stochastic volatility": Design(
        "Correlated at 0.6, each with a persistent volatility of its own",
        lambda rng: driven_by(
            equicorrelated(rng, 1000, 4, 0.6)
            * np.exp(lfilter([0.15], [1, -0.97], gaussian(rng, 1000, 4), axis=0))
        ),
    ),
}
