"""The least squares partitions of a regression or a system."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pwvar._arrays import Floats
from pwvar.break_tests.kernels import best_partitions
from pwvar.break_tests.wald import NullFit

_MOST_ROUNDS = 20  # of the iteration between shared coefficients and dates


@dataclass(frozen=True)
class System:
    """Orthonormal `switching` regressors, the `shared` ones, and whitened no-break residuals `y`.

    Whitening weights the equations so that no partition depends on their units.
    """

    switching: Floats
    shared: Floats
    y: Floats

    def fit(self, breaks: list[int]) -> NullFit:
        return NullFit(self.switching, self.shared, self.y, breaks)


def _exact(x: Floats, y: Floats, least: int, most: int) -> list[list[int]]:
    """For 0 to `most` breaks, when every coefficient switches."""
    (nobs, size), table = x.shape, np.hstack([x, y])
    if most == 1:
        return [[], [best_split(NullFit(x, x[:, :0], y, []), 0, nobs, least)[1]]]
    best, starts = np.full((nobs + 1, most + 1), -np.inf), np.zeros((nobs + 1, most + 1), np.int64)
    best_partitions(
        np.ascontiguousarray(table), least, best, starts, np.empty((size, table.shape[1]))
    )
    partitions = []
    for count in range(most + 1):
        rows = [nobs]
        for left in range(count, 0, -1):
            rows.insert(0, int(starts[rows[0], left]))
        partitions.append(rows[:-1])
    return partitions


def best_split(fit: NullFit, start: int, stop: int, least: int) -> tuple[float, int]:
    """What the best further break between `start` and `stop` explains, and its row."""
    rows = np.arange(start + least, stop - least + 1)
    gains = np.einsum("dii->d", fit.gains(rows, stop))
    return float(gains.max()), int(rows[gains.argmax()])


def _with_one_more(system: System, breaks: list[int], least: int) -> list[int] | None:
    fit, regimes = system.fit(breaks), pairwise([0, *breaks, len(system.y)])
    splits = [best_split(fit, *ends, least) for ends in regimes if ends[1] - ends[0] >= 2 * least]
    return sorted([*breaks, max(splits)[1]]) if splits else None


def _improved(system: System, breaks: list[int], least: int) -> tuple[float, list[int]]:
    """Bai and Perron's iteration, with each break also moved alone; and the sum of squares."""

    def scored(rows: list[int]) -> tuple[float, list[int]]:
        return float(system.fit(rows).squares.trace()), rows

    best = scored(breaks)
    for _ in range(_MOST_ROUNDS):
        fit, breaks = system.fit(best[1]), best[1]
        x = np.hstack([system.shared, system.switching, fit.after(breaks)])
        shared = np.linalg.lstsq(x, system.y, rcond=None)[0][: system.shared.shape[1]]
        trials = [
            _exact(system.switching, system.y - system.shared @ shared, least, len(breaks))[-1]
        ]
        for at in range(len(breaks)):
            trials.append(_with_one_more(system, breaks[:at] + breaks[at + 1 :], least) or breaks)
        best = min([best, *(scored(rows) for rows in trials if rows != breaks)])
        if best[1] == breaks:
            break
    return best


def least_squares_partitions(system: System, least: int, most: int) -> list[list[int]]:
    """The rows of the best 0 to `most` breaks, `least` rows apart.

    With shared coefficients, only the single break is sure to be the best of all.
    """
    partitions = _exact(system.switching, system.y, least, most)
    for count in range(1, most + 1 if system.shared.size else 0):
        starts = {
            tuple(partitions[count]),
            tuple(_with_one_more(system, partitions[count - 1], least) or ()),
        }
        partitions[count] = min(_improved(system, list(rows), least) for rows in starts if rows)[1]
    return partitions
