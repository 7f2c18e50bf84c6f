"""A shift in level that is too near the end of the sample to make a regime."""

import numpy as np

from pwvar._arrays import RANK_TOL, SAMPLE_ROWS, Floats

_LEAST_SHIFT = 4.0  # standard deviations, for the leap and for each of the rows after it
_LEAST_RUN = 3  # fewer rows than this are outliers
_RECENT = 4  # times `min_size`: the rows that give the usual level


def rows_after_late_shift(y: Floats, min_size: int) -> int:
    """How many of the last rows lie at a new level, if they are too few for a regime; else 0."""
    if len(y) < _RECENT * min_size:
        return 0
    recent = y[-_RECENT * min_size :]
    # A series of rare events can be flat for a while, so its usual change counts too.
    least = np.abs(np.diff(y[-SAMPLE_ROWS:], axis=0)).mean(axis=0) + np.sqrt(RANK_TOL)
    rows = np.arange(len(recent) - min_size + 1, len(recent) - _LEAST_RUN + 1)
    leaps = np.abs(recent[rows] - recent[rows - 1])
    for row in rows[(leaps > _LEAST_SHIFT * least).any(axis=1)]:
        usual = recent[:row]
        spread = np.maximum(usual.std(axis=0), least)
        scores = (recent[row:] - usual.mean(axis=0)) / spread
        lasting = np.maximum(scores.min(axis=0), -scores.max(axis=0))
        leap = np.abs(recent[row] - recent[row - 1]) / spread
        if np.minimum(lasting, leap).max() > _LEAST_SHIFT:
            return len(recent) - int(row)
    return 0
