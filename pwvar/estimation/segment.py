"""Everything estimated for one segment, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property

from pwvar._arrays import Floats, Regression, residual_dof
from pwvar._workers import SERIAL, Workers
from pwvar.estimation.coefficients import least_squares, residuals, sparse_fit
from pwvar.estimation.covariance import Covariance, log_determinant, shock_covariance
from pwvar.estimation.dynamics import lag_matrices
from pwvar.estimation.inference import Inference, infer


@dataclass
class SegmentFit:
    """`params` fitted to `data`: `selected` among the lags, or by least squares."""

    data: Regression
    params: Floats
    selected: bool

    @property
    def coefs(self) -> Floats:
        return lag_matrices(self.params, self.data.n_fixed)

    @property
    def rows_a_series(self) -> int:
        """Below this many, the covariance is shrunk. Least squares follows statsmodels."""
        return 2 if self.selected else 1

    @cached_property
    def resid(self) -> Floats:
        return residuals(self.data, self.params)

    @cached_property
    def dof(self) -> Floats:
        """Each equation's residual degrees of freedom."""
        return residual_dof(len(self.data), self.params)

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

    @cached_property
    def inference(self) -> Inference:
        return infer(self.data, self.params, self.selected)


def fit_segment(
    data: Regression, selected: bool, weights: Floats | None = None, workers: Workers = SERIAL
) -> SegmentFit:
    """The sparse estimator if `selected`, and least squares otherwise."""
    params = sparse_fit(data, weights, workers) if selected else least_squares(data)
    return SegmentFit(data, params, selected)
