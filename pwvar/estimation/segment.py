"""Everything estimated for one segment, as plain arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pwvar._arrays import Bools, Floats
from pwvar._cached import cached_property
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
from pwvar.estimation.outliers import Outliers


@dataclass
class SegmentFit:
    """`params` fitted to `data`: `selected` among the lags, or by least squares.

    `others` are the data and the coefficients of the other segments. A coefficient with exactly
    the same value in one of them was estimated from its rows too. With partial breaks, this is
    segment `number` of a `joint` fit. Any `outliers` are weighted down in the covariance and in
    inference, but not in `resid`.
    """

    data: Regression
    params: Floats
    selected: bool
    others: tuple[tuple[Regression, Floats], ...] = ()
    number: int = 0
    joint: JointFit | None = None
    outliers: Outliers | None = None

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

    @property
    def weights(self) -> Floats:
        if self.outliers is None:
            return np.ones(len(self.data))
        return self.outliers.weights[self.outliers.segments[self.number]]

    @property
    def weighted_data(self) -> Regression:
        return self.data if self.outliers is None else self.data.weighted(self.weights)

    @property
    def weighted_resid(self) -> Floats:
        return self.resid * self.weights[:, None]

    @property
    def weighted_dof(self) -> Floats:
        return self.dof * np.mean(self.weights**2)

    @cached_property
    def covariance(self) -> Covariance:
        return shock_covariance(self.weighted_resid, self.weighted_dof, self.rows_a_series)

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
            return debiased_inference(self.weighted_data, self.params, self.dof)
        return least_squares_inference(self.weighted_data)


def segment_fits(
    data: Regression,
    segments: list[slice],
    switching: Switching,
    params: Floats,
    selected: bool,
    outliers: Outliers | None = None,
) -> list[SegmentFit]:
    """A fit for each of the `segments` of `data`, whose `params` may have values in common."""
    parts = list(zip((data.cut(rows.start, rows.stop) for rows in segments), params, strict=True))
    partial = switching.partial and len(segments) > 1
    joint = JointFit(data, segments, switching, params, selected, outliers) if partial else None
    return [
        SegmentFit(
            *part,
            selected,
            (*parts[:at], *parts[at + 1 :]) * (selected or partial),
            at,
            joint,
            outliers,
        )
        for at, part in enumerate(parts)
    ]
