"""The statistics behind the default method, against statsmodels and their formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
from samples import lagged, ring, stable
from scipy import stats

from pwvar import PiecewiseVAR, simulate
from pwvar._regression import Regression
from pwvar._workers import SERIAL
from pwvar.detection import search
from pwvar.detection.moments import RunMoments
from pwvar.detection.no_break import fit_without_break
from pwvar.detection.noise.describe import Noise
from pwvar.detection.regression import weighted
from pwvar.detection.significance.bootstrap import random_signs, tail_chance
from pwvar.detection.significance.chow_kernels import chow_loadings
from pwvar.detection.significance.cusum import Cusums, flipped_cusums
from pwvar.detection.significance.grid import search_grid
from pwvar.detection.significance.likelihood_ratio import LikelihoodRatio
from pwvar.detection.standardise import standardise


def regression(seed, nobs=80, change=0.0):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(nobs), rng.standard_normal((nobs, 2)).cumsum(axis=0) / 5])
    return x, x.sum(axis=1) + change * (np.arange(nobs) >= 40) + rng.standard_normal(nobs)


def test_chow_ratios_add_up_to_the_fall_in_the_sum_of_squares():
    x, y = regression(0)
    whole, loadings = sm.OLS(y, x).fit(), np.empty((1, 1, 2, 3, 3))
    before, inverse = (x[:30].T @ x[:30])[None, None], np.linalg.inv(x.T @ x)[None]
    chow_loadings(before, inverse, np.zeros((1, 3)), np.empty((2, 3, 3)), loadings)
    early, late = loadings[0, 0]
    ratios = early @ x[:30].T @ whole.resid[:30] + late @ x[30:].T @ whole.resid[30:]
    for count in (1, 2, 3):
        split = sm.OLS(y, np.hstack([x, x[:, :count] * (np.arange(80) < 30)[:, None]])).fit()
        assert np.sum(ratios[:count] ** 2) == pytest.approx(whole.ssr - split.ssr)


def test_flipped_cusums_follow_their_formula():
    rng = np.random.default_rng(8)
    shapes = ((24, 3, 2), (4, 3), (4, 3, 2))
    sums, shares, precisions = (rng.random(shape, dtype=np.float32) for shape in shapes)
    signs = random_signs((8, 0), 24, 64)
    running = np.cumsum(sums[..., None] * signs[:, None, None], axis=0)[3::4]
    squares = (running[1:5] - shares[..., None, None] * running[-1]) ** 2 * precisions[..., None]
    expected = squares.sum((1, 2)), (squares**4).sum((1, 2)), (squares.sum(1) ** 4).sum(1)
    sums, precisions = (one.swapaxes(1, 2).copy() for one in (sums, precisions))
    found = flipped_cusums(sums, shares, precisions, 1, signs)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_the_likelihood_ratio_of_a_regression_is_chows():
    x, y = regression(1, change=2.0)
    whole, sides = (
        sm.OLS(y, x).fit(),
        [sm.OLS(y[at], x[at]).fit() for at in np.split(np.arange(80), 2)],
    )
    noise = Noise.plain(Regression(x, (y - whole.fittedvalues)[:, None], 3, True))
    expected = stats.chi2.sf(74 * np.log(whole.ssr / sum(one.ssr for one in sides)), 3)
    assert LikelihoodRatio(noise, 0, 40, 80).pvalue(1.0) == pytest.approx(expected, rel=1e-5)


def test_the_fitted_tail_extends_an_exponential_law():
    draws = np.sort(np.random.default_rng(0).exponential(size=4000))
    statistics = np.array([1.0, 3.0, 5.0, 9.0])
    np.testing.assert_allclose(np.log(tail_chance(draws, statistics)), -statistics, rtol=0.1)


def test_the_observed_cusums_are_those_with_no_sign_flipped():
    x, y = lagged(stable(5, 300), 1)
    data = standardise(Regression(np.column_stack([np.ones(299), x]), y, 1, True), np.arange(5))
    fit, grid = fit_without_break(weighted(data, np.ones(299))), search_grid(299, 20, 279, 30)
    cusums = Cusums(fit, fit.resid, grid, SERIAL)
    unflipped = cusums.flipped(np.ones((len(grid.blocks) - 1, 1), np.float32))[..., 0]
    np.testing.assert_allclose(cusums.observed, unflipped * (1 - 2 / 299), rtol=1e-4)


@pytest.mark.parametrize(
    "rows", [slice(0, 3000), slice(255, 1025), slice(700, 760), slice(512, 2048)]
)
def test_the_moments_of_a_run_are_those_of_its_rows(rows):
    values = np.random.default_rng(0).standard_normal((3000, 6)).astype(np.float32)
    values[:200] *= 1e9  # which a running total would not recover from
    moments = RunMoments(values[:, :3], values[:, 3:5], values[:, 5:])
    for count, width in ((2, 5), (3, 6)):
        part = values[rows, :width].astype(float)
        np.testing.assert_allclose(moments.over(rows, count), part.T @ part, rtol=1e-9)


def test_the_two_stages_find_what_a_test_for_one_break_misses(monkeypatch):
    rows = list(range(60, 1200, 60))
    model = PiecewiseVAR(
        simulate([ring(8, 0.6 * (-1) ** at) for at in range(20)], rows, 1200, seed=0)
    )
    np.testing.assert_allclose(model.fit(1).breaks, rows, atol=3)
    monkeypatch.setattr(search, "two_stages", lambda *_: ([], np.zeros(0, dtype=int)))
    assert len(model.fit(1).breaks) < len(rows)
