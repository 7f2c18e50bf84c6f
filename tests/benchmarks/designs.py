"""Further simulated designs, of kinds that the scenarios do not cover."""

from dataclasses import replace

import numpy as np
from processes import (
    BURN,
    Design,
    Draw,
    dense,
    gaussian,
    level_shift,
    moving_average,
    ring,
    run,
    scaled_from,
    stochastic_volatility,
)


def factors(rng, nobs, neqs, persistence, breaks):
    common = run([rho * np.eye(2) for rho in persistence], breaks, gaussian(rng, nobs, 2))
    y = common.y @ rng.standard_normal((2, neqs)) + rng.standard_normal((nobs, neqs))
    return Draw(y, breaks)


def counts(rng, nobs, coefs, breaks):
    y = np.ones((nobs + BURN, len(coefs[0])))
    segment = np.searchsorted(np.array(breaks) + BURN, np.arange(len(y)), side="right")
    for t in range(1, len(y)):
        y[t] = rng.poisson(0.7 + coefs[segment[t]] @ y[t - 1])
    return Draw(y[BURN:], breaks)


def events(rng, nobs, neqs, chance):
    return Draw((rng.random((nobs, neqs)) < chance).astype(float), ())


def stable(shocks, own=0.4, cross=0.2, lags=1):
    return replace(run([ring(shocks.shape[1], own, cross)], (), shocks), lags=lags)


def second_order(shocks):
    return replace(
        run([np.multiply.outer([0.3, 0.4], np.eye(shocks.shape[1]))], (), shocks), lags=1
    )


def correlation_shift(rng):
    shocks = gaussian(rng, 500, 10)
    shocks[BURN + 250 :] = 0.5 * shocks[BURN + 250 :] + 0.87 * gaussian(rng, 50, 1)
    return stable(shocks)


def recording_errors(rng):
    y = stable(gaussian(rng, 400, 6), 0.6).y
    y[rng.integers(400, size=4), rng.integers(6, size=4)] += 25
    return Draw(y, ())


def one_coefficient(rng):
    before, after = ring(12, 0.4, 0.0), ring(12, 0.4, 0.0)
    after[2, 7] = 0.7
    return run([before, after], (300,), gaussian(rng, 500, 12))


def reversed_links(shocks, row, size=0.3):
    neqs = shocks.shape[1]
    return run([ring(neqs, 0.2, size), ring(neqs, 0.2, -0.2)], (row,), shocks)


def alternating(nobs, neqs, breaks, size):
    coefs = [ring(neqs, 0.1, size * (-1) ** segment) for segment in range(len(breaks) + 1)]
    return Design(
        f"Links of {size} change sign at each break",
        lambda r: run(coefs, breaks, gaussian(r, nobs, neqs)),
    )


def shifted(nobs, neqs, own, size, row, series):
    return Design(
        f"Roots of {own}; in {series} series the constant rises by {size:g}, with shocks of size 1",
        lambda r: level_shift(r, nobs, neqs, own, size, row, series),
    )


def plain(nobs, neqs, own=0.4, cross=0.2, lags=1):
    links = f", and links of {cross}" if cross else ""
    return Design(
        f"Own lags of {own:g}{links}; Gaussian shocks",
        lambda r: stable(gaussian(r, nobs, neqs), own, cross, lags),
    )


