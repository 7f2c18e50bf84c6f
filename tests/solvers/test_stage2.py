"""Segment lassos and the search over subsets, against cvxpy and brute force."""

from itertools import combinations, pairwise

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from samples import BREAK, broken, hard_series, lagged, stable, steps

from pwvar import PiecewiseVAR
from pwvar.detection.partition.criterion import Criterion
from pwvar.solvers import reference, segment_lasso
from pwvar.solvers.problems import SegmentPenalty
from pwvar.solvers.stepwise import SubsetSearch


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    lags=st.integers(1, 3),
    shape=st.tuples(st.integers(12, 40), st.integers(1, 5)),
    correlation=st.sampled_from([0.0, 0.7, 0.99]),
    flags=st.tuples(*[st.booleans()] * 3),
    share=st.sampled_from([0.5, 0.1, 0.01]),
)
@example(seed=1, lags=2, shape=(12, 15), correlation=0.7, flags=(True,) * 3, share=0.1)
def test_segment_lassos_match_cvxpy(seed, lags, shape, correlation, flags, share):
    scaled, zeros, const = flags
    x, y = lagged(hard_series(seed, *shape, correlation, scaled, zeros), lags)
    pulls = np.abs(x.T @ y)
    penalty = SegmentPenalty(2 * share * pulls.max() or 1.0, int(const))
    x = np.column_stack([np.ones(len(x)), x]) if const else x
    problem = (x, y, np.array([0, len(y) // 3, len(y)]), penalty)
    expected = reference.segment_costs(*problem)
    np.testing.assert_allclose(
        segment_lasso.segment_costs(*problem), expected, rtol=1e-6, atol=1e-12 * expected[0, -1]
    )


def all_subsets(edges):
    inner = edges[1:-1]
    return [list(rows) for count in range(len(inner) + 1) for rows in combinations(inner, count)]


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), count=st.integers(0, 10), min_size=st.integers(1, 12))
def test_the_search_equals_brute_force(seed, count, min_size):
    rng = np.random.default_rng(seed)
    x, y = lagged(hard_series(seed, 61, 3), 1)
    edges = [0, *sorted(rng.choice(np.arange(1, 60), count, replace=False).tolist()), 60]
    costs = segment_lasso.segment_costs(
        x, y, np.array(edges), SegmentPenalty(2.0), min_size=min_size
    )
    criterion, omega = Criterion(np.array(edges), costs), rng.uniform(0, 12)

    def value(rows):
        ends = pairwise([edges.index(row) for row in (0, *rows, 60)])
        return sum(costs[pair] for pair in ends) + omega * len(rows)

    feasible = [rows for rows in all_subsets(edges) if np.diff([0, *rows, 60]).min() >= min_size]
    assert criterion.best(omega) == min(feasible, key=value)
    best = criterion.by_count(count)
    assert len(best.gains) == 1 + max(map(len, feasible))
    assert best.rows(best.count(omega)) == criterion.best(omega)
    for size, gain in enumerate(best.net_gains(omega)):
        rivals = [one for one in feasible if len(one) == size]
        assert best.rows(size) == min(rivals, key=value)
        assert gain == pytest.approx(value([]) - value(best.rows(size)))
        for at in range(size):
            for row, loss in zip(*best.losses(size, at), strict=True):
                least = min(value(one) for one in rivals if one[at] == row)
                assert loss == pytest.approx(least - value(best.rows(size)), abs=1e-9)


def papers_lasso(x, y, weight):
    theta = cp.Variable((x.shape[1], y.shape[1]))
    objective = cp.sum_squares(y - x @ theta) + weight * cp.sum(cp.abs(theta))
    return cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL), theta.value


@pytest.mark.parametrize("solver", ["bcd", "cvxpy"])
def test_given_penalties_mean_what_they_do_in_the_paper(solver):
    values, (lam, eta, omega) = 3 * broken(neqs=2, nobs=70, row=30), (5.0, 0.2, 60.0)
    model, (x, y) = PiecewiseVAR(values), lagged(values, 1)
    fit = model.fit(1, method="paper", trend="n", solver=solver, lam=lam, eta=eta, omega=omega)
    np.testing.assert_array_equal(fit.candidates, model.fit_fused(1, lam=lam).candidates)

    edges = [0, *(fit.candidates - 1).tolist(), len(y)]
    assert 4 <= len(edges) <= 12
    lassos = {(a, b): papers_lasso(x[a:b], y[a:b], len(y) * eta) for a, b in combinations(edges, 2)}
    values = {
        tuple(rows): sum(lassos[ends][0] for ends in pairwise([0, *rows, len(y)]))
        + omega * len(rows)
        for rows in all_subsets(edges)
    }
    best = min(values, key=values.get)
    assert tuple(fit.breaks - 1) == best != ()
    assert fit.criterion_table["criterion"].min() == pytest.approx(values[best], rel=1e-6)
    np.testing.assert_allclose(fit.coefs[0, 0].T, lassos[0, best[0]][1], atol=1e-5)


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e4])
def test_the_papers_default_penalties_follow_the_data(scale):
    assert PiecewiseVAR(scale * broken(10)).fit(1, method="paper").breaks.tolist() == [BREAK]
    assert not len(PiecewiseVAR(scale * stable(10)).fit(1, method="paper").breaks)


def test_the_papers_method_with_a_known_number_and_with_no_lags():
    fit = PiecewiseVAR(broken(10)).fit(1, method="paper", n_breaks=2)
    assert len(fit.breaks) == 2 and BREAK in fit.breaks
    levels = np.random.default_rng(0).standard_normal(120) + 5 * (np.arange(120) >= 50)
    assert PiecewiseVAR(levels).fit(0, method="paper").breaks.tolist() == [50]


@pytest.mark.filterwarnings("ignore:.*random walks")
@pytest.mark.parametrize(
    "values",
    [broken(2, 100, row=47), broken(5, 60, row=25), steps([0, 3, 0], [30, 25, 35])],
    ids=["two series", "five series", "levels"],
)
def test_both_solvers_give_the_same_default_fit(values):
    model = PiecewiseVAR(values)
    ours, theirs = model.fit(1), model.fit(1, solver="cvxpy")
    assert ours.breaks.tolist() == theirs.breaks.tolist() != []


@pytest.mark.parametrize("seed", range(5))
def test_stepwise_selection_finds_the_best_subset_of_an_easy_problem(seed):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(80), rng.standard_normal((80, 7))])
    y = x @ [1, 0, 2, 0, 0, -0.8, 0.4, 0] + rng.standard_normal(80)

    def fitted(lags):
        coefs = np.zeros(8)
        coefs[[0, *lags]] = np.linalg.lstsq(x[:, [0, *lags]], y, rcond=None)[0]
        return coefs

    best = min(
        all_subsets(list(range(9))),
        key=lambda s: 79 * np.log(np.sum((y - x @ fitted(s)) ** 2)) + 8 * len(s),
    )
    found = SubsetSearch(x.T @ x, x.T @ y[:, None], np.array([y @ y]), 80, 1).solve(8.0)
    np.testing.assert_allclose(found[:, 0], fitted(best), atol=1e-10)
