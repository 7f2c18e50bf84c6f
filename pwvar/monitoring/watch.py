"""The alarm: a mixture over the date of the break, against a bound from Ville's inequality.

With no break, the Bayes factor for one at a given row is a martingale. So is their mean over the
`horizon` rows, which therefore reaches `1 / alpha` with a chance of at most `alpha`.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats
from pwvar.monitoring.baseline import Baseline
from pwvar.monitoring.evidence import Judge
from pwvar.monitoring.innovations import Innovation, Innovations
from pwvar.monitoring.wild import WildRows

_KINDS = {
    "coefs": 0.85,
    "variance": 0.1,
    "outliers": 0.05,
}  # their shares of the prior, and so of alpha
_DATES_AN_OCTAVE = 3  # of a run's length: older dates are tried more thinly
# The mixture leaps past its bound, so Ville's inequality is slack. With this factor the worst
# designs of the monitoring benchmark use about all of alpha.
_OVERSHOOT = 2.5
_MOST_DATES = 64  # tried in dating the break, once the alarm has come
_CONCERNED = 1.0  # the log Bayes factor from which a series is named (Kass and Raftery, 1995)


@dataclass(frozen=True)
class Alarm:
    """Raised at `row` for a break at `break_row`, both counted in new rows from 0."""

    row: int
    break_row: int
    kind: str
    series: list[int]


class Watch:
    """Watches the rows that follow a `Baseline`.

    Attributes
    ----------
    evidence, bound
        The log of the mixture after each row, and the value that raises the `alarm`.
    """

    def __init__(self, base: Baseline, alpha: float, horizon: int) -> None:
        self._params, self._series, self._horizon = base.params, base.series, horizon
        self._innovations = Innovations(base)
        self._judge = Judge(base, self._innovations.past, self._innovations.overfit)
        self._wild = WildRows(base)
        self._least_rows = base.data.lags + 2  # more than a wild value and its return as a lag
        self._priors = np.log(list(_KINDS.values()))[:, None]
        self._rows: list[tuple[Floats, ...]] = []
        self._places: list[int] = []  # of those among the new rows, some of which are passed over
        self._starts: list[int] = []
        self._ends: list[int] = []
        self._runs: Floats = np.zeros((0, 0))
        self.evidence: list[float] = []
        self.bound = -np.log(alpha * _OVERSHOOT)
        self.alarm: Alarm | None = None

    def _extend(self, sums: Floats) -> Floats:
        """Add a row to every run and start one more. A run lasts longer the rounder its start."""
        now = len(self._rows)
        spacing = (now & -now) or self._horizon  # the lowest binary digit
        kept = [at for at, end in enumerate(self._ends) if end > now]
        self._starts = [*(self._starts[at] for at in kept), now]
        self._ends = [self._ends[at] for at in kept]
        self._ends.append(now + min(2 * _DATES_AN_OCTAVE * spacing, self._horizon + spacing))
        self._runs = np.vstack([self._runs[kept] + sums, sums]) if kept else sums[None]
        return self._runs

    def outliers(self, first: int = 0) -> list[int]:
        """The wild ones among the new rows from the `first` on."""
        wild = self._wild.rows
        return [
            self._places[row] for row in wild[bisect_left(wild, bisect_left(self._places, first)) :]
        ]

    @property
    def passed_over(self) -> int:
        return len(self.evidence) - len(self._places)

    def _factors(self, runs: Floats) -> tuple[Floats, tuple[Floats, ...]]:
        """`[kind, run]`: the log Bayes factors of lasting changes; and those by equation."""
        totals, parts = zip(
            self._judge.coefficients(runs), self._judge.variances(runs), strict=True
        )
        return np.where(runs[:, 0] < self._least_rows, -np.inf, totals + self._priors[:-1]), parts

    def pass_over(self) -> None:
        """A row that cannot be judged."""
        self.evidence.append(self.evidence[-1] if self.evidence else -np.inf)

    def take(self, x: Floats, y: Floats) -> None:
        """The next row of the regression."""
        resid = y[None, self._series] - x @ self._params
        innovation = self._innovations.take(x, resid[0])
        runs = self._extend(self._judge.sums(innovation, resid))
        self._wild.take(len(self._rows), x, y)
        self._rows.append((*innovation, resid))
        self._places.append(len(self.evidence))
        dates = runs[:, 0].copy()  # that each run stands for: up to the next one's start
        dates[:-1] -= runs[1:, 0]
        wild = self._wild.factors(self._starts, runs[:, 0]) + self._priors[-1]
        factors = np.vstack([self._factors(runs)[0], wild]) + np.log(dates / self._horizon)
        self.evidence.append(float(np.logaddexp.reduce(factors, axis=None)))
        if self.alarm is None and self.evidence[-1] >= self.bound:
            kind, run = divmod(int(factors.argmax()), len(runs))
            explain = self._explain_wild if list(_KINDS)[kind] == "outliers" else self._explain
            start, name, series = explain(run)
            self.alarm = Alarm(self._places[-1], self._places[start], name, series)

    def _explain_wild(self, run: int) -> tuple[int, str, list[int]]:
        """Wild rows that all point one way are a shift in level."""
        start, shift, series = self._wild.explain(self._starts[run])
        return start, "coefs" if shift else "outliers", series.tolist()

    def _explain(self, run: int) -> tuple[int, str, list[int]]:
        """Try the dates between the neighbours of the likeliest `run`."""
        first, last = (
            self._starts[max(run - 2, 0)],
            self._starts[min(run + 2, len(self._starts) - 1)],
        )
        starts = np.unique(np.linspace(0, last - first, _MOST_DATES).round().astype(int))
        *parts, resid = (np.vstack(part) for part in zip(*self._rows[first:], strict=True))
        runs = [
            self._judge.sums(Innovation(*(part[at:] for part in parts)), resid[at:])
            for at in starts
        ]
        factors, by_equation = self._factors(np.array(runs))
        kind, best = np.unravel_index(factors.argmax(), factors.shape)
        own = by_equation[kind][best].max(axis=0)
        order = np.argsort(-own, kind="stable")[: max(np.sum(own > _CONCERNED), 1)]
        return first + int(starts[best]), list(_KINDS)[kind], self._series[order].tolist()
