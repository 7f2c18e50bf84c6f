"""What the tests for both kinds of break share: the dates tried, and the p-value."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats, Ints

UNITS_A_CELL = 4
_EDGE_CELLS = 8


@dataclass(frozen=True)
class Grid:
    """Cells of rows between `edges`; the ends of the cells in `tried` are the dates tried."""

    edges: Ints
    tried: slice

    @property
    def dates(self) -> Ints:
        return self.edges[1:][self.tried]


@dataclass(frozen=True)
class Scan:
    """A test of one stretch: the p-value for no break in it, and that p-value by date."""

    pvalue: float
    dates: Ints
    by_date: Floats

    @property
    def best(self) -> int:
        return int(self.dates[np.argmin(self.by_date)])

    def between(self, low: int, high: int) -> float:
        """The least p-value from `low` to `high`, widened to the dates tried on either side."""
        first, stop = np.searchsorted(self.dates, [low + 1, high])
        return float(self.by_date[max(first - 1, 0) : stop + 1].min())


def _even_cells(start: int, stop: int, most: int) -> list[int]:
    count = min(max(1, -(-(stop - start) // UNITS_A_CELL)), most)
    return [start + (stop - start) * cell // count for cell in range(count)]


def search_grid(nobs: int, min_size: int, spacing: float = 0.2) -> Grid:
    """Dates from `min_size` to `nobs - min_size`, closer together towards the ends.

    A CUSUM decorrelates at an even rate in the logit of the date: a break midway between
    two dates `spacing` apart loses `spacing / 2` of its statistic. The grid does not depend on
    the data, so resampling repeats the whole search.
    """
    margin = _even_cells(0, min_size, _EDGE_CELLS)
    half, row = [], min_size
    while 2 * row < nobs:
        half.append(row)
        row += int(spacing * max(20, row * (nobs - row) / nobs))
    left = margin + half
    edges = np.array(sorted({*left, nobs // 2, *(nobs - row for row in left)}))
    return Grid(edges, slice(len(margin) - 1, len(edges) - 1 - len(margin)))


def fixed_grid(nobs: int, row: int) -> Grid:
    """The one date `row`."""
    before, after = _even_cells(0, row, 2 * _EDGE_CELLS), _even_cells(row, nobs, 2 * _EDGE_CELLS)
    return Grid(np.array([*before, *after, nobs]), slice(len(before) - 1, len(before)))


def _gumbel_fit(draws: Floats) -> tuple[Floats, Floats]:
    """Location and scale by moments, along the last axis."""
    mean = draws.sum(axis=-1, keepdims=True) / draws.shape[-1]
    scale = np.sqrt(
        ((draws - mean) ** 2).sum(axis=-1, keepdims=True) * (6 / np.pi**2 / draws.shape[-1])
    )
    return mean - np.euler_gamma * scale, scale


def calibrate(observed: Floats, resampled: Floats, dates: Ints) -> Scan:
    """Combine several statistics, each maximised over the dates, into one p-value.

    `observed` is statistics by dates and `resampled` holds each statistic's maximum in each
    draw. The statistics are put on one scale and the largest is taken. A Gumbel law fitted
    to the draws of that largest value carries the p-value beyond their range.
    """
    resampled = resampled.astype(float)
    location, scale = _gumbel_fit(resampled)
    varies = scale[:, 0] > 1e-6 * np.abs(location[:, 0])
    if not varies.any():
        return Scan(1.0, dates, np.ones(len(dates)))
    location, scale = location[varies], scale[varies]
    largest = ((observed[varies] - location) / scale).max(axis=0)
    location, scale = _gumbel_fit(((resampled[varies] - location) / scale).max(axis=0))
    by_date = -np.expm1(-np.exp(-np.clip((largest - location) / scale, -3.0, 700.0)))
    return Scan(float(by_date.min()), dates, by_date)
