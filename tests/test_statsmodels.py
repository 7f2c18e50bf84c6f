"""With least squares and known breaks, each segment is statsmodels' VAR."""

from functools import partial

import macro
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.api import VAR
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from pwvar import PiecewiseVAR

close = partial(np.testing.assert_allclose, rtol=1e-8, atol=1e-8)
DATA = macro.load()
EXOG = pd.DataFrame(
    np.random.default_rng(0).standard_normal((len(DATA), 2)), DATA.index, ["a", "b"]
)


@pytest.fixture(
    scope="module", params=[("c", 2, None), ("n", 1, None), ("ct", 3, EXOG), ("c", 1, EXOG)]
)
def pair(request):
    trend, lags, exog = request.param
    ours = PiecewiseVAR(DATA, exog).fit(lags, trend=trend, breaks=[], estimator="ols")
    return ours, VAR(DATA, exog).fit(lags, trend=trend)


def same_dynamics_and_tests(segment, theirs):
    close(segment.coefs, theirs.coefs)
    close(segment.resid, theirs.resid)
    close(segment.sigma_u, theirs.sigma_u)
    close(segment.llf, theirs.llf)
    close(np.abs(segment.roots), np.abs(theirs.roots))
    for name in ("irfs", "orth_irfs", "cum_effects", "orth_cum_effects"):
        close(getattr(segment.irf(6), name), getattr(theirs.irf(6), name))
    close(segment.fevd(5).decomp, theirs.fevd(5).decomp)
    for run in (
        lambda fit: fit.test_causality("growth", ["tbill", "inflation"]),
        lambda fit: fit.test_causality(["growth", "tbill"], kind="wald"),
        lambda fit: fit.test_whiteness(8),
        lambda fit: fit.test_whiteness(6, adjusted=True),
        lambda fit: fit.test_normality(),
    ):
        for name in ("test_statistic", "pvalue", "crit_value", "df"):
            close(getattr(run(segment), name), getattr(run(theirs), name))


def test_a_plain_var(pair):
    ours, theirs = pair
    assert isinstance(ours.model, TimeSeriesModel)
    assert ours.params.loc[0].index.tolist() == theirs.params.index.tolist()
    assert ours.resid.index.equals(theirs.resid.index)
    for name in ("params", "fittedvalues", "llf", "aic", "bic", "hqic", "nobs", "k_ar", "neqs"):
        close(getattr(ours, name), getattr(theirs, name))
    same_dynamics_and_tests(ours.segments[0], theirs)


@pytest.mark.filterwarnings("ignore:.*explosive")
def test_forecasts_and_their_intervals(pair):
    ours, theirs = pair
    future = None if ours.model.exog is None else np.arange(10.0).reshape(5, 2)
    mean, lower, upper = theirs.forecast_interval(DATA.to_numpy()[-ours.k_ar :], 5, 0.1, future)
    ahead = ours.get_forecast(5, exog=future)
    close(ours.forecast(5, exog=future), mean)
    close(ahead.conf_int(0.1)["lower"], lower)
    close(ahead.conf_int(0.1)["upper"], upper)


def test_each_segment_between_known_breaks():
    fit = PiecewiseVAR(DATA).fit(2, breaks=["1975Q1", "1990Q1"], estimator="ols")
    for segment in fit.segments:
        rows = DATA.iloc[segment.start - 2 : segment.stop]
        theirs = VAR(rows).fit(2)
        same_dynamics_and_tests(segment, theirs)
        close(segment.params, theirs.params)
        mean, lower, _ = theirs.forecast_interval(rows.to_numpy()[-2:], 3)
        close(segment.forecast(3), mean)
        close(segment.get_forecast(3).conf_int()["lower"], lower)
        if segment.is_stable():
            close(segment.mean(), theirs.mean())
            close(segment.irf().orth_lr_effects, theirs.irf().orth_lr_effects)
    close(fit.llf, sum(segment.llf for segment in fit.segments))


def test_lag_selection():
    ours, theirs = (
        PiecewiseVAR(DATA).select_order(5, breaks=[], estimator="ols"),
        VAR(DATA).select_order(5),
    )
    assert ours.selected_orders == theirs.selected_orders
    for name in ("aic", "bic", "hqic", "fpe"):
        close(ours.ics[name], theirs.ics[name])
    assert str(ours.summary()) == str(theirs.summary())


@pytest.mark.parametrize("estimator", ["ols", "sparse"])
def test_standard_errors_are_hc2(estimator):
    fit = PiecewiseVAR(DATA).fit(1, breaks=[], estimator=estimator)
    x = sm.add_constant(DATA.shift().iloc[1:])
    theirs = sm.OLS(DATA["tbill"].iloc[1:], x).fit(cov_type="HC2", use_t=True)
    close(fit.params_debiased["tbill"], theirs.params)
    for name in ("bse", "tvalues", "pvalues"):
        close(getattr(fit, name)["tbill"], getattr(theirs, name))
    close(fit.conf_int(0.1)["upper"]["tbill"], theirs.conf_int(0.1)[1])
