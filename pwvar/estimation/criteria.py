"""Information criteria of a piecewise fit, on statsmodels' scale: per row."""

import numpy as np
from scipy.special import betaln

from pwvar._arrays import sum_squares
from pwvar.estimation.segment import SegmentFit


def _criteria(fits: list[SegmentFit], logdet: float, extra: int, search: float) -> dict[str, float]:
    nobs, neqs = sum(len(fit.data) for fit in fits), fits[0].params.shape[1]
    coefs = sum(int(np.count_nonzero(fit.params)) for fit in fits)
    per_row = (logdet + search) / nobs
    rates = {"aic": 2, "bic": np.log(nobs), "hqic": 2 * np.log(np.log(nobs))}
    values = {name: float(per_row + rate * (coefs + extra) / nobs) for name, rate in rates.items()}
    log_fpe = per_row + neqs * np.log((nobs + coefs / neqs) / max(nobs - coefs / neqs, 1))
    with np.errstate(over="ignore"):
        return {**values, "fpe": float(np.exp(log_fpe)), "log_fpe": float(log_fpe)}


def information_criteria(fits: list[SegmentFit]) -> dict[str, float]:
    """Counting non-zero coefficients, and for each break its date and a new covariance."""
    neqs = fits[0].params.shape[1]
    logdet = sum(len(fit.data) * fit.likelihood[0] for fit in fits)
    return _criteria(fits, logdet, (len(fits) - 1) * (1 + neqs * (neqs + 1) // 2), 0.0)


def order_criteria(fits: list[SegmentFit]) -> dict[str, float]:
    """Criteria that compare lag orders.

    A sparse fit is judged on its variances, which exist for any number of series. It also
    pays for its search (the extended BIC of Chen and Chen, 2008): a higher order would
    otherwise cost nothing when its lags are all zero, and win by any chance find.
    """
    if not fits[0].selected:
        return information_criteria(fits)
    logdet, search = 0.0, 0.0
    for fit in fits:
        nobs, n_fixed = len(fit.data), fit.data.n_fixed
        spread = sum_squares(fit.data.centred().y)
        variances = np.maximum(sum_squares(fit.resid), 1e-20 * spread)[np.ptp(fit.data.y, 0) > 0]
        logdet += nobs * float(np.log(variances / nobs).sum())
        size, kept = fit.params[n_fixed:].size, np.count_nonzero(fit.params[n_fixed:])
        search -= 2 * betaln(kept + 1, size - kept + 1)
    return _criteria(fits, logdet, 0, search)
