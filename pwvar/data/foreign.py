"""Tables of other libraries as pandas objects, with their names and dates."""

from typing import Any

import numpy as np
import pandas as pd

from pwvar.data.dates import holds_dates
from pwvar.exceptions import InputError

_NATIVE = (pd.DataFrame, pd.Series, pd.Index, np.ndarray, list, tuple, dict, type(None))


def _from_xarray(data: Any, what: str) -> Any:
    if not 1 <= len(data.dims) <= 2:
        raise InputError(
            f"{what} has the dimensions {tuple(data.dims)}. It needs one for time, and at most one "
            "for the series: select or stack the others."
        )
    if hasattr(data, "data_vars"):
        data = (
            data.to_array().squeeze()
            if len(data.dims) == 1
            else data.to_array().squeeze("variable")
        )
        data = data.expand_dims("variable") if data.ndim == 1 else data
    times = [dim for dim in data.dims if dim == "time" or holds_dates(data.get_index(dim))]
    if len(times) == 1:
        data = data.transpose(times[0], ...)
    elif "variable" in data.dims:
        data = data.transpose(..., "variable")
    table = data.to_pandas()
    table = table.rename(data.name) if data.ndim == 1 else table
    if hasattr(table.index, "to_datetimeindex"):  # a climate model's calendar
        table = table.set_axis(table.index.to_datetimeindex())
    return table


def _column(series: Any) -> pd.Series:
    """Through NumPy, which needs neither pyarrow nor a copy."""
    column = pd.Series(series.to_numpy(), name=series.name or None)
    if zone := getattr(series.dtype, "time_zone", None):
        column = pd.to_datetime(column, utc=True).dt.tz_convert(zone)
    return column


def as_pandas(data: Any, what: str) -> Any:
    """A polars, Arrow or xarray object as a pandas one. Anything else is returned as it is."""
    if isinstance(data, _NATIVE):
        return data
    if type(data).__module__.partition(".")[0] == "xarray":
        return _from_xarray(data, what)
    import narwhals.stable.v1 as narwhals

    if hasattr(data, "num_columns") and not hasattr(data, "to_batches"):  # one Arrow batch
        import pyarrow

        data = pyarrow.table(data)
    table = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    if isinstance(table, narwhals.DataFrame):
        return pd.DataFrame({name: _column(table[name]) for name in table.columns})
    return _column(table) if isinstance(table, narwhals.Series) else data
