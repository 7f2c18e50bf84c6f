"""Forms of one table that all give its result, with no warning."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from samples import BREAK, broken, broken_frame

from pwvar import PiecewiseVAR

VALUES = np.round(100 * broken(8))
CLEAN = PiecewiseVAR(VALUES).fit(1)
ROWS = len(VALUES)
MONTHS = pd.date_range("1959-01-01", periods=ROWS + 1, freq="MS")
QUARTERS = pd.period_range("1959Q1", periods=ROWS + 1, freq="Q")
DAYS = pd.date_range("2021-01-01", periods=ROWS + 1, tz="Europe/Berlin")
HOURS = pd.date_range("2021-10-28", periods=ROWS + 1, freq="h", tz="Europe/Berlin")
UNTIL_CLOCK_CHANGE = pd.date_range(end="2021-11-01", periods=ROWS + 1, tz="Europe/Berlin")


def bare(index):
    return pd.DatetimeIndex(index.tolist())


# Each index has one label more than the table: that of the first forecast.
NATIVE = {
    "freq": MONTHS,
    "no freq": bare(MONTHS),
    "mid-month": MONTHS + pd.Timedelta(days=14),
    "business days": bare(pd.bdate_range("2020-01-01", periods=ROWS + 1)),
    "days in a zone": bare(DAYS),
    "a clock change ahead": bare(UNTIL_CLOCK_CHANGE),
    "hours across a clock change": bare(HOURS),
    **{unit: MONTHS.as_unit(unit) for unit in ("s", "ms", "ns")},
    "period": QUARTERS,
    "timedelta": pd.to_timedelta(np.arange(ROWS + 1) * 10, unit="ms"),
    "range": pd.RangeIndex(5, 5 + 2 * (ROWS + 1), 2),
    "years": pd.Index(np.arange(1800, 1801 + ROWS)),
    "nullable years": pd.Index(np.arange(1800, 1801 + ROWS), dtype="Int64"),
    "seconds": pd.Index(np.arange(ROWS + 1) / 4),
}
SPELLED = {
    "years as text": ([str(1800 + row) for row in range(ROWS)], range(1800, 1801 + ROWS)),
    "date objects": (MONTHS.date, MONTHS),
    "iso": (MONTHS.strftime("%Y-%m-%d"), MONTHS),
    "iso with offsets": ([moment.isoformat() for moment in HOURS], HOURS),
    "1959Q1": (QUARTERS.astype(str), QUARTERS),
    "Q1 1959": (QUARTERS.strftime("Q%q %Y"), QUARTERS),
    "1959M01": (MONTHS.strftime("%YM%m"), MONTHS.to_period()),
    "1959-01": (MONTHS.strftime("%Y-%m"), MONTHS.to_period()),
    "1/1/1959": ([f"{day.month}/1/{day.year}" for day in MONTHS], MONTHS),
    "01.02.1959": (MONTHS.strftime("%d.%m.%Y"), MONTHS),
    "31/01/2021": (DAYS.strftime("%d/%m/%Y"), DAYS.tz_localize(None)),
    "Jan 1959": (MONTHS.strftime("%b %Y"), MONTHS),
    "arrow dates": (pd.array(MONTHS.date, dtype="date32[pyarrow]"), MONTHS),
    "arrow times": (pd.array(MONTHS, dtype="timestamp[s][pyarrow]"), MONTHS),
    "categories": (pd.Categorical(MONTHS.strftime("%Y-%m-%d")), MONTHS),
}
INDEXES = {**{name: (index, index) for name, index in NATIVE.items()}, **SPELLED}


def assert_clean(fit, dates=None):
    assert fit.breaks.tolist() == CLEAN.breaks.tolist() == [BREAK]
    np.testing.assert_allclose(fit.coefs, CLEAN.coefs, atol=1e-9)
    if dates is not None:
        assert fit.break_dates[0] == dates[BREAK]
        assert fit.forecast(1).index[0] == dates[ROWS]


@pytest.mark.parametrize("form", INDEXES)
def test_indexes(form):
    given, meant = INDEXES[form]
    model = PiecewiseVAR(pd.DataFrame(VALUES, pd.Index(given[:ROWS])))
    fit = model.fit(1)
    assert_clean(fit, meant)
    if form != "range":  # whole numbers that could be rows are rows
        assert model.fit(1, breaks=fit.break_dates).breaks.tolist() == [BREAK]
    assert "Segment 1" in str(fit.summary())


@pytest.mark.parametrize(
    "form", ["freq", "period", "timedelta", "years", "seconds", *list(SPELLED)[1:]]
)
def test_a_date_column_among_the_data(form):
    given, meant = INDEXES[form]
    data = pd.DataFrame(VALUES)
    data.insert(2, {"years": "Year", "seconds": "seconds"}.get(form, "when"), given[:ROWS])
    assert_clean(PiecewiseVAR(data).fit(1), meant)


def test_dates_passed_apart():
    fit = PiecewiseVAR(VALUES, dates=MONTHS[:ROWS].strftime("%Y-%m-%d")).fit(1)
    assert fit.break_dates[0] == MONTHS[BREAK] and fit.get_forecast(1).row_labels[0] == MONTHS[ROWS]


def test_an_index_saved_by_to_csv_is_not_a_series():
    assert_clean(PiecewiseVAR(pd.read_csv(io.StringIO(pd.DataFrame(VALUES).to_csv()))).fit(1))


@pytest.mark.parametrize(
    "dtype",
    [
        int,
        "int16",
        "float32",
        "Int64",
        "Float64",
        "double[pyarrow]",
        "int64[pyarrow]",
        object,
        str,
        "string[pyarrow]",
        "category",
    ],
)
def test_dtypes(dtype):
    assert_clean(PiecewiseVAR(pd.DataFrame(VALUES).astype(dtype)).fit(1))


@pytest.mark.parametrize("dtype", [bool, "boolean", "bool[pyarrow]", object])
def test_booleans(dtype):
    flags = pd.DataFrame(VALUES > 0)
    expected = PiecewiseVAR(flags.astype(float)).fit(1)
    pd.testing.assert_frame_equal(PiecewiseVAR(flags.astype(dtype)).fit(1).params, expected.params)


def read_only():
    values = VALUES.copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "data",
    [
        VALUES.tolist(),
        read_only(),
        np.asfortranarray(VALUES),
        np.repeat(VALUES, 2, axis=0)[::2],
        VALUES.astype(">f8"),
        np.ma.array(VALUES),
        dict(enumerate(VALUES.T)),
    ],
    ids=["lists", "read-only", "fortran", "strided", "big-endian", "masked", "dict"],
)
def test_containers(data):
    assert_clean(PiecewiseVAR(data).fit(1))


def test_one_series_in_any_shape():
    column = broken(1)
    expected = PiecewiseVAR(column).fit(1)
    for data in (column[:, 0], column[:, 0].tolist(), pd.Series(column[:, 0], name="gdp")):
        fit = PiecewiseVAR(data).fit(1)
        np.testing.assert_array_equal(fit.coefs, expected.coefs)
    assert len(fit.breaks) == 1 and fit.forecast(2).columns.tolist() == ["gdp"]


@pytest.mark.parametrize(
    ("scale", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e10), (10.0 ** np.linspace(-12, 12, 8), 0)]
)
def test_scales_and_offsets(scale, offset):
    fit = PiecewiseVAR((VALUES + offset) * scale).fit(1)
    units = np.ones(8) * scale
    assert fit.breaks.tolist() == [BREAK]
    np.testing.assert_allclose(fit.coefs * units / units[:, None], CLEAN.coefs, atol=1e-7)
    np.testing.assert_allclose(fit.forecast(3) / units - offset, CLEAN.forecast(3), atol=1e-3)
    np.testing.assert_allclose(fit.pvalues[1:9], CLEAN.pvalues[1:9], atol=1e-6)
    np.testing.assert_allclose(
        fit.get_forecast(3).se_mean / units, CLEAN.get_forecast(3).se_mean, rtol=1e-6
    )
    for test in (lambda one: one.test_whiteness(3), lambda one: one.test_causality(0, 7)):
        assert test(fit).pvalue == pytest.approx(test(CLEAN).pvalue, abs=1e-6)


@pytest.mark.parametrize(
    "columns",
    [
        pd.Index(range(10, 18)),
        pd.Index([("us", j) for j in range(8)], tupleize_cols=False),
        pd.MultiIndex.from_product([["us", "uk"], ["gdp", "cpi", "rate", "jobs"]]),
        pd.Index(["国内総生産", "ВВП", "الناتج", "é", 5, 2.5, datetime.date(2000, 1, 1), ""]),
    ],
    ids=["integers", "tuples", "multi", "mixed"],
)
def test_column_labels(columns):
    fit = PiecewiseVAR(pd.DataFrame(VALUES, columns=columns)).fit(1)
    assert_clean(fit)
    assert fit.forecast(1).columns.equals(columns) and fit.params.columns.equals(columns)
    assert fit.conf_int()["lower"].shape == fit.params.shape
    assert fit.test_causality(columns[0], columns[1]).pvalue == CLEAN.test_causality(0, 1).pvalue
    assert fit.changes(0)["equation"].isin(columns.tolist()).all() and "Segment 1" in str(
        fit.summary()
    )


def test_the_input_is_neither_changed_nor_kept():
    data, exog = broken_frame(), np.arange(180.0) % 7
    before, exog_before = data.copy(deep=True), exog.copy()
    fit = PiecewiseVAR(data, exog).fit(1, trend="ct")
    text = str(fit.summary())
    pd.testing.assert_frame_equal(data, before)
    np.testing.assert_array_equal(exog, exog_before)
    data.iloc[:], exog[:] = 0.0, 0.0
    assert str(fit.model.fit(1, trend="ct").summary()) == text
