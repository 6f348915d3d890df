"""Arrays of records, which compiled code reads and writes by name: `volume.salt`.

A class that lists annotated fields describes a record. It is never instantiated. A record with
`Lanes` is a pack of eight things, and `one` picks a single thing from an array of packs.
"""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from numba import types
from numba.extending import NativeValue, models, register_model, unbox

from cellchaos.p2d.compiling.lanes import LANES, WIDTH, Lanes, built_in

ROWS = 5  # time steps that are remembered
Rows = Annotated[np.ndarray, "a number for each of them"]
LaneRows = Annotated[np.ndarray, "lanes for each of them"]
PROBES = 8  # radii at which the heat of mixing looks into a particle
Probes = Annotated[np.ndarray, "a number for each radius"]

MOST_NODES = 32  # in a particle
Couplings = Annotated[np.ndarray, "a number for each node"]

_PACK = 8 * WIDTH  # bytes, on a multiple of which lanes must lie
_FORMATS: dict[Any, tuple[Any, types.Type]] = {  # for NumPy, and for numba
    float: ("f8", types.float64),
    int: ("u4", types.uint32),
    bool: ("?", types.boolean),
    Rows: (("f8", ROWS), types.NestedArray(types.float64, (ROWS,))),
    Probes: (("f8", PROBES), types.NestedArray(types.float64, (PROBES,))),
    Couplings: (("f8", MOST_NODES), types.NestedArray(types.float64, (MOST_NODES,))),
    Lanes: (("f8", WIDTH), LANES),
    LaneRows: (("f8", (ROWS, WIDTH)), types.NestedArray(LANES, (ROWS,))),
}


@cache
def dtype_of(kind: type) -> np.dtype:
    """Lanes come first, and a pack is filled up, so that in an array all of them are aligned."""
    fields = kind.__annotations__
    in_lanes = [name for name in fields if fields[name] in (Lanes, LaneRows)]
    names = in_lanes + [name for name in fields if name not in in_lanes]
    layout = {"names": names, "formats": [_FORMATS[fields[name]][0] for name in names]}
    if in_lanes:
        size = np.dtype(layout, align=True).itemsize  # type: ignore[call-overload]
        layout["itemsize"] = size + -size % _PACK
    return np.dtype(layout, align=True)  # type: ignore[call-overload]


def blank(kind: type, count: int) -> Any:
    size = count * dtype_of(kind).itemsize
    memory = np.zeros(size + _PACK, np.uint8)
    return memory[-memory.ctypes.data % _PACK :][:size].view(dtype_of(kind))


class _Record(types.Record):
    """Unlike numba's own it may hold lanes, and Python hands it over as an array of one."""

    def __init__(self, members: Mapping[str, tuple[types.Type, int]], size: int) -> None:
        fields: Any = [(name, {"type": t, "offset": at}) for name, (t, at) in members.items()]
        super().__init__(fields, size, aligned=True)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"V{self.size}")


register_model(_Record)(models.RecordModel)


@unbox(_Record)
def _first_record(record: _Record, given: Any, bridge: Any) -> NativeValue:
    records = types.Array(record, 1, "C")
    found = bridge.unbox(records, given)
    data = bridge.context.make_array(records)(bridge.context, bridge.builder, found.value).data
    return NativeValue(data, found.is_error)


def compiled_type(kind: Any) -> types.Type:
    """What an annotation means to numba. A list is an array of records."""
    if kind in _FORMATS:
        return _FORMATS[kind][1]
    if kind is np.ndarray:
        return types.float64[:, ::1]
    if get_origin(kind) is list:
        return types.Array(compiled_type(*get_args(kind)), 1, "C")
    members = {name: compiled_type(each) for name, each in kind.__annotations__.items()}
    if issubclass(kind, tuple):
        return types.BaseTuple.from_types(list(members.values()), kind)
    layout: Any = dtype_of(kind)
    return _Record(
        {name: (t, layout.fields[name][1]) for name, t in members.items()}, layout.itemsize
    )


@built_in
def one(_context: Any, packs: Any, index: Any) -> Any:
    """The thing with this number in an array of packs, as a record of plain numbers."""
    pack = packs.dtype
    members = {name: (types.float64, pack.offset(name)) for name, t in pack.members if t == LANES}

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = context.make_array(packs)(context, builder, values[0]).data
        index = values[1]
        found = builder.gep(data, [builder.udiv(index, index.type(WIDTH))])
        lane = builder.urem(index, index.type(WIDTH))
        numbers = builder.bitcast(found, context.get_value_type(types.float64).as_pointer())
        return builder.bitcast(builder.gep(numbers, [lane]), data.type)

    return _Record(members, pack.size)(packs, types.intp), emit
