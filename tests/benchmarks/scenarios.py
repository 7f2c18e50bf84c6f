"""The main simulated designs, which most benchmarks and figures refer to by name."""

from dataclasses import replace

import numpy as np
from processes import (
    BURN,
    Design,
    chain,
    equicorrelated,
    garch,
    gaussian,
    level_shift,
    run,
    scaled_from,
    scattered,
)

MACRO = np.array([[0.7, 0.1, -0.2], [0.2, 0.8, 0.0], [0.1, 0.1, 0.7]])


def chains(values, breaks, shocks):
    return run([chain(shocks.shape[1], 0, value) for value in values], breaks, shocks)


def paper(rng, breaks=(100, 200)):
    """The coefficients are those of the simulation script of the paper's authors."""
    return chains((-0.6, 0.75, -0.8), breaks, gaussian(rng, 300, 20, 0.1))


def redrawn(rng, nobs, neqs, size, breaks, sd=1.0):
    coefs = [scattered(rng, neqs, size) for _ in range(len(breaks) + 1)]
    return run(coefs, breaks, gaussian(rng, nobs, neqs, sd))


def mixed_units(rng):
    base = paper(rng)
    scale = 10 ** rng.uniform(-3, 3, 20)
    y = (base.y + rng.uniform(-5, 5, 20)) * scale
    return replace(base, y=y, coefs=base.coefs * scale[:, None] / scale)


def few_change(rng):
    before, after = 0.5 * np.eye(20), 0.5 * np.eye(20)
    after[[0, 5, 10], [3, 8, 13]] = 0.6
    return run([before, after], (350,), gaussian(rng, 600, 20))


def wide(rng, nobs=150, neqs=200):
    return chains((-0.6, 0.6), (7 * nobs // 15,), gaussian(rng, nobs, neqs))


def second_lag(rng):
    coefs = [[0.3 * np.eye(10), chain(10, 0, value)] for value in (0.4, -0.4, 0.4)]
    return run(coefs, (180, 420), gaussian(rng, 600, 10))


def small_macro(rng):
    after = [[0.2, 0.1, 0.0], [0.0, 0.3, 0.1], [0.1, 0.6, 0.6]]
    return run([MACRO, after], (110,), equicorrelated(rng, 240, 3, 0.3))


def univariate(rng):
    coefs = np.reshape([(0.9, 0.0), (1.69, -0.81), (1.32, -0.81)], (3, 2, 1, 1))
    return run(coefs, (512, 768), gaussian(rng, 1024, 1))


def long(rng, nobs=50_000):
    return redrawn(rng, nobs, 20, 0.5, [int(at * nobs) for at in (0.13, 0.3, 0.52, 0.6, 0.85)])


def stable(shocks, own=0.3, cross=0.3):
    return run([chain(shocks.shape[1], own, cross)], (), shocks)


def outliers(rng):
    shocks = gaussian(rng, 400, 10)
    shocks[BURN + rng.choice(400, 3, replace=False)] *= 8
    return stable(shocks)


SCENARIOS = {
    "paper_centre": Design(
        "The paper's first: each series follows the next, by -0.6, then 0.75, then -0.8", paper
    ),
    "paper_edges": Design(
        "The paper's second: the same, with breaks near the ends", lambda r: paper(r, (30, 250))
    ),
    "paper_random": Design(
        "A reading of the paper's third: in each regime, one coefficient of 0.6 an equation",
        lambda r: redrawn(r, 300, 20, 0.6, (100, 200), 0.1),
    ),
    "mixed_units": Design(
        "`paper_centre` with large means, in units that differ a millionfold", mixed_units
    ),
    "few_change": Design("Three of 400 coefficients go from 0 to 0.6", few_change),
    "weak": Design(
        "Each series follows the next, by 0.4, then 0.1, then 0.4",
        lambda r: chains((0.4, 0.1, 0.4), (200, 400), gaussian(r, 600, 20)),
    ),
    "wide": Design(
        "More series than observations; each follows the next, by -0.6 and then 0.6", wide
    ),
    "second_lag": Design("Only the second lag changes, from 0.4 to -0.4 and back", second_lag),
    "many": Design(
        "Regimes of 80 to 400 observations, each with one coefficient of 0.6 an equation",
        lambda r: redrawn(
            r, 3000, 10, 0.6, (150, 400, 480, 800, 1100, 1200, 1600, 1900, 2000, 2400, 2800)
        ),
    ),
    "small_macro": Design(
        "A dense system with correlated shocks turns less persistent", small_macro
    ),
    "univariate": Design("An AR(1) becomes one AR(2) with cycles, and then another", univariate),
    "market": Design(
        "Links of 0.3 become -0.2, under correlated GARCH shocks",
        lambda r: chains((0.3, -0.2), (500,), garch(r, equicorrelated(r, 800, 15, 0.5))),
    ),
    "level_shift": Design(
        "Four constants rise by one standard deviation of a shock",
        lambda r: level_shift(r, 400, 10, 0.6, 1.0, 260, 4),
    ),
    "long": Design("One coefficient of 0.5 an equation, placed anew in each regime", long),
    "null": Design(
        "Each series follows itself and the next, by 0.3; Gaussian shocks",
        lambda r: stable(gaussian(r, 400, 20)),
    ),
    "null_persistent": Design(
        "Independent series with roots of 0.95", lambda r: stable(gaussian(r, 400, 10), 0.95, 0.0)
    ),
    "null_correlated": Design(
        "`null` with shocks correlated at 0.7", lambda r: stable(equicorrelated(r, 400, 20, 0.7))
    ),
    "null_heavy_tails": Design(
        "`null` with t(3) shocks", lambda r: stable(r.standard_t(3, (400 + BURN, 20)))
    ),
    "null_garch": Design(
        "`null` with correlated shocks and one GARCH volatility",
        lambda r: stable(garch(r, equicorrelated(r, 400, 20, 0.3))),
    ),
    "null_outliers": Design("At three dates every shock is eight times its usual size", outliers),
    "null_volatility_shift": Design(
        "`null` with shocks that triple at observation 250",
        lambda r: stable(scaled_from(gaussian(r, 400, 20), 250, 3)),
    ),
}


def draw(name, seed):
    return SCENARIOS[name].make(np.random.default_rng([seed, *name.encode()]))
