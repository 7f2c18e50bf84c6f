"""The alarm: a mixture over the date of the break, against a bound from Ville's inequality.

With no break, the Bayes factor for one at a given row is a martingale. So is their mean over the
`horizon` rows, which therefore reaches `1 / alpha` with a chance of at most `alpha`.
"""

from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Floats
from pwvar.monitoring.baseline import Baseline
from pwvar.monitoring.evidence import Judge
from pwvar.monitoring.innovations import Innovation, Innovations

_KINDS = {"coefs": 0.9, "variance": 0.1}  # their shares of the prior, and so of alpha
_DATES_AN_OCTAVE = 3  # of a run's length: older dates are tried more thinly
# The mixture leaps past its bound, so Ville's inequality is slack by at least this factor. Where
# volatility clusters, the error in following it costs as much again beyond that slack.
_OVERSHOOT = 2.0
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
        self._least_rows = base.data.lags + 2  # more than a wild value and its return as a lag
        self._priors = np.log(list(_KINDS.values()))[:, None]
        self._rows: list[tuple[Floats, ...]] = []
        self._starts: list[int] = []
        self._ends: list[int] = []
        self._runs: Floats = np.zeros((0, 0))
        self.evidence: list[float] = []
        self.bound = -np.log(alpha * (1 / _OVERSHOOT if base.clustered else _OVERSHOOT))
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

    def _factors(self, runs: Floats) -> tuple[Floats, tuple[Floats, ...]]:
        """`[kind, run]`: the log Bayes factors, with the kinds' prior; and those by equation."""
        totals, parts = zip(
            self._judge.coefficients(runs), self._judge.variances(runs), strict=True
        )
        return np.where(runs[:, 0] < self._least_rows, -np.inf, totals + self._priors), parts

    def take(self, x: Floats, y: Floats) -> None:
        """The next row of the regression."""
        resid = y[None, self._series] - x @ self._params
        innovation = self._innovations.take(x, resid[0])
        sums = self._judge.sums(innovation, resid)
        runs = self._extend(sums)
        self._rows.append((*innovation, resid))
        dates = runs[:, 0].copy()  # that each run stands for: up to the next one's start
        dates[:-1] -= runs[1:, 0]
        factors = self._factors(runs)[0] + np.log(dates / self._horizon)
        self.evidence.append(float(np.logaddexp.reduce(factors, axis=None)))
        if self.alarm is None and self.evidence[-1] >= self.bound:
            self.alarm = self._explain(int(factors.max(axis=0).argmax()))

    def _explain(self, run: int) -> Alarm:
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
        series = self._series[order].tolist()
        return Alarm(len(self._rows) - 1, first + int(starts[best]), list(_KINDS)[kind], series)
