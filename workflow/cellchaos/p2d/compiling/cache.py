"""Where the machine code is kept, so that no edit leaves it stale and only one process compiles."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_path

from cellchaos.fingerprint import PACKAGE, files_digest

# All that compiled code is made from. A test holds it to the imports.
COMPILED = (
    *("constants.py", "protocol/recorded.py", "p2d/state/*.py", "p2d/physics/*.py"),
    *("p2d/stepping/*.py", "p2d/compiling/jit.py", "p2d/compiling/lanes.py"),
    *("p2d/compiling/records.py", "line/kernels.py"),
)
_SOLVER_PREFIX = "follow"  # of the entry points that take long to compile
_KEPT_UNTIL_EXIT: list[tempfile.TemporaryDirectory] = []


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
        if _folder() != _preferred_folder():
            _copy_compiled(name)
        with event.install_listener("numba:compile", _Announcer(name)):
            yield


class _Announcer(event.Listener):
    """Only numba knows whether the files in a cache fit this processor, so it gives the cue."""

    def __init__(self, name: str) -> None:
        self._name = name

    def on_start(self, started: event.Event) -> None:
        name = started.data["dispatcher"].py_func.__name__
        if name == self._name and name.startswith(_SOLVER_PREFIX):
            print(_announcement(), file=sys.stderr, flush=True)

    def on_end(self, _ended: event.Event) -> None:
        pass


def _announcement() -> str:
    if _folder() == _preferred_folder():
        return "Compiling the solver, which takes 20 s, once."
    cause = f"{_preferred_folder().parent} is read-only, and has no solver for this machine."
    if _KEPT_UNTIL_EXIT:
        return (
            f"{cause} Compiling it, which takes 20 s in every job. "
            "Set NUMBA_CACHE_DIR to a folder that you can write."
        )
    return f"{cause} Compiling it into {_folder().parent}, which takes 20 s, once."


@cache
def _preferred_folder() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cellchaos"))
    sources = [file for pattern in COMPILED for file in PACKAGE.glob(pattern)]
    return root / f"solver-{files_digest(sources)}"


@cache
def _folder() -> Path:
    """The first that can be written. A cluster's shared install is often read-only."""
    preferred = _preferred_folder()
    for root in _lasting_roots():
        with suppress(OSError):
            folder = root / preferred.name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    temporary = tempfile.TemporaryDirectory(prefix="cellchaos-")
    _KEPT_UNTIL_EXIT.append(temporary)
    folder = Path(temporary.name, preferred.name)
    folder.mkdir()
    return folder


def _lasting_roots() -> Iterator[Path]:
    """Those that outlast this process, so that the next job need not compile again."""
    yield _preferred_folder().parent
    yield user_cache_path("cellchaos")
    if sys.platform != "win32":
        own = Path(tempfile.gettempdir(), f"cellchaos-cache-{os.getuid()}")
        if _make_private(own):
            yield own


def _make_private(folder: Path) -> bool:
    """numba runs what it finds in a cache, so a folder that others can write will not do."""
    try:
        folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not is_shared


def _copy_compiled(name: str) -> None:
    """What the read-only folder has of a function. numba adds what this processor still needs."""
    with suppress(OSError):  # it is then compiled anew
        for index in _preferred_folder().glob(f"*.{name}-*.nbi"):
            if (_folder() / index.name).exists():
                continue
            for code in index.parent.glob(f"{index.stem}.*.nbc"):
                shutil.copyfile(code, _folder() / code.name)
            # The index comes last and at once, so that a killed job leaves none without its code.
            partial = shutil.copyfile(index, _folder() / f"{index.name}.partial")
            partial.replace(_folder() / index.name)
