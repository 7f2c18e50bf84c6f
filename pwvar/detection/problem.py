"""What a detection method is asked, and what it answers."""

from dataclasses import dataclass

from pwvar._arrays import Ints
from pwvar.detection.search import Break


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

    @property
    def given_penalties(self) -> bool:
        return any(value is not None for value in (self.lam, self.eta, self.omega))


@dataclass(frozen=True)
class Detection:
    """Breaks in the coefficients and in the shock variances, and stage 1's rows."""

    breaks: list[Break]
    variance: list[Break]
    candidates: Ints
