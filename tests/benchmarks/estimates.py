"""Inside a regime: whether bands and tests hold their level, and what a break gains a forecast."""

from functools import partial

import numpy as np
from harness import draws, each, example, options, scenarios, table
from statsmodels.tsa.api import VAR

from pwvar import PiecewiseVAR

PERIODS = 12
ROWS_AFTER, ROWS_SCORED = 50, 20
LEAST_RESPONSE = 0.02  # of a shock; smaller responses are covered by any band


def band_designs(sc):
    """Coefficients, rows, the shocks' covariance, their law, and the estimator."""
    macro = VAR(example("macro").load().to_numpy()).fit(4)
    growth = 0.3 * np.eye(3) + sc.band(3, 0.3)
    levels = np.array([np.eye(3) + growth, -growth])

    def chain(neqs, own, cross):
        return (own * np.eye(neqs) + sc.band(neqs, cross))[None]

    return {
        "the VAR(4) of `macrodata`, 240 rows": (macro.coefs, 240, macro.sigma_u, False, "sparse"),
        "the same, least squares, 100 rows": (macro.coefs, 100, macro.sigma_u, False, "ols"),
        "the same, 40 rows for 17 regressors": (macro.coefs, 40, macro.sigma_u, False, "sparse"),
        "root 0.97, 100 rows": (chain(2, 0.97, 0), 100, None, False, "sparse"),
        "3 series with unit roots, 200 rows": (levels, 200, None, False, "sparse"),
        "5 series, GARCH, 300 rows": (chain(5, 0.5, 0.3), 300, None, True, "sparse"),
        "60 series, 50 rows": (chain(60, 0.5, 0.3), 50, None, False, "sparse"),
        "60 series of root 0.9, 50 rows": (chain(60, 0.9, 0), 50, None, False, "sparse"),
    }


def band_draw(sc, design, seed):
    coefs, nobs, sigma, garch, estimator = design
    rng, neqs = np.random.default_rng([seed, nobs]), coefs.shape[1]
    root = np.eye(neqs) if sigma is None else np.linalg.cholesky(sigma)
    shocks = sc.gaussian(rng, nobs, neqs) @ root.T
    truth = [root]
    for _ in range(PERIODS):
        truth.append(sum(a @ b for a, b in zip(coefs, truth[::-1], strict=False)))
    shocks = sc.garch(rng, shocks) if garch else shocks
    size = shocks[-nobs:].std() if garch else 1.0  # a sample shows only its own spell's volatility
    return sc.simulate([coefs], (), shocks).y, len(coefs), estimator, size * np.array(truth)


def bands_cover(draw):
    y, lags, estimator, truth = draw
    irf = PiecewiseVAR(y).fit(lags, breaks=[], estimator=estimator, n_jobs=1).irf(PERIODS)
    lower, upper = irf.errband_mc(orth=True, repl=200)
    inside = (lower <= truth) & (truth <= upper)
    large = np.abs(truth) > LEAST_RESPONSE * np.diag(truth[0])[:, None]
    return [inside[part][large[part]].mean() for part in (slice(1), slice(1, 5), slice(5, None))]


def bands(args):
    sc = scenarios(args)
    for name, design in band_designs(sc).items():
        count = args.draws // (1 + design[0].shape[1] // 6)  # many series give many responses
        samples = [band_draw(sc, design, args.first_seed + seed) for seed in range(count)]
        yield [name, *(f"{rate:.3f}" for rate in np.mean(each(bands_cover, samples), axis=0))]


def errors_after(draw):
    """One-step squared errors, with the break sought and with none; and intervals' coverage."""
    stop = (draw.breaks[0] if draw.breaks else len(draw.y) - 100) + ROWS_AFTER
    model, future = PiecewiseVAR(draw.y[:stop]), draw.y[stop : stop + ROWS_SCORED]
    errors = []
    for fit in (model.fit(1, n_jobs=1), model.fit(1, breaks=[], n_jobs=1)):
        ahead = np.vstack([fit.forecast(1, y=draw.y[: stop + at]) for at in range(ROWS_SCORED)])
        errors.append(np.mean((future - ahead) ** 2))
    return errors


def gains(args):
    for name in ("few_change", "small_macro", "level_shift", "null"):
        sought, none = np.mean(each(errors_after, draws(args, name)), axis=0)
        yield [f"`{name}`", f"{sought / none:.3f}"]


def short_regime_covered(after, draw):
    stop = draw.breaks[0] + after
    fit = PiecewiseVAR(draw.y[:stop]).fit(draw.lags, breaks=draw.breaks[:1], n_jobs=1)
    lower, upper = np.split(fit.get_forecast(4).conf_int(), 2, axis=1)
    future = draw.y[stop : stop + 4]
    return np.mean((lower <= future) & (future <= upper), axis=1)[[0, -1]]


def short_regimes(args):
    for name, after in (("small_macro", 15), ("level_shift", 12), ("paper_centre", 20)):
        rates = np.mean(each(partial(short_regime_covered, after), draws(args, name)), axis=0)
        yield [f"`{name}`, {after} rows after the break", *(f"{rate:.3f}" for rate in rates)]


def network_and_whiteness(lags, draw):
    """The shares of false and of found links, and whether the summary doubts whiteness."""
    fit = PiecewiseVAR(draw.y).fit(lags, breaks=draw.breaks, n_jobs=1)
    true, edges = draw.coefs[-1].any(axis=0), fit.segments[-1].granger_network()
    targets, sources = (
        edges[end].map(fit.names.index).to_numpy(int) for end in ("target", "source")
    )
    hits, links = true[targets, sources].sum(), true.sum() - true.trace()
    doubted = any("It fails" in note for note in fit.segments[-1].summary(0).notes)
    return (len(edges) - hits) / max(len(edges), 1), hits / links if links else np.nan, doubted


def tests(args):
    names = "null", "null_persistent", "null_garch", "null_heavy_tails", "null_outliers"
    designs = [(name, 1) for name in (*names, "null_volatility_shift", "paper_centre", "wide")]
    for name, lags in (*designs, ("second_lag", 2), ("second_lag", 1)):
        samples = draws(args, name, 40 if name == "wide" else None)
        rates = np.mean(each(partial(network_and_whiteness, lags), samples), axis=0)
        cells = ["" if np.isnan(rate) else f"{rate:.3f}" for rate in rates]
        yield [f"`{name}`" + (", one lag too few" if lags < samples[0].lags else ""), *cells]


if __name__ == "__main__":
    args = options(__doc__, draws=200)
    table("95% bands", ["design", "on impact", "steps 1 to 4", "steps 5 to 12"], bands(args))
    table("One-step MSE over the no-break fit's", ["design", "ratio"], gains(args))
    table("95% forecast intervals", ["design", "step 1", "step 4"], short_regimes(args))
    table("Tests", ["design", "false links", "links found", "whiteness fails"], tests(args))
