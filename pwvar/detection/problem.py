"""What a detection method is asked, and what it answers."""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats, Ints

SMALLEST_PVALUE = 1e-6  # a fitted tail is not to be trusted further


def bounded(pvalue: float) -> float:
    """A p-value as it is reported."""
    return float(np.clip(pvalue, SMALLEST_PVALUE, 1.0))


@dataclass(frozen=True)
class Settings:
    """The options that bear on detection. Rows count the rows of the regression."""

    method: str
    solver: str
    alpha: float
    n_breaks: int | None
    known: list[int] | None
    min_size: int
    min_variance_size: int
    lam: float | None
    eta: float | None
    omega: float | None
    seed: int
    # Coefficients wander at every scale, and a break compares runs four times as long as the
    # blocks in which that is measured.
    drift_reach: float = 4.0

    @property
    def given_penalties(self) -> bool:
        return any(value is not None for value in (self.lam, self.eta, self.omega))


@dataclass(frozen=True)
class Dating:
    """A break's row, and the chance that it lies at each row from `first` on."""

    row: int
    first: int
    chances: Floats

    @classmethod
    def known(cls, row: int) -> "Dating":
        return cls(row, row, np.ones(1))

    def shifted(self, rows: int) -> "Dating":
        return Dating(self.row + rows, self.first + rows, self.chances)

    def interval(self, alpha: float) -> tuple[int, int]:
        """The rows, ends included, that leave at most `alpha / 2` of the chance on each side."""
        low, high = np.searchsorted(np.cumsum(self.chances), [alpha / 2, 1 - alpha / 2])
        high = min(high, len(self.chances) - 1)
        return min(self.first + int(low), self.row), max(self.first + int(high), self.row)


@dataclass(frozen=True)
class Break:
    """A dated and tested break; it is `gradual` if a slow change fits better than a jump."""

    dating: Dating
    pvalue: float
    gradual: bool = False

    @property
    def row(self) -> int:
        return self.dating.row


def held_back(breaks: list[Break], nobs: int, min_size: int) -> list[Break]:
    """The abrupt breaks whose 95% interval has dates that `min_size` rules out."""
    edges, held = [0, *(one.row for one in breaks), nobs], []
    for start, one, stop in zip(edges, breaks, edges[2:], strict=False):
        low, high = one.dating.interval(0.05)
        if not one.gradual and (low < start + min_size or high > stop - min_size):
            held.append(one)
    return held


@dataclass(frozen=True)
class Detection:
    """What was found, in rows of the regression.

    Attributes
    ----------
    breaks, variance
        The breaks in the coefficients and in the shock variances.
    candidates
        Stage 1's rows.
    outliers, no_break_pvalue
        None if they have not been computed.
    late_shift
        The first row at a new level, if too few follow it for a regime.
    """

    breaks: list[Break]
    variance: list[Break]
    candidates: Ints
    outliers: Ints | None = None
    no_break_pvalue: float | None = None
    late_shift: int | None = None

    @property
    def variance_start(self) -> int:
        """The first row of the latest variance regime."""
        return self.variance[-1].row if self.variance else 0
