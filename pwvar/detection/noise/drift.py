"""Coefficients that wander inside the regimes, as they do in much real data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pwvar._arrays import Floats, reciprocal
from pwvar.detection.no_break import NoBreakFit
from pwvar.detection.sums import matching_sums, outer_sums

_BLOCKS = 12  # in the whole sample: enough for their median to ignore two missed breaks
_LEAST_BLOCKS = 4  # in a regime
_LEAST_ROWS = 8  # in a block
_MOST_DISPERSION = 5.0  # a break so much stronger than chance stands, whatever the drift
_TINY = 1e-30  # for a coefficient with no error, which then has no change either


@dataclass(frozen=True)
class Drift:
    """A statistic that compares two runs of `length` rows is inflated by `1 + excess`."""

    excess: float = 0.0
    length: float = 1.0

    def dispersion(self, before: Any, after: Any) -> Any:
        """The factor for runs of these lengths. It grows as the root of their harmonic mean."""
        growth = np.sqrt(2 * before * after / (before + after) / self.length)
        return np.minimum(1 + self.excess * growth, _MOST_DISPERSION)


def block_contrasts(fit: NoBreakFit, sample: int) -> Floats:
    """For each pair of neighbouring blocks in a regime, the mean squared t-ratio of the
    differences in their coefficients. It is near 1 if they are constant."""
    nobs = len(fit.x)
    count = min(max(_LEAST_BLOCKS, _BLOCKS * nobs // sample), nobs // _LEAST_ROWS)
    if count < 2:
        return np.zeros(0)
    edges = np.arange(count + 1) * nobs // count
    masses = matching_sums(fit.x, fit.x, edges).astype(np.float32)
    variances = (matching_sums(fit.resid, fit.resid, edges) / np.diff(edges)[:, None]).astype(
        np.float32
    )
    precisions = reciprocal(masses + masses.mean(axis=0) / count)
    coefs, spreads = outer_sums(fit.x, fit.resid, edges), masses * precisions**2
    coefs *= precisions[..., None]
    contrasts = np.empty(count - 1)
    for at in range(count - 1):
        errors = np.dot(spreads[at : at + 2].T, variances[at : at + 2]) + _TINY
        change = coefs[at + 1] - coefs[at]
        contrasts[at] = np.vdot(change, change / errors) / change.size
    return contrasts


def measure_drift(fits: Sequence[NoBreakFit], sample: int, reach: float) -> Drift:
    """From the `fits` of the regimes, which make up a `sample` of rows.

    The blocks' median contrast counts as far as it exceeds 1 by two standard errors. A break is
    allowed `reach` times that excess.
    """
    contrasts = [block_contrasts(fit, sample) for fit in fits]
    shares = np.concatenate(
        [
            np.full(len(one), len(fit.x) / max(len(one), 1))
            for one, fit in zip(contrasts, fits, strict=True)
        ]
    )
    if not len(shares):
        return Drift()
    length = float(np.exp(shares @ np.log(shares) / shares.sum()))
    pooled, shares = np.concatenate(contrasts), shares / shares.sum()
    order = np.argsort(pooled)
    median = pooled[order][np.searchsorted(np.cumsum(shares[order]), 0.5)]
    spread = max(
        np.sqrt(2 / fits[0].n_coefs), np.sqrt(np.pi / 2) * np.median(np.abs(pooled - median))
    )
    error = spread * np.sqrt(np.pi / 2 * shares @ shares)
    excess = reach * float(median - 1 - 2 * error)
    return Drift(excess, _LEAST_BLOCKS * length) if excess > 0 else Drift()
