"""Allowances for dependence over time that resampling does not reproduce.

Each is a factor, at least 1, on the variance of a CUSUM. A VAR with the right lag order and
constant coefficients needs none of them, and they then come out near 1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pwvar._arrays import Floats, Ints, products, pseudo_inverse, reciprocal, sum_squares

_MOST_ROWS = 1024  # autocorrelations need no more
_BLOCKS = 16


def sampled_rows(nobs: int, reach: int) -> tuple[slice, list[slice]]:
    """Evenly spread rows, and the same rows 1 to `reach` later."""
    step = -(-nobs // _MOST_ROWS)
    later = [slice(lag, nobs - reach + lag, step) for lag in range(reach + 1)]
    return later[0], later[1:]


def without_break(resid: Floats, x: Floats, row: int) -> Floats:
    """Residuals after fitting `x` on each side of `row`: a break must not pass for dependence."""
    out = np.empty_like(resid)
    for side in (slice(row), slice(row, None)):
        coefs = pseudo_inverse(products(x[side]).astype(float)) @ products(x[side], resid[side])
        np.subtract(resid[side], np.dot(x[side], coefs.astype(resid.dtype)), out=out[side])
    return out


def variance_ratio(values: Floats) -> Floats:
    """Each centred column's long-run variance over its variance, and at least 1."""
    reach = max(int(1.5 * len(values) ** (1 / 3)), len(values) // 32)
    step = max(1, reach // 4)
    totals = np.add.reduceat(values, np.arange(0, len(values), step))[: len(values) // step].cumsum(
        axis=0
    )
    reach -= reach % step
    windows = totals[reach // step :] - totals[: -reach // step]
    ratio = sum_squares(windows) / max(len(windows) * reach, 1) * reciprocal(sum_squares(values))
    return np.maximum(ratio * len(values), 1.0)


def serial_inflation(x: Floats, resid: Floats, units: Ints, dates: Ints) -> Floats:
    """For autocorrelation in `x * resid`, as a wrong lag order leaves; dates by both.

    Flips keep the dependence inside a unit of rows and lose that between units. What is lost
    is estimated twice: pooled over all products, which is precise, and for each one from the
    autocorrelations of its two factors.
    """
    nobs = len(x)
    reach = min(int(1.2 * nobs ** (1 / 3)), 12, nobs - 1)
    now, later = sampled_rows(nobs, reach)
    by_column, by_row = [], []
    for values in (x, resid):
        lagged = np.array([values[rows] for rows in (now, *later)])
        lagged *= lagged[0].copy()
        sums = np.ones(lagged.shape[1], np.float32) @ lagged
        by_column.append(sums[1:] * reciprocal(sums[0]))
        by_row.append(lagged @ np.ones(lagged.shape[2], np.float32))
    together = np.einsum("ht,ht->h", *by_row)

    lags = np.arange(1, reach + 1)
    split = np.cumsum(np.minimum(lags, np.diff(units)[:, None]), axis=0)  # pairs of rows
    before = split[np.searchsorted(units[1:], dates)]
    odds = (dates / (nobs - dates))[:, None]
    taper = np.minimum(1.0, 2 * (1 - lags / (reach + 1)))
    lost = (2 * taper * (before / odds + odds * (split[-1] - before)) / nobs).astype(np.float32)

    pooled = 1 + np.maximum(lost @ together[1:] / max(together[0], 1e-30), 0)[:, None, None]
    of_x, of_resid = by_column
    of_resid[np.abs(of_resid) < 2 / np.sqrt(by_row[0].shape[1])] = 0.0
    inflation = (lost[:, None, :] * of_x.T).reshape(-1, reach) @ of_resid + 1
    return np.maximum(inflation.reshape(len(dates), x.shape[1], -1), pooled)


def block_contrasts(parts: Sequence[Floats], units: Ints, row: int) -> Floats:
    """How much neighbouring blocks of rows differ, over what their units would predict.

    Each of the `parts` is units by some regressors by equations. The pair of blocks most
    affected by a break at `row` is left out.
    """
    lengths = np.diff(units)
    block = (units[:-1] + lengths // 2) * _BLOCKS // units[-1]
    member = (block == np.unique(block[lengths > 0])[:, None]) * (lengths > 0)
    contrasts = np.diff(member / (member @ lengths)[:, None], axis=0).astype(np.float32)
    borders = (member @ lengths).cumsum()[:-1]
    contrasts[np.abs(borders - row) <= units[-1] / (2 * _BLOCKS)] = 0.0
    flats, loads = [sums.reshape(len(sums), -1) for sums in parts], sum_squares(contrasts)
    ratios = [sum_squares(contrasts @ flat) * reciprocal(loads @ flat**2) for flat in flats]
    return np.concatenate(ratios).reshape(-1, parts[0].shape[2])


def drift_inflation(contrasts: Floats, families: list[Any]) -> Floats:
    """For coefficients that wander all the time, as in most real data.

    A break has to stand out from that wandering. Each product's `block_contrasts` is noisy,
    so it is shrunk towards the mean of all. The `families` index products that a wrong lag
    order affects far more than the rest, and each is pooled on its own too.
    """
    noise, ratios = 3 / (_BLOCKS - 1), np.ones_like(contrasts)

    def pooled(values: Floats, margin: float) -> float:
        live = values[values > 0]
        return float(live.mean() - margin * np.sqrt(noise / len(live))) if len(live) else 0.0

    live = contrasts[contrasts > 0]
    if len(live):
        mean, by_chance = float(live.mean()), noise * (1 + 4 / len(live) ** 0.5)
        own = max(0.0, 1 - by_chance * mean**2 / max(float(live.var()), 1e-30))
        ratios = np.maximum(pooled(contrasts, 2) + own * np.maximum(contrasts - mean, 0), 1)
    for family in families:
        margin = 0.5 + 1 / contrasts[family].size ** 2  # one product alone is a noisy witness
        ratios[family] = np.maximum(ratios[family], pooled(contrasts[family], margin))
    # Wandering grows with the scale, and a CUSUM compares runs much longer than a block.
    return ratios**1.5
