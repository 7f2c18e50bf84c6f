"""Bad input gets an error that names the cause and what to do."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from samples import broken_frame

from pwvar import PiecewiseVAR
from pwvar.exceptions import InputError, TooLargeError

DATA = broken_frame()


def with_cell(value):
    data = DATA.astype({"cpi": type(value) if isinstance(value, float) else object})
    data.iloc[14, 1] = value
    return data


def with_dates(dates):
    return DATA.iloc[: len(dates)].set_axis(pd.Index(dates))


LONG_FORM = DATA.rename_axis("date").reset_index().melt("date")
ISO = DATA.index.strftime("%Y-%m-%d").tolist()
TABLES = {
    "nan": (with_cell(np.nan), "'cpi', first at 1991-03-01.*missing='drop'"),
    "pd.NA": (with_cell(pd.NA), "'cpi', first at 1991-03-01"),
    "an empty column": (DATA.assign(new=np.nan), "'new'.*dropna"),
    "infinity": (with_cell(-np.inf), "'cpi'.*infinite at 1991-03-01"),
    "huge": (with_cell(1e200), "'cpi'.*Rescale"),
    "text": (with_cell("oops"), "'cpi'.*'oops' at 1991-03-01"),
    "a missing marker": (with_cell("."), "na_values"),
    "a decimal comma": (with_cell("1,5"), "'1,5'.*decimal=','"),
    "thousands": (with_cell("1,234.5"), "thousands=','"),
    "either comma": (with_cell("1,234"), "thousands=','.*decimal=','"),
    "per cent": (with_cell("4.5%"), "unit sign"),
    "complex": (DATA + 1j, "not numeric"),
    "a text column": (DATA.assign(country="us"), "'country'.*Drop the column"),
    "semicolons": (pd.read_csv(io.StringIO(DATA.to_csv(sep=";"))), "sep=';'"),
    "semicolons and commas": (
        pd.read_csv(io.StringIO(DATA.to_csv(sep=";", decimal=","))),
        "sep=';'",
    ),
    "day or month": (
        with_dates([f"{n}/{n + 1}/2020" for n in range(1, 12)]),
        "told apart.*'1/2/2020'.*dayfirst",
    ),
    "short years": (with_dates(DATA.index.strftime("%m/%d/%y")), "two-digit years"),
    "a note among dates": (with_dates([*ISO[:-1], "Total"]), "Row 179.*'Total'"),
    "an impossible date": (with_dates([*ISO[:-1], "2004-02-31"]), "Row 179.*'2004-02-31'"),
    "a missing date": (with_dates([*ISO[:5], None, *ISO[6:]]), "Row 5.*no date"),
    "repeated dates": (pd.concat([DATA, DATA.iloc[-1:]]), "2004-12-01 is repeated"),
    "shuffled": (
        DATA.iloc[[*range(9), 10, 9, *range(11, 180)]],
        "1990-11-01 is followed by 1990-10-01.*sort_index",
    ),
    "repeated names": (DATA.set_axis(["a", "b", "a", "c"], axis=1), "repeated.*'a'"),
    "long form": (LONG_FORM, "long form.*pivot"),
    "long form, indexed": (LONG_FORM.set_index(["variable", "date"]), "long form.*unstack"),
    "two date columns": (DATA.reset_index().assign(end=ISO), "several date columns"),
    "transform row": (with_dates(["Transform:", *ISO[1:]]), "Transform:.*skiprows"),
    "transform row in a column": (
        with_dates(["Transform:", *ISO[1:]]).reset_index(),
        "Transform:.*skiprows",
    ),
    "no rows": (DATA.iloc[:0], "no rows"),
    "no columns": (DATA[[]], "no columns"),
    "one row": (DATA.iloc[:1], "too few"),
    "all constant": (DATA * 0, "constant"),
    "ragged lists": ([[1, 2], [3]], "differ in length"),
    "three dimensions": (np.ones((5, 4, 3)), "3 dimensions"),
    "a path": ("data.csv", "Read files with pandas"),
}


@pytest.mark.parametrize("case", TABLES)
def test_tables(case):
    data, message = TABLES[case]
    with pytest.raises(InputError, match=message):
        PiecewiseVAR(data)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exog": np.ones(179)}, "179 rows and endog has 180"),
        ({"exog": DATA["gdp"].shift(1, freq="MS")}, "line up.*lacks 1990-01-01"),
        ({"exog": DATA["gdp"].reset_index(drop=True)}, "line up.*to_numpy"),
        ({"exog": DATA["gdp"].shift()}, "exog has missing values"),
        ({"exog": DATA["gdp"].rename("const")}, "'const'"),
        ({"dates": ISO[1:]}, "one date for each"),
        ({"freq": "fortnightly"}, "not a pandas frequency"),
        ({"freq": "D"}, "contradicts the dates"),
        ({"missing": "fill"}, "'raise' or 'drop'"),
        ({"max_memory": "a lot"}, "gigabytes"),
    ],
)
def test_model_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        PiecewiseVAR(DATA, **arguments).fit(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({name: "other"}, f"{name} must be one of")
            for name in ("ic", "trend", "method", "solver", "detect", "estimator")
        ),
        *(
            ({name: -1}, f"{name} must be")
            for name in ("maxlags", "alpha", "n_breaks", "min_size", "lam", "eta", "omega", "seed")
        ),
        ({"maxlags": 1.5}, "whole number"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"lam": np.nan}, "positive"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"progress": "yes"}, "progress"),
        ({"maxlags": 179}, "Too few rows: lag order 179"),
        ({"maxlags": 500}, "Too few rows"),
        ({"maxlags": 50, "estimator": "ols"}, "Too few rows.*sparse"),
        ({"maxlags": 0, "trend": "n"}, "nothing to estimate"),
        ({"n_breaks": 30}, "needs 310 rows"),
        ({"min_size": 500}, "179 usable rows"),
        ({"min_size": 3, "estimator": "ols"}, "between 6"),
        ({"breaks": ["1985-01"]}, "'1985-01' is outside the sample.*1990-01-01 to 2004-12-01"),
        ({"breaks": ["2030"]}, "outside the sample"),
        ({"breaks": [180]}, "outside the sample"),
        ({"breaks": [-5]}, "outside the sample"),
        ({"breaks": ["soon"]}, "not a date"),
        ({"breaks": [50, "1994-03"]}, "twice"),
        ({"breaks": [0]}, "0 usable rows"),
        ({"breaks": [50, 53], "estimator": "ols"}, "3 usable rows"),
        ({"breaks": [50], "n_breaks": 1}, "contradict"),
        ({"breaks": [50], "lam": 0.1}, "contradict"),
        ({"breaks": [50], "detect": "all"}, "contradict"),
        ({"method": "paper", "detect": "all"}, "contradict"),
    ],
    ids=str,
)
def test_fit_options(options, message):
    with pytest.raises(InputError, match=message):
        PiecewiseVAR(DATA).fit(**options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.forecast(0), "steps"),
        (lambda fit: fit.forecast(DATA.to_numpy()), "steps comes first"),
        (lambda fit: fit.forecast(1, segment=2), "no segment 2"),
        (lambda fit: fit.forecast(1, y=np.ones((2, 3))), "4 columns"),
        (lambda fit: fit.forecast(1, exog=[1.0]), "fitted without"),
        (lambda fit: fit.changes(1), "no break 1"),
        (lambda fit: fit.predict(9, 5), "before start"),
        (lambda fit: fit.conf_int(95), "between 0 and 1"),
        (lambda fit: fit.test_whiteness(1), "above the lag order"),
        (lambda fit: fit.model.select_order(2, lags=3), "'lags' is not an option"),
        (lambda fit: fit.model.backtest(breaks=[50]), "in advance"),
    ],
)
def test_results_arguments(results, call, message):
    with pytest.raises(InputError, match=message):
        call(results)


def test_a_transposed_array_is_refused_before_anything_is_allocated():
    values = np.zeros((20, 50_000))
    tracemalloc.start()
    with pytest.raises(TooLargeError, match=r"GB.*transpose.*max_memory"):
        PiecewiseVAR(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes


def test_the_memory_limit_counts_lags_and_can_be_moved():
    with pytest.raises(TooLargeError, match="lag order 20"):
        PiecewiseVAR(DATA, max_memory=0.001).fit(20)
    assert PiecewiseVAR(DATA, max_memory=0.1).fit(20).k_ar == 20


@pytest.mark.parametrize("code", [1e20, 9.97e36, -3.4e38])
def test_a_fill_value_that_swamps_a_series(frame, code):
    frame.iloc[[40, 90], 1] = code
    with pytest.raises(InputError, match=r"'cpi' of endog holds .* at 1993-05-01.*missing='drop'"):
        PiecewiseVAR(frame)
