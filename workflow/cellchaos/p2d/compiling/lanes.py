"""`Lanes`: eight numbers that compiled code treats as one, with the processor's vector unit.

Arithmetic, `abs`, `min`, `max`, `math.sqrt` and `math.copysign` act on each lane, and a plain
number fills all of them. A comparison gives 1 or 0 in each. Where vectors are narrower LLVM splits
them, so every machine does the same sums. (Left to itself, it vectorises no loop as short as ours.)
"""

import inspect
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

WIDTH = 8
Lanes = Annotated[Any, "lanes"]

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS, _INDICES = (ir.VectorType(ir.IntType(size), WIDTH) for size in (64, 32))
_EACH = np.arange(WIDTH)
built_in: Callable[[Any], Any] = intrinsic  # whose callers leave out the first argument


class LanesType(types.Type):
    bitwidth = 64 * WIDTH

    def can_convert_from(self, _context: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Number) else None


LANES = LanesType("lanes")
register_model(LanesType)(partial(models.PrimitiveModel, be_type=_FLOATS))


@lower_cast(types.Number, LanesType)
def _fill(context: Any, builder: Any, kind: types.Number, _lanes: LanesType, number: Any) -> Any:
    number = context.cast(builder, number, kind, types.float64)
    return _pick(builder, 0 * _EACH, builder.insert_element(_FLOATS(None), number, _index(0)))


def _operation(emit: Callable[..., Any], *names: Any, result: Any = LANES) -> Any:
    """Have compiled code run what `emit` builds when it calls one of `names`, or `emit` itself."""

    def signature(*kinds: types.Type) -> Any:
        return result(*[LANES] * len(kinds)) if LANES in kinds else None

    signature.__signature__ = inspect.signature(partial(emit, None))  # type: ignore[attr-defined]
    operands = [LanesType] * len(inspect.signature(signature).parameters)
    for name in names or [emit]:
        type_callable(name)(lambda _context: signature)
        lower_builtin(name, *operands)(lambda _, builder, __, values: emit(builder, *values))
    return emit


def _index(number: int) -> Any:
    return ir.IntType(32)(number)


def _pick(builder: Any, places: Any, first: Any, second: Any = None) -> Any:
    """A vector of the given places, which count on from `first` into `second`."""
    chosen = ir.VectorType(ir.IntType(32), len(places))(np.asarray(places).tolist())
    return builder.shuffle_vector(first, second or first.type(None), chosen)


def _call(name: str, builder: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, operands)


def _compare(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, a, b), _FLOATS(1.0), _FLOATS(None))


def _winner(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _fold(builder: Any, join: Callable[[Any, Any], Any], x: Any) -> Any:
    while x.type.count > 1:
        half = x.type.count // 2
        x = join(_pick(builder, _EACH[:half], x), _pick(builder, half + _EACH[:half], x))
    return builder.extract_element(x, _index(0))


_operation(lambda builder, a, b: builder.fadd(a, b), operator.add, operator.iadd)
_operation(lambda builder, a, b: builder.fsub(a, b), operator.sub, operator.isub)
_operation(lambda builder, a, b: builder.fmul(a, b), operator.mul, operator.imul)
_operation(lambda builder, a, b: builder.fdiv(a, b), operator.truediv)
_operation(lambda builder, x: builder.fneg(x), operator.neg)
_operation(lambda builder, x: _call("fabs", builder, x), abs)
_operation(lambda builder, x: _call("sqrt", builder, x), math.sqrt)
_operation(lambda builder, x, sign: _call("copysign", builder, x, sign), math.copysign)
_operation(partial(_winner, ">"), max)
_operation(partial(_winner, "<"), min)
_operation(partial(_compare, ">"), operator.gt)
_operation(partial(_compare, "<"), operator.lt)
_operation(partial(_compare, "=="), operator.eq)


@_operation
def where(builder: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where the condition is not 0, and else `b`."""
    return builder.select(builder.fcmp_unordered("!=", condition, _FLOATS(None)), a, b)


@partial(_operation, result=types.float64)
def total(builder: Any, x: Any) -> Any:
    return _fold(builder, builder.fadd, x)


@partial(_operation, result=types.float64)
def largest(builder: Any, x: Any) -> Any:
    return _fold(builder, partial(_winner, ">", builder), x)


@_operation
def running_total(builder: Any, before: Any, x: Any) -> Any:
    """The sum of the lanes up to each one, counted on from the last lane of `before`."""
    for distance in (1, 2, 4):
        x = builder.fadd(x, _pick(builder, WIDTH - distance + _EACH, _FLOATS(None), x))
    return builder.fadd(x, _pick(builder, [WIDTH - 1] * WIDTH, before))


@_operation
def on_the_left(builder: Any, before: Any, x: Any) -> Any:
    """Each lane's left neighbour. That of the first is the last lane of `before`."""
    return _pick(builder, WIDTH - 1 + _EACH, before, x)


@_operation
def on_the_right(builder: Any, x: Any, after: Any) -> Any:
    return _pick(builder, 1 + _EACH, x, after)


@_operation
def whole_part(builder: Any, x: Any) -> Any:
    return builder.sitofp(builder.fptosi(x, _INDICES), _FLOATS)


def _power_of_two(builder: Any, x: Any) -> Any:
    excess = builder.sub(builder.bitcast(x, _BITS), _BITS(np.sqrt(0.5).view(np.int64).item()))
    return builder.ashr(excess, _BITS(52))


@_operation
def exponent(builder: Any, x: Any) -> Any:
    """x = mantissa · 2^exponent, with the mantissa between √½ and √2."""
    return builder.sitofp(builder.trunc(_power_of_two(builder, x), _INDICES), _FLOATS)


@_operation
def mantissa(builder: Any, x: Any) -> Any:
    power = builder.shl(_power_of_two(builder, x), _BITS(52))
    return builder.bitcast(builder.sub(builder.bitcast(x, _BITS), power), _FLOATS)


@built_in
def in_each_lane(_context: Any, _number: Any) -> Any:
    return LANES(LANES), lambda _context, _builder, _signature, values: values[0]


@built_in
def rows_at(_context: Any, table: Any, first: Any, position: Any) -> Any:
    """The four columns of `table[first + int(position)]`. Whole rows load faster than a gather."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = ir.VectorType(ir.DoubleType(), 4)
        data = context.make_array(table)(context, builder, values[0]).data
        start = builder.gep(builder.bitcast(data, row.as_pointer()), [values[1]])
        places = builder.fptosi(values[2], _INDICES)
        offsets = [builder.extract_element(places, _index(lane)) for lane in range(WIDTH)]
        parts = [builder.load(builder.gep(start, [offset]), align=8) for offset in offsets]
        while len(parts) > 2:
            joined = np.arange(2 * parts[0].type.count)
            parts = [_pick(builder, joined, *parts[k : k + 2]) for k in range(0, len(parts), 2)]
        columns = [_pick(builder, 4 * _EACH + column, *parts) for column in range(4)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(LANES, 4)(table, types.intp, position), emit
