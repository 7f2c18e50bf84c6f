"""How kernels are compiled.

Kernels never allocate: their callers pass scratch arrays. That lets numba leave out reference
counting, which shortens the wait for the first fit.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

import numba
import numpy as np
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
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]

        @wraps(function)
        def interpreted(*args: Any) -> Any:
            with np.errstate(all="ignore"):  # as compiled code does
                return function(*args)

        return interpreted

    compiled = uncached = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # numba found no writable cache folder
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)

    @wraps(compiled, updated=())
    def call(*args: Any) -> Any:
        nonlocal compiled
        chosen = compiled
        try:
            if chosen.overloads:
                return chosen(*args)
            with _gc.paused():
                return chosen(*args)
        except Exception:
            # Kernels raise nothing, so the cache is at fault, and the kernel has not yet run.
            if chosen is uncached:
                raise
        with suppress(Exception):
            chosen.recompile()  # this empties a damaged cache, for the next process to fill
        compiled = uncached
        return uncached(*args)

    return call


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile as part of the kernels that call it."""
    return register_jitable(**_OPTIONS)(function)
