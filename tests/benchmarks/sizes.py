"""Designs whose break can be given any size, from barely visible to beyond doubt."""

from dataclasses import replace

import numpy as np
from processes import (
    BURN,
    Design,
    Draw,
    chain,
    equicorrelated,
    garch,
    gaussian,
    run,
    scaled_from,
    scattered,
)
from scenarios import MACRO
from scipy.stats import chi2
from sup_lr import likelihood_ratios, regression

CALMER = np.array([[-0.5, 0.0, 0.2], [-0.2, -0.5, 0.1], [0.0, 0.5, -0.1]])
POLICY = np.array([[0.9, 0.1, -0.1], [0.0, 0.85, -0.1], [0.1, 0.05, 0.85]])


def two_outliers(rng, shocks):
    shocks[rng.integers(BURN, len(shocks), 2)] *= 10
    return shocks


SHOCKS = {
    "Gaussian": lambda rng, e: e,
    "t(4)": lambda rng, e: e / np.sqrt(rng.chisquare(4, e.shape) / 4),
    "GARCH": garch,
    "volatility shift": lambda rng, e: scaled_from(
        e, int(rng.uniform(0.2, 0.8) * (len(e) - BURN)), 3
    ),
    "two outliers": two_outliers,
    "skewed": lambda rng, e: (e**2 + rng.chisquare(3, e.shape) - 4) / 8**0.5,
}


def small_system(description, nobs, lags, before, change=0.0, shift=0.0):
    """At a date in the middle two fifths, `size` times the `change` and the constants' `shift`."""
    before = np.atleast_2d(before)

    def make(rng, size=1, shocks="Gaussian"):
        row, neqs = int(rng.uniform(0.3, 0.7) * nobs), len(before)
        e = SHOCKS[shocks](rng, equicorrelated(rng, nobs, neqs, 0.3 * (neqs == 3)))
        e[BURN + row :] += size * shift
        return replace(run([before, before + size * change], (row,), e), lags=lags)

    return Design(description, make)


FAINT = {
    "mean": small_system("The mean of white noise rises by 0.6", 100, 0, 0.0, shift=0.6),
    "AR(1), constant": small_system(
        "A root of 0.5; the constant rises by 0.5", 200, 1, 0.5, shift=0.5
    ),
    "AR(1), persistence": small_system("A root of 0.95 falls to 0.6", 200, 1, 0.95, -0.35),
    "2 series, 60 observations": small_system(
        "Three coefficients fall by 0.7", 60, 1, chain(2, 0.3, 0.4), chain(2, -0.7, -0.7)
    ),
    "3 series, 2 lags": small_system(
        "A dense VAR(1) moves 65% of the way to `small_macro`'s second regime",
        200,
        2,
        MACRO,
        0.65 * CALMER,
    ),
    "3 series, 4 lags": small_system("The same, 75% of the way", 200, 4, MACRO, 0.75 * CALMER),
    "3 series, one equation": small_system(
        "A persistent system in which a policy rule changes",
        200,
        2,
        POLICY,
        np.outer([0, 0, 1], [0.45, 0.135, -0.36]),
    ),
    "10 series": small_system(
        "Links fall from 0.4 to 0.16", 400, 1, chain(10, 0, 0.4), chain(10, 0, -0.24)
    ),
}


def steps(levels, breaks, nobs, lags, neqs=1, own=0.0):
    """Each break is moved by up to three rows, and the shocks are of one over `size`."""

    def make(rng, size=4):
        rows = tuple(int(row + rng.integers(-3, 4)) for row in breaks)
        signal = np.array(levels, float)[np.searchsorted(rows, np.arange(nobs), side="right")]
        noise = run([own * np.eye(neqs)], (), gaussian(rng, nobs, neqs)).y
        return Draw(signal[:, None] * rng.uniform(1, 2, neqs) + noise / size, rows, lags)

    means = ", ".join(f"{level:g}" for level in levels[:5]) + " and so on" * (len(levels) > 5)
    return Design(
        f"Means of {means}, in {f'AR(1) noise of root {own}' if own else 'white noise'}", make
    )


