"""Each shock's part in each series, through the regimes."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar.estimation.segment import SegmentFit


@np.errstate(over="ignore", invalid="ignore")  # an explosive path is the caller's news
def shock_contributions(
    fits: list[SegmentFit], impacts: list[Floats], rows: Ints
) -> tuple[Floats, Floats]:
    """The shocks, and `[row, series, shock]`: the effect by that row of all that came before.

    A shock is passed on by the dynamics of each later date. `rows` are the rows' places in time:
    after a gap, as at the start, the lags are taken as given.
    """
    neqs, shocks = len(impacts[0]), []
    parts, t, known = np.empty((len(rows), neqs, neqs)), 0, 0
    for fit, impact in zip(fits, impacts, strict=True):
        sizes = np.linalg.norm(impact, axis=1)
        sizes[sizes == 0] = 1.0
        shocks.append(fit.resid / sizes @ np.linalg.pinv(impact / sizes[:, None]).T)
        coefs = fit.coefs
        for shock in shocks[-1]:
            known = known + 1 if t and rows[t] == rows[t - 1] + 1 else 0
            parts[t] = impact * shock
            for lag, matrix in enumerate(coefs[:known], start=1):
                parts[t] += matrix @ parts[t - lag]
            t += 1
    return np.vstack(shocks), parts
