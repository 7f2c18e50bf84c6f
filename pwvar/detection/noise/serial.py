"""Serial dependence: what the chosen lag order leaves, and how persistent the fit is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from pwvar._arrays import RANK_TOL, Floats, products, reciprocal, sum_squares, thinned
from pwvar._regression import Regression
from pwvar.detection.regression import least_squares

_MOST_EXTRA_LAGS = 2
LEAST_NOISE = 1e-3  # of a whitened shock's variance; what has less is rounding
_EXTRA_LAG_LEVEL = 0.02  # about that of BIC with 200 rows


@dataclass(frozen=True)
class ExtraLags:
    """Each series' own lags beyond the model's, which soak up autocorrelation in its residuals.

    They are taken in the coordinates `to_white`, where the shocks are uncorrelated, so that they
    disturb no near identity between series. `coefs` is those by lags, and `variance` is that of
    the part which they explain.
    """

    coefs: Floats
    variance: Floats
    to_white: Floats

    @classmethod
    def none(cls, neqs: int) -> "ExtraLags":
        return cls(np.zeros((neqs, 0)), np.zeros(neqs), np.zeros((neqs, 0)))

    @property
    def count(self) -> int:
        return self.coefs.shape[1]

    @cached_property
    def matrices(self) -> list[Floats]:
        """For each lag, what the series are multiplied by on the right."""
        back = np.linalg.inv(self.to_white) if self.count else self.to_white
        return [(self.to_white * coefs) @ back for coefs in self.coefs.T]

    def removed(self, data: Regression) -> Floats:
        """The series, less what these lags add to their fit."""
        oldest = data.x[:, -data.n_lagged :][:, : data.y.shape[1]] if data.lags else data.y
        out = data.y.copy()
        for lag, matrix in enumerate(self.matrices, start=1):
            effects = oldest[:-lag] @ matrix.astype(out.dtype)
            out[lag:] -= effects
            out[:lag] -= effects[0]  # these rows have no such lag, and make do with the earliest
        return out


def _order(gains: Floats, bound: float) -> Floats:
    """How many lags to keep, if each must gain `bound`; they run along the last axis."""
    totals = np.cumsum(gains - bound, axis=-1)
    return (totals.argmax(axis=-1) + 1) * (totals.max(axis=-1) > 0)


def extra_lags(
    data: Regression, resid: Floats, weights: Floats, to_white: Floats, regimes: Sequence[slice]
) -> ExtraLags:
    """Regress each series' residuals on its own lags, net of each regime's fixed regressors.

    So a break between the `regimes` does not pass for persistence. A lag is kept for a series
    that shows it alone, and for all if they show it together.
    """
    neqs, depth = data.y.shape[1], data.lags + _MOST_EXTRA_LAGS
    rows = np.concatenate([np.arange(one.start + depth, one.stop) for one in regimes])
    rows = rows[thinned(len(rows))]
    if len(rows) <= 2 * (depth + data.n_fixed):
        return ExtraLags.none(neqs)
    history = rows - np.arange(depth + 1)[:, None]
    columns = np.concatenate([data.y[history[1:]], resid[None, rows]], dtype=float)
    for one in regimes if data.n_fixed else ():
        fixed, own = (
            data.x[one, : data.n_fixed],
            slice(*np.searchsorted(rows, [one.start, one.stop])),
        )
        scaled = fixed * weights[one, None] ** 2
        targets = np.hstack([products(scaled, data.y[one]), products(scaled, resid[one])])
        levels = least_squares(products(scaled, fixed), targets)
        columns[:-1, own] -= data.x[history[1:, own], : data.n_fixed] @ levels[:, :neqs]
        columns[-1, own] -= data.x[rows[own], : data.n_fixed] @ levels[:, neqs:]
    columns *= weights[history].min(axis=0)[:, None]
    columns = (to_white.T @ columns.reshape(-1, neqs).T).reshape(neqs, depth + 1, -1)
    grams = columns @ columns.swapaxes(1, 2)
    # The shocks have unit size, unless they are mere rounding, which has no dependence to find.
    diagonals = np.einsum("ijj->ij", grams)
    diagonals += RANK_TOL * diagonals + LEAST_NOISE * len(rows)
    root = np.linalg.cholesky(grams)

    # The root's last row splits the residuals' squares among the lags, in turn.
    left = np.cumsum(root[:, -1, ::-1] ** 2, axis=1)[:, _MOST_EXTRA_LAGS::-1]
    gains = len(rows) * np.log(left[:, :-1] / left[:, 1:])
    alone = _order(gains, chdtri(1, _EXTRA_LAG_LEVEL / neqs))
    kept = np.maximum(alone, _order(gains.sum(axis=0), chdtri(neqs, _EXTRA_LAG_LEVEL)))
    if not kept.any():
        return ExtraLags.none(neqs)
    wanted = np.arange(depth) < data.lags + kept[:, None]
    explained = root[:, -1, :-1] * wanted
    coefs = np.linalg.solve(root[:, :-1, :-1].swapaxes(1, 2), explained[..., None])[..., 0]
    coefs = (coefs * wanted)[:, data.lags : data.lags + kept.max()]
    # A root nearer 1 than a regime can show would explain any shift away (Sul et al., 2005).
    bound = 1 - np.sqrt(len(regimes) / len(data))
    coefs *= bound / np.maximum(coefs.sum(axis=1, keepdims=True), bound)
    return ExtraLags(
        coefs, sum_squares(explained[:, data.lags :].T) / left[np.arange(neqs), kept], to_white
    )


def refit_extra_lags(resid: Floats, lag_part: Floats, extra: Floats) -> tuple[Floats, Floats]:
    """Let a fit with no break rescale each equation's `extra` part, which was fitted with it.

    All are whitened, and net of the fixed regressors. Returns the new residuals, and the part
    of the fit that is due to all lags.
    """

    def along(values: Floats, direction: Floats) -> Floats:
        squares = sum_squares(direction) + LEAST_NOISE * len(resid)
        return direction * (np.einsum("ti,ti->i", values, direction) / squares)

    correction = along(resid, extra - along(extra, lag_part))
    return resid - correction, lag_part + extra + correction


def mean_reversions(values: Floats, weights: Floats, nobs: int) -> Floats:
    """`nobs (1 - rho) / (1 + rho)` for each column of centred `values`, which carry `weights`."""
    shared = np.minimum(weights[1:], weights[:-1])
    earlier = values[:-1] * (shared / weights[:-1])[:, None].astype(values.dtype)
    later = values[1:] * (shared / weights[1:])[:, None].astype(values.dtype)
    total = sum_squares(earlier) + sum_squares(later)
    rho = 1 - sum_squares(later - earlier).astype(float) * reciprocal(total) - (total == 0)
    return nobs * np.maximum(1 - rho, 0.0) / np.maximum(1 + rho, RANK_TOL)


def persistence_bias(reversions: Floats, n_series: float = 1) -> Floats:
    """The share by which persistence inflates a Chow statistic on the lags of `n_series` series.

    It is a Bartlett correction: it falls as one over the mean `reversions`, and a unit root at
    most doubles the statistic. The benchmark of the test's level checks it.
    """
    return (n_series + 2) / (reversions + n_series + 2)
