"""Where the machine code is kept, so that no edit leaves it stale and only one process compiles."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from platformdirs import user_cache_path

from cellchaos.fingerprint import PACKAGE, files_digest

# All that compiled code is made from. A test holds it to the imports.
COMPILED = (
    *("constants.py", "protocol/recorded.py", "p2d/state/*.py", "p2d/physics/*.py"),
    *("p2d/stepping/*.py", "p2d/compiling/jit.py", "p2d/compiling/lanes.py"),
    *("p2d/compiling/records.py", "line/polynomials.py"),
)


class SolverCache:
    """Tells numba where the machine code is kept: in a folder named after all its source.

    On its own numba watches just the file of the function, and would miss an edit to a callee.
    """

    @classmethod
    def from_function(cls, _function: Any, _file: str) -> "SolverCache":
        return cls()

    def get_cache_path(self) -> str:
        return str(_folder())

    def ensure_cache_path(self) -> None:
        _folder().mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _folder().name

    def get_disambiguator(self) -> str:
        return numba.__version__


@contextmanager
def ready_for(name: str) -> Iterator[None]:
    """Within this, no other process compiles or loads the function of this name."""
    with FileLock(_folder() / f"{name}.lock"):
        is_solver = name.startswith("follow")
        if is_solver and not any(_folder().glob(f"*.{name}-*.nbi")):
            print("Compiling the solver, which takes 20 s, once.", file=sys.stderr, flush=True)
        yield


@cache
def _folder() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cellchaos"))
    sources = [file for pattern in COMPILED for file in PACKAGE.glob(pattern)]
    folder = root / f"solver-{files_digest(sources)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # read-only, as a cluster's shared install is
        return _private_copy(folder)
    return folder


def _private_copy(folder: Path) -> Path:
    """With whatever is compiled already. numba adds to it what this processor still needs."""
    parent = tempfile.TemporaryDirectory(prefix="cellchaos-")
    _KEPT_UNTIL_EXIT.append(parent)
    copy = Path(parent.name, folder.name)
    copy.mkdir()
    with suppress(OSError):
        for file in folder.glob("*.nb[ic]"):
            shutil.copyfile(file, copy / file.name)
    return copy


_KEPT_UNTIL_EXIT: list[tempfile.TemporaryDirectory] = []
