"""The two solvers by name."""

from collections.abc import Callable
from dataclasses import dataclass

from pwvar._arrays import Floats
from pwvar.solvers import fused, scaled_lasso, segment_lasso
from pwvar.solvers.problems import FusedSolution

SOLVERS = ("bcd", "cvxpy")


@dataclass(frozen=True)
class Solver:
    """One implementation of both stages."""

    fused: Callable[..., FusedSolution]
    segment_costs: Callable[..., Floats]
    segment_coefs: Callable[..., Floats]
    scaled_costs: Callable[..., Floats]


def get_solver(name: str) -> Solver:
    """`"bcd"` or `"cvxpy"`; cvxpy is imported only if it is asked for."""
    if name == "cvxpy":
        from pwvar.solvers import reference

        return Solver(
            reference.solve_fused,
            reference.segment_costs,
            reference.segment_coefs,
            reference.scaled_costs,
        )
    return Solver(
        fused.solve_fused,
        segment_lasso.segment_costs,
        segment_lasso.segment_coefs,
        scaled_lasso.scaled_costs,
    )
