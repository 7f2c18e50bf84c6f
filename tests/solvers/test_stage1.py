"""The total variation lasso, against cvxpy and the paper's own conditions."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from samples import BREAK, broken, hard_series, lagged

from pwvar import PiecewiseVAR
from pwvar.exceptions import ConvergenceWarning, TooLargeError
from pwvar.solvers import reference
from pwvar.solvers.fused import largest_useful_lam, solve_fused
from pwvar.solvers.interior_point import solve_equation

pytestmark = pytest.mark.filterwarnings("ignore::pwvar.exceptions.DataWarning")


def jumps_and_residuals(fused, values):
    x, y = lagged(values, fused.k_ar)
    path = fused.path().transpose(0, 2, 1, 3).reshape(len(y), fused.neqs, -1)
    return np.diff(path, axis=0, prepend=0), x, y - np.einsum("tij,tj->ti", path, x)


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    lags=st.integers(1, 3),
    shape=st.tuples(st.integers(10, 40), st.integers(1, 5)),
    correlation=st.sampled_from([0.0, 0.7, 0.99]),
    scaled=st.booleans(),
    zeros=st.booleans(),
    share=st.sampled_from([0.9, 0.3, 0.1, 0.01]),
)
@example(seed=1, lags=2, shape=(9, 12), correlation=0.7, scaled=True, zeros=True, share=0.1)
@example(seed=2, lags=3, shape=(40, 1), correlation=0.0, scaled=False, zeros=True, share=0.01)
def test_matches_cvxpy_and_meets_the_kkt_conditions(
    seed, lags, shape, correlation, scaled, zeros, share
):
    values = hard_series(seed, *shape, correlation, scaled, zeros)
    lam = share * largest_useful_lam(*lagged(values, lags)) or 1.0
    model = PiecewiseVAR(values)
    ours = model.fit_fused(lags, lam=lam, tol=1e-12)
    assert ours.objective == pytest.approx(
        model.fit_fused(lags, lam=lam, solver="cvxpy").objective, rel=1e-6
    )

    jumps, x, resid = jumps_and_residuals(ours, values)
    nobs = len(x)
    assert ours.objective == pytest.approx(np.sum(resid**2) / nobs + lam * np.abs(jumps).sum())
    tails = np.cumsum((resid[:, :, None] * x[:, None])[::-1], axis=0)[::-1] / (nobs * lam / 2)
    assert np.abs(tails).max() <= 1 + 1e-3
    np.testing.assert_allclose(tails[jumps != 0], np.sign(jumps[jumps != 0]), atol=1e-3)
    assert ours.candidates.tolist() == [lags + t for t in range(1, nobs) if jumps[t].any()]


def test_the_gap_bounds_the_distance_from_the_minimum():
    values = hard_series(3, 60, 5, correlation=0.9)
    model, lam = PiecewiseVAR(values), 0.05 * largest_useful_lam(*lagged(values, 2))
    rough, least = (
        model.fit_fused(2, lam=lam, tol=0.05),
        model.fit_fused(2, lam=lam, solver="cvxpy"),
    )
    assert 1e-7 < 1 - least.objective / rough.objective <= rough.duality_gap <= 0.05


def test_nothing_moves_above_the_largest_useful_penalty():
    values = broken()
    most = largest_useful_lam(*lagged(values, 1))
    assert not PiecewiseVAR(values).fit_fused(lam=1.001 * most).path().any()
    assert PiecewiseVAR(values).fit_fused(lam=0.999 * most).path().any()
    assert np.abs(PiecewiseVAR(values).fit_fused(lam=0.2 * most).candidates - BREAK).min() <= 2


def test_a_coarse_step_and_a_warm_start_reach_the_reference():
    x, y = lagged(hard_series(4, 50, 3, 0.7), 1)
    lam = 0.1 * largest_useful_lam(x, y)
    coarse = solve_fused(x, y, lam, step=4, tol=1e-9)
    assert coarse.objective == pytest.approx(
        reference.solve_fused(x, y, lam, step=4).objective, rel=1e-6
    )
    warm = solve_fused(x, y, lam, start=coarse, tol=1e-9)
    assert warm.objective == pytest.approx(reference.solve_fused(x, y, lam).objective, rel=1e-6)


@pytest.mark.parametrize("step", [1, 3])
def test_the_interior_point_method_brackets_the_reference(step):
    x, y = lagged(hard_series(6, 61, 4, 0.9, scaled=True), 1)
    lam, y = 1e-5 * largest_useful_lam(x, y[:, :1]), y[:, :1]
    least = reference.solve_fused(x, y, lam, step=step).objective * 60 / 2
    xs = x.reshape(-1, step, 4).T
    jumps, bound = solve_equation(xs, y.reshape(-1, step).T, 60 * lam / 2)
    resid = y[:, 0] - np.sum(x * np.repeat(jumps.cumsum(axis=1).T, step, axis=0), axis=1)
    assert bound <= least * (1 + 1e-9) and bound == pytest.approx(least, rel=1e-6)
    assert resid @ resid / 2 + 60 * lam / 2 * np.abs(jumps).sum() == pytest.approx(least, rel=1e-5)
    assert np.count_nonzero(jumps) < 1.2 * len(y)


def test_a_small_penalty_on_badly_scaled_series_converges_in_a_few_rounds():
    x, y = lagged((broken(neqs=12, nobs=200) + 5) * np.logspace(-3, 3, 12), 1)
    assert solve_fused(x, y, 1e-3, rounds=10).converged


def test_missing_the_tolerance_warns(monkeypatch):
    monkeypatch.setitem(solve_fused.__kwdefaults__, "rounds", 1)
    with pytest.warns(ConvergenceWarning, match="duality gap"):
        fused = PiecewiseVAR(hard_series(5, 60, 6, 0.99)).fit_fused(2, lam=1e-3)
    assert not fused.converged


def test_cvxpy_refuses_a_large_problem():
    with pytest.raises(TooLargeError, match="solver='bcd'"):
        PiecewiseVAR(broken(neqs=30, nobs=2000)).fit_fused(lam=0.1, solver="cvxpy")
