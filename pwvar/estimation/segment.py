"""Everything estimated for one segment, as plain arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pwvar._arrays import Bools, Floats
from pwvar._regression import Regression, Switching
from pwvar.estimation.coefficients import residuals
from pwvar.estimation.covariance import Covariance, log_determinant, shock_covariance
from pwvar.estimation.dynamics import lag_matrices
from pwvar.estimation.inference import (
    Inference,
    debiased_inference,
    least_squares_inference,
    rows_suffice,
)
from pwvar.estimation.joint import JointFit


@dataclass
class SegmentFit:
    """`params` fitted to `data`: `selected` among the lags, or by least squares.

    `others` are the data and the coefficients of the other segments. A coefficient with exactly
    the same value in one of them was estimated from its rows too. With partial breaks, this is
    segment `number` of a `joint` fit.
    """

    data: Regression
    params: Floats
    selected: bool
    others: tuple[tuple[Regression, Floats], ...] = ()
    number: int = 0
    joint: JointFit | None = None

    @property
    def coefs(self) -> Floats:
        return lag_matrices(self.params, self.data.n_fixed)

    @property
    def name(self) -> str:
        """What tables and plots call `params`."""
        return "sparse fit" if self.selected else "least squares"

    @property
    def rows_a_series(self) -> int:
        """Below this many, the covariance is shrunk. Least squares follows statsmodels."""
        return 2 if self.selected else 1

    def sources(self) -> Iterator[tuple[Regression, Bools]]:
        """The segments that inform this one, itself first, and the coefficients that each does."""
        for data, params in ((self.data, self.params), *self.others):
            shared = (params == self.params) & (params != 0)
            if data is self.data or shared.any():
                yield data, shared

    @cached_property
    def cost(self) -> Floats:
        """The degrees of freedom that each coefficient takes: this segment's share of its rows."""
        rows = sum(len(data) * shared for data, shared in self.sources())
        return len(self.data) * (self.params != 0) / np.maximum(rows, 1)

    @cached_property
    def resid(self) -> Floats:
        return residuals(self.data, self.params)

    @cached_property
    def dof(self) -> Floats:
        """Each equation's residual degrees of freedom, and at least 1."""
        return np.maximum(len(self.data) - self.cost.sum(axis=0), 1.0)

    @property
    def inflated_resid(self) -> Floats:
        """Scaled up for the degrees of freedom used, to the size of the shocks."""
        return self.resid * np.sqrt(len(self.data) / self.dof)

    @cached_property
    def covariance(self) -> Covariance:
        return shock_covariance(self.resid, self.dof, self.rows_a_series)

    def impact(self) -> Floats:
        """The effect of each orthogonalised shock on impact."""
        return self.covariance.root()

    @cached_property
    def likelihood(self) -> tuple[float, float]:
        """The log determinant of the shocks' covariance, and the log-likelihood."""
        return log_determinant(self.resid, self.rows_a_series)

    @property
    def few_rows(self) -> bool:
        """Whether inference must do without least squares on every regressor."""
        if self.joint is not None:
            return self.joint.few_rows
        return bool(self.selected and self.data.lags) and not rows_suffice(*self.data.x.shape)

    @cached_property
    def inference(self) -> Inference:
        if self.joint is not None:
            return self.joint.inferences[self.number]
        if self.few_rows:
            return debiased_inference(self.data, self.params, self.dof)
        return least_squares_inference(self.data)


def segment_fits(
    data: Regression, segments: list[slice], switching: Switching, params: Floats, selected: bool
) -> list[SegmentFit]:
    """A fit for each of the `segments` of `data`, whose `params` may have values in common."""
    parts = list(zip((data.cut(rows.start, rows.stop) for rows in segments), params, strict=True))
    partial = switching.partial and len(segments) > 1
    joint = JointFit(data, segments, switching, params, selected) if partial else None
    return [
        SegmentFit(
            *part, selected, (*parts[:at], *parts[at + 1 :]) * (selected or partial), at, joint
        )
        for at, part in enumerate(parts)
    ]
