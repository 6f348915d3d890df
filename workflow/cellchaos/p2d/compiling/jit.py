"""Compiling with numba."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cellchaos.errors import CellchaosError
from cellchaos.p2d.compiling import cache
from cellchaos.p2d.compiling.records import compiled_type

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise CellchaosError(
        "NUMBA_DISABLE_JIT is set, but the solver's vectors exist only in compiled code. Unset it."
    )

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, freshly compiled code rounds otherwise than the same code from the cache.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Kernels allocate nothing, so counting references to their arrays would be pure cost.
    "_nrt": False,
}
# Wrappers for calls from Python would take longer to compile than the kernels themselves, and a
# call that is not inlined copies every array descriptor in its named tuples.
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that is called from other compiled functions."""
    return cast(Function, numba.njit(function, **_OPTIONS, **_INNER))


def entry_point(function: Function) -> Function:
    """Compile a function that is called from Python, and keep the machine code on disk.

    Its annotations give the types, and a call is trusted to keep to them.
    """
    config: Any = numba.config
    usual = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{cache.__name__}.SolverCache"
    try:
        compiled = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    finally:
        config.CACHE_LOCATOR_CLASSES = usual
    threads = threading.Lock()

    @functools.cache
    def machine_code() -> Any:
        *arguments, _ = function.__annotations__.values()
        with threads, cache.ready_for(function.__name__):
            return compiled.compile(tuple(map(compiled_type, arguments)))

    return cast(Function, lambda *arguments: machine_code()(*arguments))
