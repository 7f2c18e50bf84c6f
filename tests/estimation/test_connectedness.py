"""Variance shares under each identification, and Diebold and Yilmaz's measures."""

import numpy as np
import pytest
from connectedness import simulated, systems, true_total
from samples import broken_frame, monthly, ring
from statsmodels.tsa.api import VAR

from pwvar import PiecewiseVAR, simulate
from pwvar.exceptions import InputError, NotDefinedError

SIGMA = np.array([[1, 0.5, 0.2], [0.5, 2, 0.3], [0.2, 0.3, 0.5]])


def shares_of(responses):
    squares = np.square(responses).sum(axis=0)
    return squares / squares.sum(axis=1, keepdims=True)


def three_series(seed=0):
    return monthly(simulate([ring(3, 0.3, 0.4)], [], 300, sigma_u=SIGMA, seed=seed))


@pytest.fixture(scope="module")
def plain():
    return PiecewiseVAR(three_series()).fit(2, breaks=[], estimator="ols")


def test_least_squares_gives_diebold_and_yilmaz(plain):
    theirs, ours = VAR(three_series()).fit(2), plain.segments[0].connectedness(10)
    sigma = np.asarray(theirs.sigma_u)
    table = 100 * shares_of(theirs.ma_rep(9) @ sigma / np.sqrt(np.diag(sigma)))
    np.testing.assert_allclose(ours.table, table)
    np.testing.assert_allclose(100 * plain.fevd(10, "generalized").decomp[:, -1], table)
    assert ours.total == pytest.approx(100 - np.trace(table) / 3)
    others = table - np.diag(np.diag(table))
    given, taken = others.sum(axis=0), others.sum(axis=1)
    np.testing.assert_allclose(
        ours.directional[["to", "from", "net"]].T, [given, taken, given - taken]
    )
    assert ours.summary().tables[0].rows[0] == ["gdp", *(f"{x:.1f}" for x in [*table[0], taken[0]])]


def test_shares_follow_the_identification(plain):
    shares = plain.fevd(5, identification="long_run")
    np.testing.assert_allclose(shares.decomp[:, -1], shares_of(plain.irf(4, "long_run").orth_irfs))
    assert "long-run" in str(shares.summary())
    with pytest.raises(InputError, match="identification"):
        plain.fevd(5, "sign")


def test_bands_of_shares_cover():
    paths = np.array([np.linalg.matrix_power(ring(3, 0.3, 0.4), step) for step in range(4)])
    truth, covered = shares_of(paths @ SIGMA / np.sqrt(np.diag(SIGMA))), []
    for seed in range(12):
        fit = PiecewiseVAR(three_series(seed)).fit(1, breaks=[], estimator="ols")
        table = fit.fevd(4, "generalized").to_frame(bands=True, repl=100).query("step == 4")
        assert (table["upper"] - table["lower"]).max() < 0.3
        np.testing.assert_allclose(table["share"], table["debiased"])
        covered.append((table["lower"] <= truth.ravel()) & (truth.ravel() <= table["upper"]))
    assert np.mean(covered) > 0.85
    with pytest.raises(InputError, match="bands=True"):
        fit.fevd().to_frame(repl=10)


@pytest.mark.parametrize("name", ["unrelated", "a chain of lags", "neighbours correlated"])
def test_fifty_series_are_not_overstated(name):
    system = systems(50)[name]
    model = PiecewiseVAR(simulated([system], [200], 0).y)
    default, plain = (
        model.fit(1, breaks=[], estimator=one).connectedness() for one in ("sparse", "ols")
    )
    assert default.total[0] == pytest.approx(true_total(*system), abs=5)
    assert plain.total[0] > true_total(*system) + 15 and "overstates" in str(plain.summary())
    np.testing.assert_allclose(default.table.sum(axis=1), 100)
    assert (default.table >= 0).all(axis=None)


def test_the_interval_for_a_change_covers_and_excludes_zero():
    pair = [systems(5)[name] for name in ("a chain of lags", "a chain, correlated at 0.4")]
    truth, covered = true_total(*pair[1]) - true_total(*pair[0]), 0
    for seed in range(12):
        fit = PiecewiseVAR(simulated(pair, [300, 300], seed).y).fit(1, breaks=[300])
        (change,) = fit.connectedness(repl=100).changes.itertuples()
        assert 0 < change.lower < change.change < change.upper
        covered += change.lower <= truth <= change.upper
    assert covered >= 9


def test_regimes_stand_side_by_side(results):
    both, last = results.connectedness(5, repl=50), results.segments[1].connectedness(5)
    assert both.table[1].equals(last.table) and both.directional[1].equals(last.directional)
    assert both.total[1] == last.total == both.changes["after"][0]
    assert both.changes["date"].tolist() == list(results.break_dates)
    assert both.changes.equals(results.connectedness(5, repl=50, n_jobs=2).changes)
    assert f"{last.total:.1f}" in str(both.summary())


def test_units_order_and_a_constant_series_change_nothing():
    data = three_series()
    table = PiecewiseVAR(data).fit(1, breaks=[]).segments[0].connectedness().table
    with pytest.warns(UserWarning, match="flat"):
        model = PiecewiseVAR((data * [1e8, -1, 1e-6]).iloc[:, ::-1].assign(flat=2.0))
    other = model.fit(1, breaks=[]).segments[0].connectedness().table
    np.testing.assert_allclose(other.loc[data.columns, data.columns], table, atol=0.05)
    assert other.loc["flat"].tolist() == [0, 0, 0, 100]


@pytest.mark.parametrize(
    "options", [{"maxlags": 0}, {"maxlags": 1, "switching_ar": False}], ids=str
)
def test_no_lags_and_shared_lags(options):
    changes = (
        PiecewiseVAR(broken_frame()).fit(breaks=[90], **options).connectedness(repl=20).changes
    )
    assert changes["lower"][0] < changes["upper"][0]


def test_the_summary_says_when_a_segment_mixes_correlations():
    sigma_u = [np.eye(3), 0.2 * np.eye(3) + 0.8]
    model = PiecewiseVAR(simulate([0.3 * np.eye(3)] * 2, [200], 400, sigma_u=sigma_u, seed=0))
    mixed, apart = (model.fit(1, breaks=rows).connectedness(repl=5) for rows in ([], [200]))
    assert "mix regimes" in " ".join(mixed.summary().notes) and mixed.changes.empty
    assert "mix regimes" not in " ".join(apart.summary().notes)


@pytest.mark.filterwarnings("ignore:.*look like random walks")
def test_what_has_no_connectedness(plain):
    with pytest.raises(NotDefinedError, match="only one"):
        PiecewiseVAR(three_series()["gdp"]).fit(1, breaks=[]).connectedness()
    with pytest.raises(InputError, match="periods"):
        plain.connectedness(0)
    explosive = 1.05 ** np.arange(200.0)[:, None] + np.random.default_rng(0).normal(size=(200, 2))
    with pytest.raises(NotDefinedError, match="explodes"):
        PiecewiseVAR(explosive).fit(1, breaks=[], estimator="ols").connectedness(20_000)
