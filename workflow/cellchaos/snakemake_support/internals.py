"""Feature detection: whether Snakemake's internals are as this package expects them.

They are no part of its interface, and any 9.x may be installed. Where they differ, the workflow
leaves them alone, which is slower and as right.
"""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

_MISSING = object()


def has(owner: Any, *paths: str) -> bool:
    """Whether each of some dotted attributes exists."""
    return all(find(owner, path, _MISSING) is not _MISSING for path in paths)


def find(owner: Any, path: str, otherwise: Any) -> Any:
    """A dotted attribute, or `otherwise` if it does not exist."""
    try:
        return attrgetter(path)(owner)
    except AttributeError:
        return otherwise


def uses_only(function: Any, names: Iterable[str]) -> bool:
    """Whether a function or property that we replace looks only at what we know of."""
    code = getattr(getattr(function, "fget", function), "__code__", None)
    return code is not None and _names_in(code) <= set(names)


def _names_in(code: Any) -> set[str]:
    inner = (each for each in code.co_consts if hasattr(each, "co_names"))
    return set(code.co_names).union(*map(_names_in, inner))