def kink(rng, size=4):
    row = int(rng.integers(80, 120))
    y = np.abs(np.arange(200.0) - row)[:, None] / 20 + rng.standard_normal((200, 1)) / size
    return Draw(y, (row,), options={"trend": "ct"})


def fall_and_recovery(rng, size=4):
    shocks = equicorrelated(rng, 400, 12, 0.4) / size
    shocks[BURN + 250 : BURN + 310] -= rng.uniform(0.5, 1.5, 12)
    return Draw(run([0.6 * np.eye(12)], (), shocks).y, (250, 310))


PLAIN = {
    "one step, lag 0": steps([0, 1], (300,), 1000, 0),
    "one step, 56 observations": steps([0, 1], (16,), 56, 1),
    "up and back": steps([0, 1, 0], (80, 150), 230, 1),
    "staircase": steps([0, 3, 1, 5, 2], (50, 90, 160, 200), 260, 1),
    "staircase, 3 series, 2 lags": steps([0, 3, 1, 5, 2], (50, 90, 160, 200), 260, 2, 3),
    "two pulses, lag 0": steps([0, 1, 0, 1, 0], (100, 120, 300, 320), 500, 0),
    "on and off, 15 times": steps([0, 1] * 8, tuple(range(40, 640, 40)), 640, 1),
    "step near the end": steps([0, 1], (222,), 240, 1),
    "steps in AR noise": steps([0, 2, 4, 1], (100, 220, 300), 400, 1, 2, own=0.6),
    "60 series": steps([0, 1, 0.3], (70, 110), 160, 1, 60),
    "fall and recovery": Design(
        "The constants of a VAR fall and recover, so the series take some time to move",
        fall_and_recovery,
    ),
    "trend reverses": Design(
        'A falling trend turns into a rising one; fitted with `trend="ct"`', kink
    ),
}


def random_design(rng):
    """One to five breaks, in constants, dynamics or both, each with p < 1e-12 at its true date."""
    while True:
        neqs, lags = int(rng.choice([1, 2, 3, 5, 8, 15])), int(rng.choice([1, 1, 2]))
        count = int(rng.integers(1, 6))
        lengths = (max(25, 3 * neqs * lags) * np.exp(rng.uniform(0, 2, count + 1))).astype(int)
        edges = [0, *lengths.cumsum().tolist()]
        shocks = equicorrelated(rng, edges[-1], neqs, rng.uniform(0, 0.6))
        shocks = SHOCKS[rng.choice(list(SHOCKS))](rng, shocks)
        coefs = [random_dynamics(rng, neqs)]
        for row in edges[1:-1]:
            kind = rng.choice(["constants", "dynamics", "both"])
            coefs.append(coefs[-1] if kind == "constants" else random_dynamics(rng, neqs))
            if kind != "dynamics":
                moved = rng.permutation(neqs) <= rng.integers(neqs)
                shocks[BURN + row :] += (
                    moved * rng.choice([-1, 1], neqs) * 10 ** rng.uniform(0, 1.5)
                )
        draw = replace(run(coefs, edges[1:-1], shocks), lags=lags)
        ratios = [
            likelihood_ratios(*regression(draw.y[start:stop], 1), np.array([row - start - 1]))[0]
            for start, row, stop in zip(edges, edges[1:], edges[2:], strict=False)
        ]
        if min(ratios) > 1.5 * chi2.isf(1e-12, neqs * (1 + neqs * lags)):
            return draw


def random_dynamics(rng, neqs):
    matrix = rng.uniform(-0.3, 0.8) * np.eye(neqs) + (neqs > 1) * scattered(
        rng, neqs, rng.uniform(0, 0.6)
    )
    return matrix * min(1, 0.9 / np.abs(np.linalg.eigvals(matrix)).max())
