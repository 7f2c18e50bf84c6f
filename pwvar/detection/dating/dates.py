"""Dating a set of breaks. It moves them, and neither adds nor drops any."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pwvar._arrays import Floats
from pwvar._workers import Workers
from pwvar.detection.dating.gradual import gradual_breaks
from pwvar.detection.dating.posterior import Estimate, date_break
from pwvar.detection.evidence import Evidence
from pwvar.detection.noise.describe import Noise
from pwvar.detection.problem import Break, Dating, Window, windows

_PLAUSIBLE = 0.01  # the chance left outside the dates that the posterior speaks for


class Dater:
    """Dates breaks under one description of the `noise`, with `least` rows between them.

    Level shifts keep the dating that they have in `jumps`.
    """

    def __init__(
        self, noise: Noise, least: int, workers: Workers, jumps: Sequence[Dating] = ()
    ) -> None:
        self.noise, self._least, self._workers = noise, least, workers
        self._jumps = {one.row: Estimate(one) for one in jumps}
        self._done: dict[Window, Estimate] = {}

    def _estimate(self, window: Window) -> Estimate:
        if window.row in self._jumps:
            return self._jumps[window.row]
        if window not in self._done:
            start, row, stop = window
            least, first = min(self._least, row - start, stop - row), self.noise.regime(start, row)
            allowed = start + least, stop - least
            self._done[window] = date_break(self.noise, first.start, row, stop, allowed)
        return self._done[window]

    def estimates(self, rows: Sequence[int]) -> list[Estimate]:
        """Alternate breaks move together, so that no two neighbours do."""
        found = [Estimate(Dating.known(row)) for row in rows]
        for parity in (0, 1):
            around = windows([one.dating.row for one in found], len(self.noise.plain))
            found[parity::2] = self._workers.map(self._estimate, around[parity::2], "dating")
        return found

    def breaks(self, rows: Sequence[int], pvalues: Sequence[float]) -> list[Break]:
        """The interval of a gradual one spans its slide."""
        found = self.estimates(rows)
        slides, breaks = self._workers.map(Estimate.slide, found), []
        for one, slide, pvalue, slow in zip(
            found, slides, pvalues, gradual_breaks(slides), strict=True
        ):
            dating = Dating(one.dating.row, one.offset, slide.chances) if slide and slow else None
            breaks.append(Break(dating or one.dating, pvalue, slow))
        return breaks

    def split_breaks(self, rows: Sequence[int], splits: Sequence[Evidence]) -> list[Break]:
        """For those of a search, whose intervals also hold any distant date that fits as well."""
        dated = self.breaks(rows, [one.pvalue for one in splits])
        return [
            replace(one, dating=_with_rivals(one.dating, *split.chances(), self._least))
            for one, split in zip(dated, splits, strict=True)
        ]


def _with_rivals(dating: Dating, first: int, chances: Floats, near: int) -> Dating:
    """The criterion's `chances`, from row `first`, for dates over `near` rows from the posterior's.

    The posterior compares two fixed regimes, so it cannot judge a date at which they would differ.
    """
    (low, high), rows = dating.interval(_PLAUSIBLE), first + np.arange(len(chances))
    distant = (chances > 1e-9) & ((rows < low - near) | (rows > high + near))
    rows = np.append(rows[distant], dating.first + np.arange(len(dating.chances)))
    mixed = np.append(chances[distant], dating.chances * max(1 - chances[distant].sum(), 0.5))
    chances = np.bincount(rows - rows.min(), mixed) / mixed.sum()
    return Dating(dating.row, int(rows.min()), chances)
