"""How kernels are compiled.

Kernels never allocate: their callers pass scratch arrays. That lets numba leave out reference
counting, which shortens the wait for the first fit.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
from numba.extending import register_jitable

from pwvar import _gc

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    # Reordering sums lets loops vectorise; infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, without the GIL, caching the code on disk where that is possible."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no writable cache folder
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)

    @wraps(compiled, updated=())
    def call(*args: Any) -> Any:
        if compiled.overloads:
            return compiled(*args)
        with _gc.paused():
            return compiled(*args)

    return call


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile as part of the kernels that call it."""
    return register_jitable(**_OPTIONS)(function)
