"""Content hashing (SHA-256) of settings and source code, which tells stale results from fresh."""

import ast
import hashlib
import json
import os
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

DIGEST_LENGTH = 12
PACKAGE = Path(__file__).parent
# The folder with the Snakefile: inside the package when installed, above it in a checkout.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
# Parsing whole files would slow every start of the workflow.
_IMPORT = re.compile(r"^ *((?:from|import) cellchaos[^(\n]*(?:\([^)]*\))?)", re.MULTILINE)


def python_path() -> str:
    """A PYTHONPATH by which another process imports this copy of the package."""
    return os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))


def digest(value: object) -> str:
    """A digest of anything that JSON can hold, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:DIGEST_LENGTH]


@cache
def source_digest(entry: str) -> str:
    """A digest of a module, or of one of `scripts/`, with all of the package that it can import.

    Templates and other data count with the modules of their folder.
    """
    first = ROOT / "workflow" / entry if entry.startswith("scripts/") else PACKAGE / entry
    files = {first}
    waiting = [first]
    while waiting:
        new = imported_files(waiting.pop()) - files
        files |= new
        waiting += new
    folders = {file.parent for file in files - {first}} - {PACKAGE}
    files |= {file for folder in folders for file in _data_files(folder)}
    return files_digest(files)


def files_digest(files: Iterable[Path]) -> str:
    # Sorted by content, so that it does not matter where the package is installed.
    return digest(sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in files))


@cache
def imported_files(file: Path) -> frozenset[Path]:
    """The package's modules that a file imports, be it at its top or inside a function."""
    names = []
    for statement in _IMPORT.findall(file.read_text("utf-8")):
        match ast.parse(statement).body[0]:
            case ast.ImportFrom(module=str(module), names=aliases):
                names += [module, *(f"{module}.{alias.name}" for alias in aliases)]
            case ast.Import(names=aliases):
                names += [alias.name for alias in aliases]
    paths = (PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py") for name in names)
    return frozenset(path for path in paths if path.is_file())


def _data_files(folder: Path) -> list[Path]:
    inner = (path for path in folder.iterdir() if path.is_dir() and path.name != "__pycache__")
    return [file for path in inner if not any(path.glob("*.py")) for file in path.glob("[!.]*.*")]
