"""Stage 2's measure of a segment: what its own coefficients explain of the common residuals."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtr

from pwvar._arrays import RANK_TOL, Floats, less_fit, reciprocal, thinned, weighted_gram
from pwvar._cached import cached_property
from pwvar._least_squares import solve_moments
from pwvar._regression import Regression
from pwvar.detection.noise.whitening import noise_edge
from pwvar.detection.partition.kernels import Terms
from pwvar.detection.regression import needs_selection

# A squared t-ratio counts beyond this times the log of the number of coefficients.
THRESHOLD = 0.5
OWN_VARIANCE = 1.0  # of a segment's residual variance: it scales the ratios if over the common one
SHORT = 2.0  # rows a regressor, below which a segment tries each lag alone
_COMPARED = 64  # series, which are enough to give their mean squared correlation
_UNIT = 1 / 3  # of the standard deviation of a gain when nothing changes


def _first_component(gram: Floats) -> Floats:
    """As a column. One eigenvector is quicker than all, but LAPACK may give none for a tie."""
    vector = eigh(gram, subset_by_index=[len(gram) - 1] * 2)[1]
    return vector if vector.size else np.linalg.eigh(gram)[1][:, -1:]


@dataclass(frozen=True)
class Rule:
    """How the segments of one regression are scored, in the data and in every bootstrap draw.

    A table has the columns `[fixed regressors, factor, lags, residuals, added lags' part]`.

    Attributes
    ----------
    size, neqs
        The numbers of regressors, the factor among them, and of equations.
    lead, joint
        How many regressors come before the lags, and how many are fitted together: all, or only
        those if the rows are few. Each lag is then tried alone beside them, as it is in any
        short segment.
    cut
        The threshold for a squared t-ratio.
    factor, loadings
        The lags' first principal component, and the same sum of the residuals, of unit variance.
    need
        How far the added lags count, from 0 to 1.
    """

    size: int
    neqs: int
    lead: int
    joint: int
    cut: float
    factor: Floats
    loadings: Floats
    need: float = 0.0

    @classmethod
    def of(
        cls, data: Regression, resid: Floats, weights: Floats, eta: float | None, common: Floats
    ) -> "Rule":
        """A `common` shock, as a column of unit length, is the factor if the lags show no other."""
        (nobs, size), neqs, n_fixed = data.x.shape, data.y.shape[1], data.n_fixed
        wide, gram = needs_selection(nobs, size, n_fixed), weighted_gram(data.x, weights)
        cut = THRESHOLD * np.log(size * neqs) if eta is None else (nobs * eta / 2) ** 2
        fixed, shared = gram[:n_fixed, :n_fixed], gram[:n_fixed, n_fixed:]
        lags = gram[n_fixed:, n_fixed:] - shared.T @ solve_moments(fixed, shared)
        if common.size:  # it is given twice the largest component that noise would give them
            first, edge = lags[:neqs, :neqs], noise_edge(size, nobs)
            first += 2 * edge * (common.T @ first @ common) * (common @ common.T)
        factor = _first_component(lags) if data.lags else lags
        loadings = factor.reshape(data.lags, data.n_lagged)[:, :neqs].sum(axis=0)
        if loadings.any():
            scaled = loadings * reciprocal(np.sqrt(weights**2 @ resid**2))
            loadings *= reciprocal(np.sqrt(weights**2 @ (resid @ scaled) ** 2))
        size, lead = size + factor.shape[1], n_fixed + factor.shape[1]
        return cls(size, neqs, lead, lead if wide else size, cut, factor, loadings)

    @property
    def wide(self) -> bool:
        """Whether the rows are too few for any segment to fit all the regressors together."""
        return self.joint < self.size

    def table(self, data: Regression, weights: Floats, *columns: Floats) -> Floats:
        """The weighted regressors and further `columns`. `refit` fills in the factor."""
        fixed, lags = np.split(data.x, [data.n_fixed], axis=1)
        table = np.hstack([fixed, np.zeros((len(data), self.lead - data.n_fixed)), lags, *columns])
        return np.multiply(table, weights[:, None], out=table)

    def _moments(self) -> tuple[float, float]:
        """The mean and the variance of `(z^2 - cut)+` for a standard normal `z`."""
        cut = self.cut
        tail, peak = 2 * ndtr(-np.sqrt(cut)), np.sqrt(2 * cut / np.pi) * np.exp(-cut / 2)
        mean = (1 - cut) * tail + peak
        return mean, (3 - 2 * cut + cut**2) * tail + (3 - cut) * peak - mean**2

    @cached_property
    def terms(self) -> Terms:
        spare = max(self.lead + np.flatnonzero(self.factor**2 > RANK_TOL), default=-1)
        sizes, short = (self.size, self.lead, int(spare)), SHORT * self.joint
        return Terms(*sizes, float(self.cut), self._moments()[0], self.need, short, OWN_VARIANCE)

    @cached_property
    def unit(self) -> float:
        """The scale of the gains when nothing changes."""
        return float(1 + np.sqrt(self.size * self.neqs * self._moments()[1]) * _UNIT)

    def affordable(self, work: int, fewest: int, most: int) -> int:
        """How many gains take about that much `work`."""
        return int(np.clip(work // (self.size * self.neqs * (1 + self.joint)), fewest, most))

    def refit(self, tables: Floats) -> None:
        """Fit the joint regressors and each equation's own lags to the residuals, in place."""
        lead, joint, rest = self.lead, tables[..., : self.joint], tables[..., self.joint :]
        tables[..., lead - self.factor.shape[1] : lead] = (
            tables[..., lead : self.size] @ self.factor
        )
        sums = joint.swapaxes(1, 2) @ tables
        coefs = solve_moments(sums[..., : self.joint], sums[..., self.joint :])
        for table, left, own in zip(rest, joint, coefs, strict=True):
            less_fit(table, left, own, out=table)
        resid, added = np.split(tables[..., self.size :], [self.neqs], axis=2)
        for own, share in ((rest[..., : self.neqs], self.wide), (added, self.need)):
            if share:
                slopes = np.einsum("dti,dti->di", resid, own)
                slopes *= share * reciprocal(np.einsum("dti,dti->di", own, own))
                resid -= own * slopes[:, None]

    def overlaps(self, tables: Floats) -> Floats:
        """For each table, how much the lags' correlations widen a sum of their separate gains."""
        if self.lead == self.size or self.neqs == 1:
            return np.ones(len(tables))
        lags = tables[:, thinned(tables.shape[1]), self.lead : self.lead + self.neqs]
        lags = np.ascontiguousarray(lags[..., thinned(self.neqs, _COMPARED)])
        grams, count = np.square(lags.swapaxes(1, 2) @ lags), lags.shape[2]
        scales = reciprocal(np.sqrt(np.einsum("dii->di", grams)))
        squares = np.einsum("di,dij,dj->d", scales, grams, scales) / count
        beyond_chance = np.maximum((squares - 1) / (count - 1) - 1 / lags.shape[1], 0)
        return np.sqrt(1 + (self.size - self.lead) * beyond_chance)
