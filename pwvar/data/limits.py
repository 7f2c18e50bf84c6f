"""Refusing a problem that would not fit in memory, before any of it is allocated."""

from pwvar.exceptions import InputError, TooLargeError

DEFAULT_MAX_MEMORY = 16.0  # GB


def estimated_gigabytes(nobs: int, neqs: int, lags: int) -> float:
    """The peak of a default fit: copies of the data, and sums for every coefficient."""
    size = neqs * max(lags, 1) + 1
    return 8 * (nobs * (4 * size + 5 * neqs) + size * (60 * size + 160 * neqs)) / 1e9


def check_memory(shape: tuple[int, ...], lags: int, max_memory: float) -> None:
    """Raise if a fit would need more than `max_memory` gigabytes."""
    if not isinstance(max_memory, int | float) or not max_memory > 0:
        raise InputError(f"max_memory must be a positive number of gigabytes, not {max_memory!r}.")
    nobs, neqs = shape
    needed = estimated_gigabytes(nobs, neqs, lags)
    if needed > max_memory:
        turned = neqs > nobs and estimated_gigabytes(neqs, nobs, lags) <= max_memory
        hint = "Rows must be dates and columns series: if it is the wrong way round, transpose it. "
        raise TooLargeError(
            f"{nobs:,} rows of {neqs:,} series at lag order {lags} need about {needed:,.1f} GB of "
            f"memory, above the limit of {max_memory:g} GB. {hint if turned else ''}Use fewer "
            "series or lags, or raise the limit with PiecewiseVAR(..., max_memory=<GB>)."
        )