STABLE = {
    "one series, 60 observations": plain(60, 1, 0.5, 0),
    "3 series, 80 observations": plain(80, 3),
    "100 series, 80 observations": plain(80, 100),
    "5 series, 5000 observations": plain(5000, 5),
    "dense, 30 series": Design(
        "Random Gaussian coefficients, with a largest root of 0.8",
        lambda r: run([dense(r, 30, 0.8)], (), gaussian(r, 200, 30)),
    ),
    "factors, 40 series": Design(
        "Two AR(1) factors seen through noise, so that no lag order is right",
        lambda r: factors(r, 300, 40, [0.7], ()),
    ),
    "counts": Design(
        "A Poisson autoregression with means of a few events",
        lambda r: counts(r, 400, [ring(8, 0.3, 0.2)], ()),
    ),
    "rare events": Design(
        "Independent zeros and ones, 5% of them ones", lambda r: events(r, 400, 8, 0.05)
    ),
    "skewed shocks": Design("Lognormal shocks", lambda r: stable(np.exp(gaussian(r, 400, 6)))),
    "very skewed, no dynamics": Design(
        "Independent gamma variates of shape 0.1", lambda r: Draw(r.gamma(0.1, size=(300, 6)), ())
    ),
    "Cauchy shocks": Design(
        "Shocks with no mean or variance", lambda r: stable(r.standard_cauchy((400 + BURN, 5)))
    ),
    "root 0.99": plain(300, 4, 0.99, 0),
    "root 0.9, one series": plain(150, 1, 0.9, 0),
    "random walks": plain(300, 5, 1.0, 0),
    "random walks, 40 series": plain(200, 40, 1.0, 0),
    "MA(+0.7) shocks": Design(
        "A VARMA(1, 1) with own lags of 0.4", lambda r: stable(moving_average(r, 400, 10, 0.7))
    ),
    "MA(-0.7) shocks": Design(
        "A VARMA(1, 1) with own lags of 0.1",
        lambda r: stable(moving_average(r, 400, 10, -0.7), 0.1, 0.1),
    ),
    "MA(-0.5) shocks, root 0.9": Design(
        "ARMA(1, 1) series, whose slow part one lag misses",
        lambda r: stable(moving_average(r, 400, 3, -0.5), 0.9, 0),
    ),
    "VAR(2) fitted with 1 lag": Design(
        "Own lags of 0.3 and 0.4", lambda r: second_order(gaussian(r, 400, 8))
    ),
    "AR(2) fitted with 1 lag": Design(
        "Lags of 0.3 and 0.4", lambda r: second_order(gaussian(r, 300, 1))
    ),
    "VAR(1) fitted with 4 lags": plain(300, 6, lags=4),
    "VAR(1) fitted with 0 lags": plain(300, 4, 0.4, 0, lags=0),
    "root 0.9 fitted with 0 lags": plain(300, 1, 0.9, 0, lags=0),
    "very rare events": Design(
        "Independent zeros and ones, 1.5% of them ones", lambda r: events(r, 600, 3, 0.015)
    ),
    "random walk, t(4) shocks": Design(
        "A unit root with heavy tails", lambda r: stable(r.standard_t(4, (200 + BURN, 1)), 1.0, 0)
    ),
    "stochastic volatility": Design(
        "Each series has a persistent volatility of its own",
        lambda r: stable(stochastic_volatility(r, 500, 8)),
    ),
    "two series turn volatile": Design(
        "Their shocks grow fourfold at observation 150",
        lambda r: stable(scaled_from(gaussian(r, 400, 8), 150, 4, 2), cross=0.3),
    ),
    "correlations shift": Design("The shocks' correlations go from 0 to 0.75", correlation_shift),
    "recording errors": Design(
        "Four values are off by 25, which the dynamics do not pass on", recording_errors
    ),
}

