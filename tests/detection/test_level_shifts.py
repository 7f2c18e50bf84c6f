"""A jump that lasts is a break on its day; a value that does not last is an outlier."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from samples import monthly, steps
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from pwvar import PiecewiseVAR
from pwvar._regression import Regression
from pwvar.detection.level_shifts import _running_median, level_shifts

pytestmark = pytest.mark.filterwarnings("ignore::pwvar.exceptions.DataWarning")


def autoregressions(root, nobs=240, neqs=3, seed=0):
    return lfilter([1], [1, -root], np.random.default_rng(seed).normal(size=(nobs, neqs)), axis=0)


def notes(fit):
    return " ".join(fit.summary().notes)


def has_a_shift(values):
    data = Regression(np.ones((len(values), 1)), values - values.mean(axis=0), 1, has_const=True)
    return any(one.pvalue <= 0.05 for one in level_shifts(data, 10))


def test_the_running_median_is_scipys():
    series = np.random.default_rng(0).poisson(5, 200).astype(float)
    np.testing.assert_array_equal(_running_median(series)[2:-2], median_filter(series, 5)[2:-2])


@pytest.mark.parametrize(("length", "lags"), [(18, 0), (18, 1), (12, 2)])
def test_a_square_wave_breaks_at_every_step(length, lags):
    fit = PiecewiseVAR(steps([0, 12] * 6, [length] * 12)).fit(lags)
    assert fit.breaks.tolist() == list(range(length, 12 * length, length))
    assert fit.no_break_pvalue <= fit.break_table["pvalue"].min() and not len(fit.outliers)
    assert fit.criterion_table["criterion"].idxmin() == 11


@pytest.mark.parametrize("root", [0.9, 1.0])
@pytest.mark.parametrize("size", [30, 1e3, 1e8])
def test_a_persistent_series_that_jumps_for_good(root, size):
    values = autoregressions(root)
    values[120:, 1] -= size
    fit = PiecewiseVAR(monthly(values)).fit(1)
    assert fit.break_conf_int().tolist() == [[120, 120]] and not len(fit.outliers)
    assert "jumps for good at 2000-01" in notes(fit)


def test_the_end_of_a_peg():
    rate = 0.07 * autoregressions(0.97, 330, 1)
    rate[300:] = autoregressions(0.8, 30, 1, seed=1) - 14
    rate[300:307] -= 7
    assert 300 in PiecewiseVAR(rate).fit(1).breaks


def test_a_jump_hides_no_change_in_the_dynamics():
    values = np.vstack([autoregressions(0.8, 300), autoregressions(-0.3, 150, seed=1)])
    values[120:, 0] += 200
    np.testing.assert_allclose(PiecewiseVAR(values).fit(1).breaks, [120, 300], atol=3)


def test_a_jump_is_found_beside_a_trend_and_a_season():
    rows = np.arange(240)
    values = autoregressions(0.9) + (0.5 * rows + 40 * (rows % 12 == 11))[:, None]
    values[130:, 0] += 40
    assert PiecewiseVAR(monthly(values)).fit(1, trend="ct", seasonal=True).breaks.tolist() == [130]


def test_a_jump_in_a_series_whose_equation_is_shared_is_no_break():
    values = autoregressions(0.9)
    values[120:, 0] += 100
    model = PiecewiseVAR(values)
    assert model.fit(1, switching_equations=["y1"]).breaks.tolist() == [120]
    assert not len(model.fit(1, switching_equations=["y2"]).breaks)


def test_a_trend_does_not_make_an_early_jump_seem_to_fade():
    values = autoregressions(0.9, 110)
    values[15:, 0] += 100
    assert PiecewiseVAR(values).fit(1, trend="ct").breaks.tolist() == [15]


def test_wandering_during_a_gap_is_no_jump():
    walk = pd.Series(autoregressions(1.0, 900, 1)[:, 0] + 0.3 * np.arange(900))
    walk[200:700] = np.nan
    assert not len(PiecewiseVAR(walk, missing="drop").fit(1).breaks)


@pytest.mark.parametrize("length", [1, 2, 5])
def test_values_that_do_not_last_are_no_shift(length):
    values = autoregressions(0.9)
    values[120 : 120 + length, 0] += 100
    assert not has_a_shift(values)


def test_a_shock_that_dies_away_is_an_outlier():
    values = autoregressions(0.9)
    values[120:, 0] += 100 * 0.9 ** np.arange(120)
    fit = PiecewiseVAR(values).fit(1)
    assert not len(fit.breaks) and fit.outliers.tolist() == [120]
    assert "stays there" not in notes(fit)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.poisson(1.4, (400, 8)),
        lambda rng: rng.integers(1, 6, (400, 3)),
        lambda rng: rng.normal(0, 0.3, (400, 3)).cumsum(axis=0).round(),
        lambda rng: rng.standard_t(4, (300, 3)).cumsum(axis=0),
        lambda rng: rng.normal(size=(80, 100)),
    ],
    ids=["counts", "ratings", "rounded walks", "heavy-tailed walks", "many short series"],
)
def test_shocks_and_rounding_seldom_pass_for_shifts(make):
    alarms = sum(has_a_shift(1.0 * make(np.random.default_rng(seed))) for seed in range(60))
    assert alarms <= 7  # a true rate of 5% passes this 99 times in 100


def test_a_jump_that_could_be_a_shock_comes_with_the_breaks_to_try():
    values = autoregressions(1.0)
    values[120:, 0] += 8
    model = PiecewiseVAR(monthly(values))
    fit = model.fit(1)
    assert not len(fit.breaks) and 120 in fit.outliers
    advice = json.loads(re.search(r"cannot tell .* fit with breaks=(\[.*?\])", notes(fit))[1])
    assert model.fit(1, breaks=advice).breaks.tolist() == [120]


@pytest.mark.parametrize("options", [{"breaks": []}, {"n_breaks": 1}, {"method": "paper"}])
def test_a_late_shift_leaves_one_pvalue_for_no_break(options):
    model = PiecewiseVAR(steps([0, 20], [193, 7]))
    assert model.fit(1, **options).no_break_pvalue == pytest.approx(model.fit(1).no_break_pvalue)
