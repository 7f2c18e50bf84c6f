"""Seasons follow the calendar: in fits, forecasts, backtests, monitors and saved files."""

import io

import numpy as np
import pandas as pd
import pytest
from samples import ROOT

from pwvar import PiecewiseVAR, load
from pwvar.exceptions import DataWarning

pytestmark = pytest.mark.filterwarnings("ignore:The index is irregular|.*look like random walks")


def office_hours(dates):
    return 5.0 * ((dates.hour >= 8) & (dates.hour < 18))


def mondays(dates):
    return 4.0 * (dates.day_of_week == 0)


def summer(dates):
    return 10 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)


def decembers(dates):
    return 4.0 * (dates.month == 12)


def working_week(dates):
    return office_hours(dates) + 3 * np.cos(2 * np.pi * (dates.day_of_week + dates.hour / 24) / 7)


def observed(pattern, dates):
    noise = np.random.default_rng(0).standard_normal(len(dates))
    return pd.Series(np.asarray(pattern(dates)) + 0.3 * noise, dates, name="y")


def with_holes(dates):
    return dates.delete(np.arange(7, len(dates) - 60, 23))


def hours(start, days, zone, freq="h"):
    return pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=freq, tz=zone)


TRADING_HOURS = hours("2023-02-06", 60, "America/New_York")
TRADING_HOURS = TRADING_HOURS[
    (TRADING_HOURS.day_of_week < 5) & TRADING_HOURS.hour.isin(range(6, 13))
]
CASES = {
    "clocks go forward": (office_hours, hours("2023-03-06", 21, "Europe/Berlin"), None, 24),
    "clocks go back": (
        office_hours,
        hours("2023-03-20", 20, "Australia/Sydney", "30min"),
        None,
        48,
    ),
    "holidays": (mondays, with_holes(pd.bdate_range("2021", periods=400)), 5, 5),
    "daily periods": (mondays, with_holes(pd.period_range("2021", periods=300, freq="D")), None, 7),
    "months missing": (
        decembers,
        with_holes(pd.date_range("1990", periods=300, freq="ME")),
        12,
        12,
    ),
    "opening hours": (office_hours, TRADING_HOURS, None, 7),
    "weeks": (summer, pd.date_range("1990", periods=1500, freq="W"), None, 5),
    "trading days of a year": (summer, with_holes(pd.bdate_range("2000", periods=2000)), 252, 5),
    "a day and a week": (working_week, hours("2023-10-02", 42, "Europe/London"), [168, 24], 28),
    "a week and a year": (
        lambda at: mondays(at) + summer(at),
        pd.date_range("2000", periods=1200),
        [7, 365.25],
        11,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_seasons_keep_to_the_calendar(name):
    pattern, dates, period, size = CASES[name]
    y, known = observed(pattern, dates), len(dates) - 40
    fit = PiecewiseVAR(y[:known]).fit(0, seasonal=True, period=period, alpha=0.01)
    fit.save(file := io.BytesIO())
    assert not len(fit.breaks) and 0 <= len(fit.params) - size <= 2  # a harmonic by chance
    np.testing.assert_allclose(
        load(file).forecast(40).to_numpy()[:, 0], pattern(dates[known:]), atol=0.4
    )
    monitor = fit.monitor(0.01)
    assert not monitor.update(y[known:]) and monitor.results.resid[-40:].std().item() < 0.45


def test_a_backtest_keeps_to_the_calendar():
    y = observed(mondays, pd.bdate_range("2021", periods=200).delete(np.arange(5, 200, 9)))
    rmse = PiecewiseVAR(y).backtest(1, 3, start=150, every=7, seasonal=True).rmse
    assert rmse.drop("random_walk", level="model").max().item() < 0.6


@pytest.mark.parametrize(
    ("freq", "period", "size"),
    [
        ("QS", None, 4),
        ("2MS", None, 6),
        ("SMS", None, 24),
        ("B", 21, 21),
        ("D", 10, 10),
        ("B", 7, 5),
        ("MS", 13, 13),
        ("10ms", 20, 20),
    ],
)
def test_the_number_of_seasons(freq, period, size):
    data = observed(decembers, pd.date_range("1950", periods=200, freq=freq))
    assert len(PiecewiseVAR(data).fit(0, seasonal=True, period=period, breaks=[]).params) == size


def test_a_sharp_long_season_gets_the_harmonics_that_it_needs():
    y = observed(office_hours, hours("2023-01-02", 70, None))
    fit = PiecewiseVAR(y).fit(0, seasonal=True, period=168, breaks=[])
    assert "cos(7,168)" in fit.segments[0].params.index and len(fit.params) < 40
    assert fit.resid.std().item() < 0.35


def test_the_pattern_may_break():
    months = pd.period_range("2000-01", periods=240, freq="M")
    y = observed(
        lambda at: np.sin(2 * np.pi * at.month / 12) * np.where(at.year < 2010, 1, -1), months
    )
    fit = PiecewiseVAR(y).fit(1, seasonal=True, switching_seasonal=True)
    assert fit.breaks == pytest.approx([120], abs=3) and "Held the same" not in str(fit.summary())
    assert fit.forecast(3).iloc[2, 0] == pytest.approx(-1, abs=0.3)


def test_a_fit_saved_with_seasons_by_row_keeps_them():
    fit = load(ROOT / "tests" / "results" / "saved" / "format_5_seasons.pwvar")
    params, rows = fit.params.to_numpy()[:, 0], len(fit.endog) + np.arange(48)
    by_row = params[0] + np.append(0, params[1:])[rows % 24]
    fit.save(file := io.BytesIO())
    for one in (fit, load(file)):
        np.testing.assert_allclose(one.forecast(48).iloc[:, 0], by_row)


def test_only_a_season_of_the_calendar_is_advised():
    days = pd.bdate_range("2000", periods=1200)
    with pytest.warns(DataWarning, match="season of about 261 rows.*261 in period="):
        PiecewiseVAR(observed(lambda at: 0.05 * summer(at), days)).fit(0)
    swings = observed(lambda at: 0.3 * np.sin(2 * np.pi * np.arange(1200) / 400), days)
    assert len(PiecewiseVAR(swings).fit(0).breaks)  # and with no warning