BROKEN = {
    "one series, 200 observations": Design(
        "A root of 0.7 falls to 0", lambda r: run([[[0.7]], [[0.0]]], (90,), gaussian(r, 200, 1))
    ),
    "4 series, 100 observations": alternating(100, 4, (45,), 0.45),
    "60 series, 120 observations": alternating(120, 60, (50,), 0.3),
    "one coefficient": Design("One of 144 goes from 0 to 0.7", one_coefficient),
    "dense, 15 series": Design(
        "New Gaussian coefficients in each regime, with a largest root of 0.6",
        lambda r: run([dense(r, 15, 0.6) for _ in range(3)], (130, 280), gaussian(r, 400, 15)),
    ),
    "dense and small, 30 series": Design(
        "The same with a largest root of 0.3",
        lambda r: run([dense(r, 30, 0.3) for _ in range(2)], (220,), gaussian(r, 500, 30)),
    ),
    "factors, 30 series": Design(
        "The roots of two hidden factors go from 0.8 to -0.2",
        lambda r: factors(r, 400, 30, [0.8, -0.2], (180,)),
    ),
    "counts": Design(
        "Poisson counts follow their own past, and then a neighbour's",
        lambda r: counts(r, 400, [ring(8, 0.5, 0.0), ring(8, 0.1, 0.4)], (230,)),
    ),
    "root 0.98 falls to 0.7": Design(
        "In every one of some independent series",
        lambda r: run([0.98 * np.eye(5), 0.7 * np.eye(5)], (200,), gaussian(r, 400, 5)),
    ),
    "MA(+0.5) shocks": Design(
        "Links of 0.3 become -0.2 in a VARMA(1, 1)",
        lambda r: reversed_links(moving_average(r, 400, 8, 0.5), 170),
    ),
    "t(3) shocks": Design(
        "Links of 0.3 become -0.2 under heavy tails",
        lambda r: reversed_links(r.standard_t(3, (400 + BURN, 8)), 170),
    ),
    "variance shifts elsewhere": Design(
        "Links of 0.4 become -0.2, and 200 observations later the shocks grow 2.5 times",
        lambda r: reversed_links(scaled_from(gaussian(r, 600, 10), 400, 2.5), 200, 0.4),
    ),
    "level, one series": shifted(200, 1, 0.5, 1.2, 120, 1),
    "level, very large": shifted(300, 4, 0.5, 10.0, 100, 2),
    "level, 50 standard deviations": shifted(300, 6, 0.6, 25.0, 170, 3),
    "one series, sign flips": Design(
        "A root of 0.8 becomes -0.8", lambda r: run([[[0.8]], [[-0.8]]], (40,), gaussian(r, 100, 1))
    ),
    "level, 5 of 60 series": shifted(300, 60, 0.5, 1.2, 170, 5),
    "level, all of 70 series": shifted(110, 70, 0.6, 3.0, 60, 70),
    "a regime of 20 observations, 30 series": alternating(600, 30, (300, 320), 0.6),
    "15 observations from the end": alternating(300, 20, (285,), 0.7),
    "a regime of 30 observations": alternating(600, 10, (300, 330), 0.6),
    "a regime of 100 in 20000": alternating(20000, 10, (7000, 7100), 0.4),
    "19 alternations": alternating(2000, 8, tuple(range(100, 2000, 100)), 0.45),
    "59 alternations": alternating(12000, 8, tuple(range(200, 12000, 200)), 0.4),
}


def sliding(description, nobs, before, after, first=0.25, shift=0.0):
    """The coefficients, and the constants by `shift`, move evenly over half of the sample."""

    def make(rng):
        y = gaussian(rng, nobs, len(before))
        shares = np.clip((np.arange(len(y)) - BURN - first * nobs) / (nobs / 2), 0, 1)
        for t in range(1, len(y)):
            y[t] += (before + shares[t] * (after - before)) @ y[t - 1] + shares[t] * shift
        return Draw(y[BURN:], (int((first + 0.25) * nobs),))

    return Design(description, make)


GRADUAL = {
    "one series, its root": sliding("From 0.8 to -0.4", 600, ring(1, 0.8, 0), ring(1, -0.4, 0)),
    "one series, its constant": sliding(
        "By 2.5 standard deviations of a shock", 400, *[ring(1, 0.3, 0)] * 2, shift=2.5
    ),
    "3 series": sliding("Links, from 0.5 to -0.4", 400, ring(3, 0.2, 0.5), ring(3, 0.2, -0.4)),
    "10 series": sliding("Links, from 0.4 to -0.2", 600, ring(10, 0.3, 0.4), ring(10, 0.3, -0.2)),
    "10 series, faint": sliding(
        "Links, from 0.4 to 0", 400, ring(10, 0.3, 0.4), ring(10, 0.3, 0.0)
    ),
    "20 series, early": sliding(
        "Links, from -0.6 to 0.6, starting a tenth of the way in",
        300,
        ring(20, 0, -0.6),
        ring(20, 0, 0.6),
        0.1,
    ),
}
