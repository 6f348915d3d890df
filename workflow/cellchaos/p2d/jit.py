"""Compiling with numba, so that no edit leaves a stale kernel and only one process compiles."""

import os
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from platformdirs import user_cache_path

from cellchaos.fingerprint import source_digest
from cellchaos.p2d.records import compiled_type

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
    usual, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.SolverCache"
    try:
        compiled = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    finally:
        config.CACHE_LOCATOR_CLASSES = usual
    threads = threading.Lock()

    @cache
    def machine_code() -> Any:
        *arguments, _ = function.__annotations__.values()
        with threads, FileLock(_cache_folder() / "compiling.lock"):
            if not any(_cache_folder().glob("*.nbi")):
                print("Compiling the solver, which takes 15 s, once.", file=sys.stderr, flush=True)
            return compiled.compile(tuple(map(compiled_type, arguments)))

    return cast(Function, lambda *arguments: machine_code()(*arguments))


class SolverCache:
    """Tells numba where the machine code is kept: in a folder named after all the solver's source.

    On its own numba watches just the file of the function, and would miss an edit to a callee.
    """

    @classmethod
    def from_function(cls, _function: Any, _file: str) -> "SolverCache":
        return cls()

    def get_cache_path(self) -> str:
        return str(_cache_folder())

    def ensure_cache_path(self) -> None:
        _cache_folder().mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _cache_folder().name

    def get_disambiguator(self) -> str:
        return numba.__version__


@cache
def _cache_folder() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cellchaos"))
    folder = root / f"solver-{source_digest('p2d/stepping.py')}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # a read-only home, as on some compute nodes
        return Path(tempfile.mkdtemp(prefix="cellchaos-"))
    return folder
