"""The results of stage 1 alone."""

import numpy as np

from pwvar._arrays import Floats, Ints
from pwvar.solvers.problems import FusedSolution


class FusedResults:
    """What `PiecewiseVAR.fit_fused` returns.

    Attributes
    ----------
    objective : float
        The value reached.
    duality_gap : float
        A bound on its distance from the minimum, relative to the objective.
    converged : bool
        Whether the gap is within `tol`.
    candidates : ndarray of int
        The rows of `endog` at which any coefficient moves.
    lam : float
        The penalty.
    nobs, k_ar, neqs : int
        The observations fitted, the lag order and the number of series.
    """

    def __init__(
        self, solution: FusedSolution, rows: Ints, lags: int, neqs: int, lam: float
    ) -> None:
        self._solution, self.lam = solution, lam
        self.objective, self.duality_gap = float(solution.objective), float(solution.gap)
        self.converged, self.candidates = bool(solution.converged), rows[solution.candidates]
        self.nobs, self.k_ar, self.neqs = len(rows), lags, neqs

    def path(self) -> Floats:
        """The coefficients at every observation fitted.

        Returns
        -------
        ndarray
            `(nobs, k_ar, neqs, neqs)`; each slice is laid out as statsmodels' `coefs`.
        """
        solution = self._solution
        path = np.zeros((self.nobs, self.k_ar, self.neqs, self.neqs))
        lags, sources = np.divmod(solution.regressors, self.neqs)
        path[solution.rows, lags, solution.equations, sources] = solution.jumps
        return np.cumsum(path, axis=0, out=path)
