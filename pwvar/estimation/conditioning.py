"""What some known future values say of the others (Waggoner and Zha, 1999)."""

import numpy as np

from pwvar._arrays import RANK_TOL, Bools, Floats, reciprocal
from pwvar.estimation.dynamics import propagated, responses
from pwvar.exceptions import NotDefinedError


class Conditions:
    """The forecast errors that are `known`, `[step, series]`, fix some combinations of the shocks.

    Attributes
    ----------
    paths
        `[step, series, combination]`: the effect of each, at a size of one standard deviation.
    """

    def __init__(self, coefs: Floats, impact: Floats, known: Bools) -> None:
        steps, series = np.nonzero(known)
        ages = steps[:, None] - np.arange(steps[-1] + 1)
        effects = (
            responses(coefs, steps[-1], impact)[ages, series[:, None]] * (ages >= 0)[..., None]
        )
        effects = effects.reshape(len(steps), -1)
        if not np.isfinite(effects).all():
            raise NotDefinedError("The forecast explodes before the last of the given values.")
        scale = reciprocal(np.linalg.norm(effects, axis=1))
        left, sizes, right = np.linalg.svd(effects * scale[:, None], full_matrices=False)
        rank = np.count_nonzero(sizes > RANK_TOL)
        self.known, self._sizes = known, (left[:, :rank] / sizes[:rank]).T * scale
        self._shocks = np.zeros((*known.shape, rank))
        self._shocks[: steps[-1] + 1] = right[:rank].T.reshape(steps[-1] + 1, len(impact), rank)
        self.paths = propagated(coefs, impact @ self._shocks)

    def shocks(self, errors: Floats) -> Floats:
        """`[step, shock]`: the smallest that give these forecast `errors` where they are known."""
        return self._shocks @ (self._sizes @ errors[self.known])

    def expected(self, errors: Floats) -> Floats:
        """All the forecast errors, given the known ones. There may be a last axis of paths."""
        return self.paths @ (self._sizes @ errors[self.known])
