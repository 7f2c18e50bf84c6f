"""Breaks that history and the clinic have dated, found with default settings."""

import eeg
import fred_md
import macro
import money
import nile
import numpy as np
import pandas as pd
import pytest

from pwvar import PiecewiseVAR
from pwvar.exceptions import DataWarning, InputError


def either_kind(fit):
    return fit.break_dates.union(fit.variance_break_dates)


def test_the_nile_falls_in_1899():
    assert PiecewiseVAR(nile.load()).fit(0).break_dates.tolist() == [1899]


def test_the_volcker_years_stand_out():
    years = set(either_kind(PiecewiseVAR(macro.load()).fit(2)).year)
    assert years & {1979, 1980} and years & {1982, 1983, 1984, 1985}


@pytest.mark.parametrize("lags", [2, 3, 4])
def test_the_readmes_break_survives_other_samples_and_lags(lags):
    for rows in (slice(None), slice(1, None), slice(3, None), slice(-1), slice(-3)):
        (date,) = PiecewiseVAR(money.load().iloc[rows]).fit(lags).break_dates
        assert date.year in (1984, 1985)


@pytest.mark.parametrize("lags", [1, 2])
def test_the_seizure_is_dated_and_the_drift_passed_over(lags, outside_file):
    fit = PiecewiseVAR(eeg.load(outside_file("eeg_seizure.csv.gz"))).fit(lags)
    assert abs(fit.break_dates[0] - 185) <= 3 and len(fit.breaks) <= 12
    assert fit.variance_break_dates[0] > 175  # the first three minutes are calm
    assert "The data drift" in " ".join(fit.summary(0).notes)


def test_the_pandemic_stands_out(fred):
    dates = either_kind(fred)
    assert ((dates >= "2020-01") & (dates <= "2020-06")).any() and len(dates) <= 15


def test_fred_md_as_downloaded_says_what_to_do(outside_file):
    path = outside_file("fred_md.csv")
    with pytest.raises(InputError, match=r"skiprows=\[1\]"):
        PiecewiseVAR(pd.read_csv(path))
    with pytest.raises(InputError, match="missing='drop'"):
        PiecewiseVAR(pd.read_csv(path, index_col=0, skiprows=[1]))


def test_the_eeg_as_read_fits(outside_file):
    fit = PiecewiseVAR(pd.read_csv(outside_file("eeg_seizure.csv.gz"))).fit(1)
    assert (fit.nobs, fit.neqs, fit.break_dates.name) == (49_999, 21, "seconds")


def test_the_taxi_file_as_read_fits(outside_file):
    with pytest.warns(DataWarning) as caught:
        fit = PiecewiseVAR(pd.read_csv(outside_file("taxi_manhattan_2019-04.csv.gz"))).fit(1)
    assert "are constant" in str(caught[0].message)
    assert fit.forecast(1).index[0] == pd.Timestamp("2019-05-01")


def test_selection_does_not_make_fred_md_explosive(fred):
    assert fred.is_stable() and np.count_nonzero(fred.coefs) < 0.03 * fred.coefs.size


def test_the_lag_order_does_not_run_away(outside_file):
    names = ["INDPRO", "UNRATE", "CPIAUCSL", "PPICMM", "FEDFUNDS", "TOTRESNS", "M2SL"]
    model = PiecewiseVAR(fred_md.load(outside_file("fred_md.csv"))[names])
    picks = [model.select_order(most) for most in (6, 13, 18)]
    assert len({one.bic for one in picks}) == 1
    assert all(one.bic <= one.hqic <= one.aic < 12 for one in picks)


def test_german_monetary_union(outside_file):
    table = pd.read_csv(outside_file("regressions") / "german_m1.csv", index_col=0)
    (date,) = PiecewiseVAR(table["dm"], exog=table.drop(columns="dm")).fit(0).break_dates
    assert date.year == 1990
