"""Exact lasso steps on a fixed support, for where coordinate descent crawls."""

import numpy as np

from pwvar._arrays import Floats

# Keeps the step defined when the active columns are collinear.
_DAMPING = 1e-9


def descend_on_support(gram: Floats, slope: Floats, coefs: Floats, penalty: Floats) -> Floats:
    """Lower `||y - X b||^2 / 2 + penalty @ |b|` without changing any sign of `b`.

    With the signs fixed the objective is quadratic. Each Newton step stops where the first
    coefficient reaches zero; that one leaves the support and the step is taken again.

    Parameters
    ----------
    gram, slope
        `X'X` and `X'(y - X coefs)` over the non-zero coefficients.
    """
    scale = np.sqrt(np.diag(gram))
    hessian = gram / scale / scale[:, None] + _DAMPING * np.eye(len(gram))
    pull = (slope - penalty * np.sign(coefs)) / scale
    current = coefs * scale
    support = np.arange(len(coefs))
    # Rounding builds up in the inverse as the support shrinks, so each pass takes a new one.
    while len(support):
        block = hessian[np.ix_(support, support)]
        current[support], pull[support] = _newton_steps(block, pull[support], current[support])
        if current[support].all():
            break
        support = current.nonzero()[0]
    return current / scale


def _newton_steps(hessian: Floats, pull: Floats, current: Floats) -> tuple[Floats, Floats]:
    inverse = np.linalg.inv(hessian)
    for _ in range(len(current)):
        step = inverse @ pull
        curved = hessian @ step
        if not step @ curved > 0 or not step @ pull > 0:
            break
        # An exact line search, so that rounding in `inverse` can never raise the objective.
        length = (step @ pull) / (step @ curved)
        reach = np.full(len(step), np.inf)
        np.divide(-current, step, out=reach, where=current * step < 0)
        first = int(np.argmin(reach))
        current += min(length, reach[first]) * step
        pull -= min(length, reach[first]) * curved
        if reach[first] > length:
            break
        current[first] = 0.0
        if not inverse[first, first] > 0:
            break
        inverse -= np.outer(inverse[first], inverse[first] / inverse[first, first])
        inverse[first] = inverse[:, first] = 0.0
    return current, pull
