"""Allowances for serial dependence that flipping signs does not reproduce."""

import numpy as np

from pwvar._arrays import Floats, Ints, reciprocal, sum_squares
from pwvar.detection.stretch import Stretch

_MOST_ROWS = 2048  # autocorrelations need no more


def without_level_shift(values: Floats, const: Floats, row: int) -> Floats:
    """`values` less their means before and after `row`: a shift must not pass for persistence."""
    out = np.empty_like(values)
    for side in (slice(row), slice(row, None)):
        means = const[side] @ values[side] / (const[side] @ const[side])
        out[side] = values[side] - const[side, None] * means
    return out


def _sampled(nobs: int, reach: int) -> tuple[slice, list[slice]]:
    """Evenly spread rows, and the same rows 1 to `reach` later."""
    step = -(-nobs // _MOST_ROWS)
    later = [slice(lag, nobs - reach + lag, step) for lag in range(reach + 1)]
    return later[0], later[1:]


class ScoreMemory:
    """Autocorrelation in `x * resid`, which a wrong lag order leaves behind.

    Flips keep the dependence inside a unit of rows and lose that between units. The
    observed statistics are deflated by what is lost.
    """

    def __init__(self, x: Floats, resid: Floats, units: Ints, dates: Ints) -> None:
        nobs = len(x)
        reach = min(int(1.2 * nobs ** (1 / 3)), 12, nobs - 1)
        now, later = _sampled(nobs, reach)
        x_now, resid_now = np.ascontiguousarray(x[now]), np.ascontiguousarray(resid[now])
        own, pooled = [], []
        for rows in (now, *later):
            x_products, resid_products = x_now * x[rows], resid_now * resid[rows]
            ones = np.ones(len(x_now), np.float32)
            own.append((ones @ x_products, ones @ resid_products))
            across = x_products @ np.ones(x.shape[1], np.float32)
            pooled.append(across @ (resid_products @ np.ones(resid.shape[1], np.float32)))
        x_sums, resid_sums = (np.array(sums) for sums in zip(*own, strict=True))
        self._of_x = x_sums[1:] * reciprocal(x_sums[0])
        of_resid = resid_sums[1:] * reciprocal(resid_sums[0])
        self._of_resid = np.where(np.abs(of_resid) > 2 / np.sqrt(len(x_now)), of_resid, 0)

        lags, lengths = np.arange(1, reach + 1), np.diff(units)
        lost = np.cumsum(np.minimum(lags, lengths[:, None]), axis=0)
        before = lost[np.searchsorted(units[1:], dates)]
        share = (dates / nobs)[:, None]
        by_date = ((1 - share) / share * before + share / (1 - share) * (lost[-1] - before)) / nobs
        taper = np.minimum(1.0, 2 * (1 - lags / (reach + 1)))
        self._lost = (2 * by_date * taper).astype(np.float32)
        self._pooled = np.maximum(self._lost @ np.array(pooled[1:]) / max(pooled[0], 1e-30), 0)

    def inflation(self, regressors: slice) -> Floats:
        """The factor on each CUSUM's variance: dates by `regressors` by equations."""
        pooled = 1 + self._pooled[:, None, None]
        if not self._of_resid.any():
            return pooled
        by_regressor = self._lost[:, None, :] * self._of_x[:, regressors].T
        return np.maximum(1 + by_regressor @ self._of_resid, pooled)


def level_gain(stretch: Stretch, edges: Ints, tried: slice) -> Floats:
    """Dates by equations: how much the no-break fit shrinks the constant's squared CUSUM.

    A VAR with no break explains a level shift as persistence, which hides it from the
    residuals. The CUSUM's variance falls by the share of a step that the fit can mimic.
    A truly persistent series mimics steps too, so the gain fades as the fit's mean
    reversion on either side of the date gets slow.
    """
    data, const = stretch.data, stretch.data.x[:, 0]
    fitted = data.x @ stretch.to_fitted
    columns = np.hstack([stretch.x[:, 1 : data.n_fixed], fitted])
    squares = sum_squares(columns)
    mass = np.add.reduceat(const**2, edges[:-1]).cumsum()
    before = np.add.reduceat(const[:, None] * columns, edges[:-1]).cumsum(axis=0)[tried]
    balance = (mass[tried] / mass[-1] * (1 - mass[tried] / mass[-1]))[:, None]
    mimicked = before**2 / (balance * mass[-1]) * reciprocal(squares)
    by_fixed = np.minimum(mimicked[:, : data.n_fixed - 1].sum(axis=1, keepdims=True), 0.9)
    unmatched = np.maximum(1 - mimicked[:, data.n_fixed - 1 :] / (1 - by_fixed), 1e-4)

    now, (later,) = _sampled(len(data), 1)
    moves = fitted[later] - fitted[now] * (const[later] / const[now])[:, None]
    speed = 0.5 * sum_squares(moves) / len(moves) * reciprocal(sum_squares(fitted) / len(data))
    reversions = 4 * balance * len(data) * speed / unmatched
    return np.maximum(reversions / (reversions + 40) / unmatched, 1.0) / (1 - by_fixed)
