"""A sparse VAR that is a continuous function of the data, from Gram matrices.

Equation `i` minimises `||y - X b||^2 + 2 s sqrt(2 log p) sum_j ||x_j|| |b_j| / (1 + t_j^2)`, where
`s` is the size of its shocks and `t_j` the coefficient's t-ratio in the round before. So the first
round is a lasso, and later ones hardly shrink what is clearly there (Zou, 2006).
"""

import numpy as np

from pwvar._arrays import RANK_TOL, Floats, Ints
from pwvar._gram import pseudo_inverse
from pwvar._jit import kernel

_ROUNDS, _MOST_SWEEPS = 3, 20
_TOLERANCE = 0.01  # of a shock's variance: a sweep that moves the fit by less is the last


@kernel
def _descend(
    gram: Floats, slopes: Floats, coefs: Floats, own: Ints, sds: Floats, cut: float, work: Floats
) -> None:
    """Update each equation's row of `coefs`, and of `slopes`, which holds `X'(y - X b)`."""
    squares, halves = work[0], work[1]
    for j in range(len(gram)):
        squares[j] = gram[j, j]
    for i in range(len(coefs)):
        slope, coef = slopes[i], coefs[i]
        for _ in range(_ROUNDS):
            for j in range(len(gram)):
                ratio = coef[j] ** 2 * squares[j] / sds[i] ** 2
                halves[j] = cut * sds[i] * np.sqrt(squares[j]) / (1 + ratio)
            for j in own[i]:
                halves[j] = 0.0
            for _ in range(_MOST_SWEEPS):
                moved = 0.0
                for j in range(len(gram)):
                    if (coef[j] != 0.0 or abs(slope[j]) > halves[j]) and squares[j] > 0.0:
                        free = slope[j] + squares[j] * coef[j]
                        value = (free - min(max(free, -halves[j]), halves[j])) / squares[j]
                        step, coef[j] = value - coef[j], value
                        moved += step * step * squares[j]
                        for m in range(len(gram)):
                            slope[m] -= step * gram[j, m]
                if moved < _TOLERANCE * sds[i] ** 2:
                    break


def adaptive_lasso(
    gram: Floats, cross: Floats, squares: Floats, nobs: int, n_fixed: int, own: Ints
) -> Floats:
    """Coefficients, a column an equation, from `X'X`, `X'Y` and the diagonal of `Y'Y`.

    The first `n_fixed` regressors are not penalised, nor those in each equation's row of `own`.
    """
    fixed, free = slice(n_fixed), slice(n_fixed, None)
    inverse = pseudo_inverse(gram[fixed, fixed])
    on_x, on_y = inverse @ gram[fixed, free], inverse @ cross[fixed]
    net = gram[free, free] - gram[free, fixed] @ on_x
    flat = net.diagonal() <= RANK_TOL * gram.diagonal()[free]
    net[flat] = net[:, flat] = 0.0
    slopes = np.ascontiguousarray((cross[free] - gram[free, fixed] @ on_y).T) * ~flat

    # The start is each series' autoregression.
    own, coefs = own - n_fixed, np.zeros(slopes.shape)
    targets = np.take_along_axis(slopes, own, axis=1)[..., None]
    blocks = net[own[:, :, None], own[:, None]]
    ridge = np.eye(own.shape[1]) * (RANK_TOL * blocks + 1e-300)
    start = np.linalg.solve(blocks + ridge, targets)
    np.put_along_axis(coefs, own, start[..., 0], axis=1)
    left = squares - np.einsum("fi,fi->i", cross[fixed], on_y) - (start * targets).sum(axis=(1, 2))
    sds = np.sqrt(np.maximum(left, RANK_TOL * squares + 1e-300) / nobs)
    slopes -= np.einsum("il,ilj->ij", start[..., 0], net[own])
    cut = np.sqrt(2 * np.log(len(gram)))
    _descend(net, slopes, coefs, own, sds, cut, np.empty((2, len(net))))
    return np.vstack([on_y - on_x @ coefs.T, coefs.T])
