"""Gram matrices whose columns may be collinear, or in very different units."""

from contextlib import suppress

import numpy as np

from pwvar._arrays import RANK_TOL, Bools, Floats, reciprocal


def unit_diagonal(gram: Floats) -> tuple[Floats, Floats]:
    """One over each column's norm, and the Gram matrix of the columns so scaled."""
    scale = reciprocal(np.sqrt(np.maximum(gram.diagonal(), 0.0)))
    return scale, gram * scale * scale[:, None]


def pseudo_inverse(gram: Floats) -> Floats:
    """A generalised inverse of a Gram matrix whose cut-off ignores the columns' units."""
    if len(gram) < 2:
        return reciprocal(gram)
    scale, unit = unit_diagonal(gram)
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(unit)
        inflations = inverse.diagonal()
        if inflations.min() > 0.5 and inflations.max() < RANK_TOL**-0.5:  # far from singular
            return inverse * scale * scale[:, None]
    values, vectors = np.linalg.eigh(unit)
    kept = values > RANK_TOL
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root @ root.T


def independent_columns(gram: Floats) -> Bools:
    """The columns that are not combinations of earlier ones, from their Gram matrix."""
    if len(gram) < 2:
        return gram.diagonal() > 0
    _, unit = unit_diagonal(gram)
    with suppress(np.linalg.LinAlgError):
        if np.all(np.diag(np.linalg.cholesky(unit)) ** 2 > RANK_TOL):
            return np.ones(len(gram), dtype=bool)
    factor = np.zeros(gram.shape)
    for j in range(len(gram)):
        column = unit[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > RANK_TOL:
            factor[j:, j] = column / np.sqrt(column[0])
    return np.diag(factor) > 0
