"""Designs in which the fit with no break is far from the truth: many series, or a large jump."""

from dataclasses import replace

import numpy as np
from processes import BURN, Design, Draw, equicorrelated, garch, gaussian, run
from scipy.signal import lfilter


def followers(rng, neqs, own, link=0.35):
    """Each odd series also follows an even one, by `link`; `own` and `link` may vary by series."""
    matrix, odd = np.diag(own * np.ones(neqs)), np.arange(1, neqs, 2)
    matrix[odd, 2 * rng.integers((odd + 1) // 2)] = (link * np.ones(neqs))[odd]
    return matrix


def persistence_changes(nobs, neqs, before, after, share=1.0):
    def make(rng):
        row, changed = int(rng.uniform(0.35, 0.65) * nobs), np.arange(neqs) < share * neqs
        coefs = [before * np.eye(neqs), np.diag(np.where(changed, after, before))]
        return run(coefs, (row,), gaussian(rng, nobs, neqs))

    which = "every series" if share == 1 else f"{share:.0%} of the series"
    return Design(f"In {which}, the own lag goes from {before:g} to {after:g}", make)


def constants_change(nobs, neqs):
    def make(rng):
        row, shocks = int(rng.uniform(0.35, 0.65) * nobs), gaussian(rng, nobs, neqs)
        shocks[BURN + row :, : neqs // 2] += 2 * rng.choice([-1, 1], neqs // 2)
        return run([followers(rng, neqs, 0.85)] * 2, (row,), shocks)

    return Design("Own lags of 0.85, and some links; half of the constants move by 2", make)


def random_system(rng, size=1.0):
    """Draw 20 to 100 series with up to three breaks, each in a third of the series or more.

    A break changes their persistence, their links or their constants, by `size` times a plain
    amount. The shocks do not depend on the `size`.
    """
    neqs, count = int(rng.choice([20, 35, 60, 100])), int(rng.integers(4))
    edges = np.cumsum(rng.integers(80, 300, count + 1)).tolist()
    shocks = equicorrelated(rng, edges[-1], neqs, rng.choice([0, 0.4]))
    persistent, positive = np.full(neqs, rng.random() < 0.5), np.ones(neqs, dtype=bool)
    sources, coefs = rng.integers(2**32), []
    for row in [0, *edges[:-1]]:
        kind = rng.choice(["persistence", "links", "constants"]) if row else None
        moved = rng.permutation(neqs) < rng.uniform(1 / 3, 1) * neqs
        if kind == "persistence":
            persistent = persistent ^ moved
        elif kind == "links":
            positive = positive ^ moved
        elif kind == "constants":
            shocks[BURN + row :] += 2 * size * moved * rng.choice([-1, 1], neqs)
        own = 0.425 + size * np.where(persistent, 0.425, -0.425)
        links = size * np.where(positive, 0.35, -0.35)
        coefs.append(followers(np.random.default_rng(sources), neqs, own, links))
    return run(coefs, edges[:-1], shocks)


LARGE = {
    "40 series, 0.9 to 0.3": persistence_changes(300, 40, 0.9, 0.3),
    "40 series, 0.8 to 0.5": persistence_changes(300, 40, 0.8, 0.5),
    "60 series, half change": persistence_changes(400, 60, 0.9, 0.2, 0.5),
    "100 series, 0.3 to 0.9": persistence_changes(500, 100, 0.3, 0.9),
    "200 series, 0.8 to 0": persistence_changes(150, 200, 0.8, 0.0),
    "20 persistent series, constants": constants_change(400, 20),
    "35 persistent series, constants": constants_change(500, 35),
    "drawn at random": Design(
        "20 to 100 series, with up to three breaks in persistence, links or constants; "
        "these sizes are one draw's",
        random_system,
    ),
}


def factor_panel(rng, nobs, neqs):
    """Three factors and each series' own part are AR(2), with heavy tails that rows share."""

    def autoregressions(count, scales):
        shocks = scales * rng.standard_t(5, (nobs + BURN, count))
        coefs = np.column_stack([rng.uniform(-0.4, 0.6, count), rng.uniform(-0.1, 0.3, count)])
        paths = [lfilter([1], [1, *-own], one) for own, one in zip(coefs, shocks.T, strict=True)]
        return np.column_stack(paths)[BURN:]

    scales = np.exp(0.3 * gaussian(rng, nobs, 1))
    common = autoregressions(3, scales) @ rng.normal(0, 0.5, (3, neqs))
    return Draw(common + autoregressions(neqs, scales), ())


def persistent_factors(rng, nobs, neqs):
    common = run([0.97 * np.eye(2)], (), gaussian(rng, nobs, 2)).y @ rng.normal(0, 0.5, (2, neqs))
    return Draw(common + run([followers(rng, neqs, 0.2)], (), gaussian(rng, nobs, neqs)).y, ())


def linked(nobs, neqs, rho):
    return Design(
        f"Own lags of 0.85; half of the series follow another; shocks correlated at {rho}",
        lambda r: run([followers(r, neqs, 0.85)], (), equicorrelated(r, nobs, neqs, rho)),
    )


def volatile_spell(nobs, neqs, factor):
    def make(rng):
        shocks = gaussian(rng, nobs, neqs)
        shocks[BURN + nobs // 3 : BURN + 2 * nobs // 3] *= factor
        return run([0.5 * np.eye(neqs)], (), shocks)

    return Design(
        f"Own lags of 0.5; all shocks are {factor} times as large in the middle third", make
    )


PANEL = "Three factors and noise, all AR(2) with heavy tails, as in a macroeconomic panel"
LARGE_STABLE = {
    "a panel of 50 series": Design(PANEL, lambda r: factor_panel(r, 400, 50)),
    "a panel of 110 series": Design(PANEL, lambda r: factor_panel(r, 400, 110)),
    "a panel of 50 series, 2 lags": Design(
        PANEL, lambda r: replace(factor_panel(r, 400, 50), lags=2)
    ),
    "two persistent factors": Design(
        "Factors with roots of 0.97, beside each series' own VAR(1) noise",
        lambda r: persistent_factors(r, 300, 50),
    ),
    "80 persistent series, correlated": linked(200, 80, 0.4),
    "35 persistent series, correlated": linked(300, 35, 0.4),
    "80 persistent series": linked(200, 80, 0),
    "100 series, volatility times 2": volatile_spell(300, 100, 2),
    "100 series, volatility times 5": volatile_spell(300, 100, 5),
}


def square_wave(length, size, lags):
    def make(rng):
        y = np.repeat(np.tile([0, size], 6), length) + rng.standard_normal(12 * length)
        return Draw(y[:, None], tuple(range(length, len(y), length)), lags)

    return Design(f"A square wave of {size} standard deviations, in white noise", make)


def persistent_jump(size):
    def make(rng):
        y = run([0.9 * np.eye(3)], (), gaussian(rng, 240, 3)).y
        y[120:, 0] += size / np.sqrt(1 - 0.9**2)
        return Draw(y, (120,))

    return Design(f"Roots of 0.9; one series jumps by {size} of its standard deviations", make)


JUMPS = {
    "on and off every 18": square_wave(18, 10, 1),
    "on and off every 12, 2 lags": square_wave(12, 15, 2),
    "a persistent series jumps by 10": persistent_jump(10),
    "a persistent series jumps by 100": persistent_jump(100),
}


def heavy_walks(nobs, neqs):
    return Design(
        "Unit roots, with shocks that can look like jumps",
        lambda r: Draw(r.standard_t(3, (nobs, neqs)).cumsum(axis=0), ()),
    )


NO_JUMPS = {
    "3 random walks, t(3) shocks": heavy_walks(300, 3),
    "20 random walks, t(3) shocks": heavy_walks(300, 20),
    "3 log prices": Design(
        "Unit roots, with t(5) shocks and one GARCH volatility",
        lambda r: Draw(garch(r, r.standard_t(5, (1000, 3))).cumsum(axis=0), ()),
    ),
}
