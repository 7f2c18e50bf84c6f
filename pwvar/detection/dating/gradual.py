"""Whether the coefficients slid from one regime to the next, or jumped."""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import logsumexp

from pwvar._arrays import Floats

_CELLS = 40  # the ends of a slide are tried at this many rows
_LEAST_SLIDE = 0.25  # of the rows between the neighbouring breaks
_ODDS = 4.5  # in the method benchmark, under a tenth of faint jumps pass for slides


@dataclass(frozen=True)
class Slide:
    """The log Bayes factor of a slide against a jump, and the chance that it covers each row."""

    log_odds: float
    chances: Floats


def gradual_breaks(slides: list[Slide | None]) -> list[bool]:
    """Which of the breaks, in time order, are gradual.

    One long slide is often cut into several breaks, so a neighbour's evidence counts too.
    """
    odds = [-np.inf, *(one.log_odds if one else -np.inf for one in slides), -np.inf]
    bound = np.log(_ODDS)
    return [
        bool(own > -bound and own + max(before, after, 0.0) > bound)
        for before, own, after in zip(odds, odds[1:], odds[2:], strict=False)
    ]


def _gains(overlap: Floats, mass: Floats, squares: Floats, total: float, whole: float) -> Floats:
    """The log-likelihood that each path gains over a constant position, from its sums."""
    spread = np.maximum(squares - mass**2 / whole, 1e-9 * whole)
    return np.maximum(overlap - mass * total / whole, 0) ** 2 / spread / 2


def slow_change(log_odds: Floats, variance: Floats, excess_noise: float) -> Slide | None:
    """The evidence for a slide, unless the regimes do not differ at all.

    A row's `log_odds` for the earlier regime show where it lies on the line between the two,
    with a precision of `variance`. The Bayes factor compares all linear slides along that line
    with all jumps, each with free end points.
    """
    nobs, pulls, weights = len(variance), -log_odds / excess_noise, variance / excess_noise
    total, whole = pulls.sum(), weights.sum()
    if not whole > 0:
        return None
    later, mass = total - np.cumsum(pulls)[:-1], whole - np.cumsum(weights)[:-1]
    jumps = _gains(later, mass, mass, total, whole)

    edges = np.unique(np.arange(_CELLS + 1) * nobs // _CELLS)
    starts, stops = (edges[at] for at in np.nonzero(edges - edges[:, None] >= _LEAST_SLIDE * nobs))
    # A path is linear in the row during its slide, so its sums come from running moments.
    rows, widths = np.arange(nobs) + 0.5, stops - starts

    def along(values: Floats, power: int) -> Floats:
        """For each slide, the sum of the `values` times its position to a `power` of 1 or 2."""
        running = [np.append(0, np.cumsum(values * rows**order)) for order in range(power + 1)]
        during = sum(
            comb(power, order) * (-starts) ** (power - order) * (sums[stops] - sums[starts])
            for order, sums in enumerate(running)
        )
        return running[0][-1] - running[0][stops] + during / widths**power

    overlap, mass, squares = along(pulls, 1), along(weights, 1), along(weights, 2)
    slides = _gains(overlap, mass, squares, total, whole)

    odds = logsumexp(slides, b=1 / len(slides)) - logsumexp(jumps, b=1 / len(jumps))
    heights = np.exp(slides - slides.max()) / widths
    chances = np.cumsum(
        np.bincount(starts, heights, nobs + 1) - np.bincount(stops, heights, nobs + 1)
    )
    chances = np.maximum(chances[:-1], 0.0)
    return Slide(float(odds), chances / chances.sum())
