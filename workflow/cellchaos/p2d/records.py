"""Arrays of records, which compiled code reads and writes by name: `volumes[i].salt`.

A class that lists annotated fields describes a record. It is never instantiated.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from cellchaos.cell.charge import stacked

ROWS = 5  # time steps that are remembered
Rows = np.ndarray  # a field with a value for each of them
_FORMATS = {float: "f8", int: "u4", bool: "?", Rows: ("f8", ROWS)}


@cache
def dtype_of(kind: type) -> np.dtype:
    return np.dtype([(name, _FORMATS[t]) for name, t in kind.__annotations__.items()], align=True)


def blank(kind: type, count: int) -> Any:
    return np.zeros(count, dtype_of(kind))


def filled(kind: type, fields: Sequence[Mapping[str, Any]], cells: int) -> Any:
    """Records (cell, entry of `fields`) of floats alone. A value may be an array over the cells."""
    values = [value for each in fields for value in _in_order(kind)(each)]
    table = stacked(values)
    return (table if len(table) == cells else table.repeat(cells, axis=0)).view(dtype_of(kind))


@cache
def _in_order(kind: type) -> Callable[[Mapping[str, Any]], Any]:
    return itemgetter(*kind.__annotations__)
