"""Short regimes, which leave no trace in a statistic that runs over the whole stretch."""

import numpy as np
from scipy.special import chdtrc

from pwvar._arrays import Floats, spans
from pwvar.detection.stretch import Stretch

_MOST_CELLS = 4096
_MOST_CELL_SUMS = 2**24
_SCREEN = 0.05


def _cell_sums(x: Floats, resid: Floats, rows: int) -> Floats:
    cells = len(x) // rows
    xs = x[: cells * rows].reshape(cells, rows, -1).transpose(0, 2, 1)
    return (xs @ resid[: cells * rows].reshape(cells, rows, -1)).reshape(cells, -1)


def odd_windows(stretch: Stretch, min_size: int, most: int) -> list[tuple[int, int]]:
    """Up to `most` disjoint windows where `x * resid` has an unusual mean, oddest first.

    Windows double in length and overlap by half. This only screens: it takes the products
    as independent, and whatever it proposes has to pass the real test.
    """
    x, resid = stretch.x, stretch.resid
    nobs, pairs = len(x), x.shape[1] * resid.shape[1]
    rows = max(min_size // 2, 6, nobs // _MOST_CELLS, int(np.sqrt(nobs) / 12))
    rows = max(rows, nobs * pairs // (8 * _MOST_CELL_SUMS))
    widths = [rows * 2**level for level in range(30) if 6 * rows * 2**level <= nobs]
    if not widths:
        return []
    totals = [np.zeros(nobs // width - 1) for width in widths]
    peaks = [np.zeros(nobs // width - 1) for width in widths]
    for regressors in spans(x.shape[1], 2**18 * rows // (nobs * resid.shape[1])):
        part = np.ascontiguousarray(x[:, regressors])
        sums, squares = _cell_sums(part, resid, rows), _cell_sums(part**2, resid**2, rows)
        sums -= sums.mean(axis=0)
        squares += 0.1 * squares.mean(axis=0) + 1e-12
        for total, peak in zip(totals, peaks, strict=True):
            sums, squares = sums[:-1] + sums[1:], squares[:-1] + squares[1:]
            scores = sums * sums / squares
            total += 1.1 * scores.sum(axis=1)
            np.maximum(peak, 1.1 * scores.max(axis=1), out=peak)
            sums, squares = sums[::2], squares[::2]

    found = []
    for width, total, peak in zip(widths, totals, peaks, strict=True):
        # Serial correlation inflates every window alike; a short regime stands out from the rest.
        usual = max(1.0, np.median(total) / pairs) if len(total) > 10 else 1.0
        chance = np.minimum(chdtrc(pairs, total / usual), pairs * chdtrc(1, peak / usual))
        for cell in np.flatnonzero(chance * len(total) < _SCREEN):
            found.append((chance[cell], -total[cell], int(cell * width), int((cell + 2) * width)))
    windows: list[tuple[int, int]] = []
    for *_, start, stop in sorted(found):
        if all(stop + min_size <= a or b + min_size <= start for a, b in windows):
            windows.append((start, stop))
            if len(windows) == most:
                break
    return windows
