"""Identified shocks, their history, and regimes compared."""

import numpy as np
import pytest
from matplotlib import pyplot
from samples import broken_frame, ring, stable
from statsmodels.tsa.api import VAR

from pwvar import PiecewiseVAR, simulate
from pwvar.exceptions import EstimationWarning, InputError, NotDefinedError

IMPACT = np.array([[1.0, 0.5, -0.3], [-0.4, 1.0, 0.2], [0.3, 0.4, 1.0]])


def with_variances(*variances):
    sigma_u = [IMPACT * own @ IMPACT.T for own in np.array(variances)]
    breaks, count = [1500 * at for at in range(1, len(sigma_u))], len(sigma_u)
    values = simulate([ring(3, 0.2, 0.4)] * count, breaks, 1500 * count, sigma_u=sigma_u, seed=0)
    return PiecewiseVAR(values).fit(1, breaks=[])


def test_a_generalized_shock_is_the_first_of_an_ordering():
    values = stable(neqs=3) @ IMPACT.T
    ours = PiecewiseVAR(values).fit(2, breaks=[], estimator="ols").irf(5, "generalized").orth_irfs
    theirs = VAR(values[:, ::-1]).fit(2).irf(5).orth_irfs
    np.testing.assert_allclose(ours[:, ::-1, 2], theirs[:, :, 0], atol=1e-10)


def test_long_run_shocks_obey_their_restrictions(results):
    segment = results.segments[1]
    irf = segment.irf(300, identification="long_run", estimate="sparse")
    np.testing.assert_allclose(irf.orth_irfs[0] @ irf.orth_irfs[0].T, segment.sigma_u, atol=1e-10)
    for lasting in (irf.orth_cum_effects[-1], irf.orth_lr_effects, irf.debiased(cum=True)[-1]):
        np.testing.assert_allclose(np.triu(lasting, 1), 0, atol=1e-8)
        assert (lasting.diagonal() > 0).all()


@pytest.mark.parametrize("scheme", ["cholesky", "generalized", "long_run"])
def test_a_unit_shock_moves_its_series_by_one(results, scheme):
    plain, unit = (results.irf(3, scheme, unit_shock) for unit_shock in (False, True))
    np.testing.assert_allclose(unit.orth_irfs, plain.orth_irfs / plain.orth_irfs[0].diagonal())
    for edge in unit.errband_mc(repl=20):
        np.testing.assert_allclose(edge[0].diagonal(), 1)


@pytest.mark.parametrize(
    "variances", [([1, 1, 1], [16, 4, 1]), ([1, 1, 1], [9, 1, 1], [1, 1, 9])], ids=len
)
def test_variance_breaks_recover_the_impact(variances):
    irf = with_variances(*variances).irf(2, identification="heteroskedasticity")
    np.testing.assert_allclose(irf.orth_irfs[0], IMPACT, atol=0.1)
    assert irf.test_identification()["pvalue"].max() < 1e-6
    lower, upper = (edge[0] for edge in irf.errband_mc(repl=100, signif=0.02))
    assert np.mean((lower < IMPACT) & (upper > IMPACT)) > 0.7 and np.max(upper - lower) < 0.3


def test_variances_that_shift_in_proportion_do_not_identify():
    with pytest.warns(EstimationWarning, match="'y2' and 'y3' may shift in proportion"):
        irf = with_variances([1, 1, 1], [16, 2, 2]).irf(2, identification="heteroskedasticity")
    assert (irf.test_identification()["pvalue"] < 0.001).tolist() == [True, True, False]
    with pytest.raises(NotDefinedError, match="needs a variance break"):
        PiecewiseVAR(stable()).fit(1, alpha=1e-4).irf(2, identification="heteroskedasticity")


@pytest.mark.filterwarnings("ignore:1 of 180 rows")
@pytest.mark.parametrize("scheme", ["cholesky", "long_run"])
def test_the_history_is_the_shocks_run_through_the_regimes(scheme):
    data = broken_frame() + 2
    data.iloc[40, 0] = np.nan
    fit = PiecewiseVAR(data, missing="drop").fit(2)
    history, path = fit.historical_decomposition(scheme, estimate="sparse"), data.copy()
    for segment in fit.segments:  # with no shocks
        for date in segment.dates:
            row = data.index.get_loc(date)
            path.iloc[row] = segment.forecast(path.to_numpy()[:row], 1)[0]
        impact = segment.irf(0, scheme, estimate="sparse").orth_irfs[0]
        np.testing.assert_allclose(
            history.shocks.loc[segment.dates] @ impact.T, segment.resid, atol=1e-9
        )
    np.testing.assert_allclose(history.baseline, path.loc[fit.resid.index], atol=1e-9)
    table = history.to_frame().loc["cpi"]
    np.testing.assert_allclose(table.sum(axis=1), data["cpi"][table.index])
    pyplot.close(history.plot())


def test_the_tidy_table_of_responses(results):
    irf = results.irf(4)
    table = irf.to_frame(bands=True, repl=30).query("impulse == 'cpi' and response == 'gdp'")
    assert table["step"].tolist() == list(range(5))
    np.testing.assert_array_equal(table["orth_irf"], irf.orth_irfs[:, 0, 1])
    np.testing.assert_array_equal(table["lower"], irf.errband_mc(True, 30)[0][:, 0, 1])


def test_regimes_differ_in_their_dynamics_and_not_in_the_size_of_shocks():
    before, after = 0.5 * np.eye(2), np.array([[0.5, 0.4], [0, 0.5]])
    values = simulate([before, after], [400], 800, sigma_u=[np.eye(2), 9 * np.eye(2)], seed=0)
    fit = PiecewiseVAR(values).fit(1, breaks=[400])
    found = fit.compare_irf(0, 1, 4, signif=0.01)
    truth = np.array(
        [np.linalg.matrix_power(after, h) - np.linalg.matrix_power(before, h) for h in range(5)]
    )
    assert np.all((found.lower <= truth) & (truth <= found.upper)) and found.lower[1, 0, 1] > 0
    errors = np.hypot(*(one.bse[2, 0] for one in fit.segments))
    assert found.upper[1, 0, 1] - found.lower[1, 0, 1] == pytest.approx(2 * 2.576 * errors, rel=0.2)
    line = found.plot().axes[1].lines[-1].get_ydata()
    np.testing.assert_array_equal(
        line, found.to_frame().query("impulse == 'y2' and response == 'y1'")["difference"]
    )
    pyplot.close("all")
    with pytest.raises(InputError, match="both segment 1"):
        fit.compare_irf(1, -1)
