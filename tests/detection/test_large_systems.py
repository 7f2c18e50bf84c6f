"""In a system of many series, one large break is one break, and none is none."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from large_systems import LARGE, LARGE_STABLE, random_system
from samples import ring

from pwvar import PiecewiseVAR, simulate

pytestmark = pytest.mark.filterwarnings("ignore::pwvar.exceptions.DataWarning")


def test_one_change_in_persistence_is_one_break():
    values = simulate([0.9 * np.eye(100), 0.3 * np.eye(100)], [250], 500, seed=0)
    fit = PiecewiseVAR(values).fit(1)
    assert fit.breaks.tolist() == [250] and not len(fit.variance_breaks)
    table = fit.criterion_table
    assert table["criterion"].idxmin() == 1 and table["breaks"][1] == [250]


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_making_a_break_larger_adds_no_breaks(seed):
    smaller, larger = (random_system(np.random.default_rng(seed), size) for size in (0.7, 1.1))
    # At this alpha, chance alone adds a break to one system in a hundred.
    before, after = (PiecewiseVAR(one.y).fit(1, alpha=0.01).breaks for one in (smaller, larger))
    assert len(after) <= max(len(before), len(larger.breaks))
    for row in larger.breaks:
        assert np.abs(after - row).min() <= 8


@pytest.mark.parametrize("name", ["40 series, 0.9 to 0.3", "20 persistent series, constants"])
def test_each_break_holds_in_its_own_two_regimes(name):
    right = 0
    for seed in range(5):
        draw = LARGE[name].make(np.random.default_rng(seed))
        breaks = PiecewiseVAR(draw.y).fit(1).breaks.tolist()
        edges = [0, *breaks, len(draw.y)]
        for start, stop in zip(edges, edges[2:], strict=False):
            assert PiecewiseVAR(draw.y[start:stop]).fit(1).no_break_pvalue <= 0.05
        right += len(breaks) == 1
    assert right >= 4


def test_a_short_regime_keeps_both_of_its_breaks():
    coefs = [ring(30, 0.1, links) for links in (0.7, -0.7, 0.7)]
    for seed in range(3):
        values = simulate(coefs, [300, 320], 600, seed=seed)
        assert PiecewiseVAR(values).fit(1).breaks.tolist() == [300, 320]


def test_a_persistent_factor_counts_as_one_series():
    alarms = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        factors = simulate([0.97 * np.eye(2)], [], 500, seed=rng) @ rng.normal(0, 0.5, (2, 50))
        values = factors + simulate([ring(50, 0.3, 0.2)], [], 500, seed=rng)
        alarms += len(PiecewiseVAR(values).fit(1).breaks) > 0
    assert alarms <= 4  # a true rate of 5% passes this 95 times in 100


@pytest.mark.parametrize("name", ["a panel of 50 series", "35 persistent series, correlated"])
def test_stable_panels_seldom_show_a_break(name):
    draws = (LARGE_STABLE[name].make(np.random.default_rng(seed)) for seed in range(60))
    alarms = sum(len(PiecewiseVAR(draw.y).fit(1).breaks) > 0 for draw in draws)
    assert alarms <= 7  # a true rate of 5% passes this 99 times in 100
