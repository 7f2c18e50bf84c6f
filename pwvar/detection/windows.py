"""Short regimes, which leave no trace in a statistic that runs over the whole stretch."""

import numpy as np
from scipy.special import chdtrc

from pwvar._arrays import Floats, spans
from pwvar.detection.stretch import Stretch
from pwvar.detection.sums import product_sums

_MOST_CELLS = 4096
_MOST_CELL_SUMS = 2**24
_SCREEN = 0.01
_WINDOWS_TO_COMPARE = 12


def _window_scores(stretch: Stretch, rows: int, shapes: list[tuple[int, int]]) -> list[Floats]:
    """For each width and stride, in cells: the sum and the maximum of the squared t-ratios."""
    x, resid = stretch.x, stretch.resid
    cells, factors = len(x) // rows, ((x, resid), (x**2, resid**2))
    edges = rows * np.maximum(np.arange(-1, cells + 1), 0)  # the first run is empty
    elapsed = (edges[1:, None] / edges[-1]).astype(np.float32)
    scores = [np.zeros((2, (cells - width) // stride + 1)) for width, stride in shapes]
    for regressors in spans(x.shape[1], 2**18 // (cells * resid.shape[1])):
        sums, squares = (
            product_sums(*pair, edges, regressors, running=True).reshape(cells + 1, -1)
            for pair in factors
        )
        sums -= elapsed * sums[-1]
        # A little of the overall variance steadies that of a window.
        squares = 0.9 * squares + 0.1 * elapsed * (squares[-1] + 1)
        for (width, stride), (total, peak) in zip(shapes, scores, strict=True):
            ratios = (sums[width::stride] - sums[:-width:stride]) ** 2
            ratios /= squares[width::stride] - squares[:-width:stride]
            total += ratios @ np.ones(ratios.shape[1], np.float32)
            np.maximum(peak, ratios.max(axis=1), out=peak)
    return [score / (1 - width / cells) for score, (width, _) in zip(scores, shapes, strict=True)]


def oddest_window(stretch: Stretch, min_size: int, sample: int) -> tuple[int, ...]:
    """The ends of the window where the mean of `x * resid` is most unusual, if any is.

    This only screens, and what it proposes has to pass the real test. A window must be
    unlikely if the products were independent, among all such windows in `sample` rows. Since
    they are not independent, it must also stand out from the stretch's other windows.
    """
    nobs, pairs = len(stretch.x), stretch.pairs
    rows = max(min_size // 2, 6, int(np.sqrt(nobs) / 8), nobs // _MOST_CELLS)
    rows = max(rows, nobs * pairs // (8 * _MOST_CELL_SUMS))
    cells = nobs // rows
    widths = [w for level in range(20) for w in (2 << level, 3 << level) if 2 * w <= cells]
    if not widths:
        return ()
    shapes = [(width, max(1, width // (2 if 32 * width < cells else 10))) for width in widths]
    best, ends = 0.0, (0, 0)
    for (width, stride), scores in zip(shapes, _window_scores(stretch, rows, shapes), strict=True):
        count, places = scores.shape[1], sample / (width * rows)
        if width == widths[0] or _WINDOWS_TO_COMPARE * width <= cells:
            low, usual, high = np.sort(scores).T[[count // 4, count // 2, 3 * count // 4]]
            # Where small windows are already dispersed, larger ones are more so.
            usual, spread = usual * max(1.0, usual[0] / pairs), high - low + 1e-12
        inner = scores[:, 1:-1]  # a window at either end is one break, which the test finds
        tops, ats = inner.max(axis=1), 1 + inner.argmax(axis=1)
        oddness = (tops - np.maximum(usual, scores.min(axis=1))) / spread
        chances = (chdtrc(pairs, tops[0]), pairs * chdtrc(1, tops[1]))
        for odd, at, chance in zip(oddness, ats.tolist(), chances, strict=True):
            if odd > max(best, 1.5 + np.log(places)) and chance * places < _SCREEN:
                best, ends = odd, (at * stride * rows, (at * stride + width) * rows)
    return ends if best else ()
