"""Compiling with numba, so that no edit leaves a stale kernel and only one process compiles."""

import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from platformdirs import user_cache_path

from cellchaos.fingerprint import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # With it, freshly compiled code rounds otherwise than the same code loaded from the cache.
    "fastmath": False,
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

    numba watches only the file of the function itself, not those of its callees. The cache is
    therefore kept in a folder named after all of the solver's source.
    """
    folder = _cache_folder()
    usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
    try:
        compiled = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = usual_folder  # type: ignore[attr-defined]
    threads = threading.Lock()

    def call(*arguments: Any) -> Any:
        if compiled.overloads:
            return compiled(*arguments)
        with threads, FileLock(folder / "compiling.lock"):
            return compiled(*arguments)

    return cast(Function, call)


def _cache_folder() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cellchaos"))
    folder = root / f"solver-{source_digest('p2d/*.py', 'cell/*.py')}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:  # a read-only home, as on some compute nodes
        return Path(tempfile.mkdtemp(prefix="cellchaos-"))
    return folder
