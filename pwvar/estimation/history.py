"""Each shock's part in each series, through the regimes."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar._regression import Regression
from pwvar.estimation.coefficients import residuals
from pwvar.estimation.estimate import Estimate


@np.errstate(over="ignore", invalid="ignore")  # an explosive path is the caller's news
def shock_contributions(
    regimes: list[tuple[Regression, Estimate, Floats]], rows: Ints
) -> tuple[Floats, Floats]:
    """The shocks, and `[row, series, shock]`: the effect by that row of all that came before.

    Each of the `regimes` has its data, estimate and impact matrix. A shock is passed on by the
    dynamics of each later date. `rows` are the rows' places in time: after a gap, as at the start,
    the lags are taken as given. Only the core passes shocks on: the noise in the other lags would
    add up to more than the series.
    """
    neqs, shocks = regimes[0][0].y.shape[1], []
    parts, t, known = np.empty((len(rows), neqs, neqs)), 0, 0
    for data, estimate, impact in regimes:
        sizes = np.linalg.norm(impact, axis=1)
        sizes[sizes == 0] = 1.0
        resid, coefs = residuals(data, estimate.params), estimate.matrices.core
        shocks.append(resid / sizes @ np.linalg.pinv(impact / sizes[:, None]).T)
        for shock in shocks[-1]:
            known = known + 1 if t and rows[t] == rows[t - 1] + 1 else 0
            parts[t] = impact * shock
            for lag, matrix in enumerate(coefs[:known], start=1):
                parts[t] += matrix @ parts[t - lag]
            t += 1
    return np.vstack(shocks), parts
