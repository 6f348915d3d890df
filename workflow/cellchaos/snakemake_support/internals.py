"""Whether Snakemake's insides are as snakemake_support/ expects them.

They are no part of its interface, and any 9.x may be installed. Where they differ, the workflow
leaves them alone, which is slower and as right.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any

_MISSING = object()


def has(owner: Any, *paths: str) -> bool:
    """Whether each of some dotted attributes exists."""
    return all(_find(owner, path) is not _MISSING for path in paths)


def uses_only(function: Any, names: Iterable[str]) -> bool:
    """Whether a function or property that we replace looks only at what we know of."""
    code = getattr(getattr(function, "fget", function), "__code__", None)
    return code is not None and _names_in(code) <= set(names)


def _names_in(code: Any) -> set[str]:
    inner = (each for each in code.co_consts if hasattr(each, "co_names"))
    return set(code.co_names).union(*map(_names_in, inner))


def _find(owner: Any, path: str) -> Any:
    return reduce(lambda found, name: getattr(found, name, _MISSING), path.split("."), owner)
