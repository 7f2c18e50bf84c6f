"""Structural breaks in high-dimensional vector autoregressions."""

from pwvar import exceptions, metrics
from pwvar._version import __version__
from pwvar.model import PiecewiseVAR, load
from pwvar.results.results import PiecewiseVARResults
from pwvar.simulation import simulate

__all__ = [
    "PiecewiseVAR",
    "PiecewiseVARResults",
    "__version__",
    "exceptions",
    "load",
    "metrics",
    "simulate",
]
