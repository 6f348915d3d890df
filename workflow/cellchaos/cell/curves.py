"""A material curve: a number, an expression in `x`, or a table of points."""

import math
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from cellchaos.cell import expressions
from cellchaos.errors import excerpt

MAX_CONCENTRATION = 16384.0  # mol/m³, up to which the electrolyte's curves are used
_TABLE_POINTS = 2001  # for an expression that has to become a table


class _Columns(NamedTuple):
    x: tuple[float, ...]
    y: tuple[float, ...]


class Points(_Columns):
    """A curve through points of rising x, joined by straight lines."""

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        """Kept, for a table is a key of several caches, and may have thousands of points."""
        return self._hash

    @cached_property
    def arrays(self) -> np.ndarray:
        return np.array([self.x, self.y])


def as_curve(value: Any) -> float | str | Points:
    if isinstance(value, Points):
        return value
    if isinstance(value, dict):
        return _as_points(value)
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            return expressions.checked(value)
    with suppress(TypeError, OverflowError):
        if not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise ValueError(f"is {excerpt(value)}. Give a number, an expression in x, or lists x and y.")


def _as_points(table: dict[str, Any]) -> Points:
    x = table.get("x")
    y = table.get("y")
    if isinstance(x, list) and isinstance(y, list) and len(x) != len(y):
        raise ValueError(
            f"a table needs as many y as x, but x has {len(x)} values and y has {len(y)}."
        )
    try:
        points = np.array([table["x"], table["y"]], dtype=float)
    except (KeyError, TypeError, ValueError):
        points = np.empty(0)
    if len(table) != 2 or points.ndim != 2 or points.shape[1] < 2 or not np.isfinite(points).all():
        raise ValueError(
            "a table needs two equally long lists of numbers, x and y, of two or more."
        )
    x, y = np.unique(points, axis=1)
    repeated = x[1:][np.diff(x) == 0]
    if repeated.size:
        raise ValueError(f"the table has two values at x = {repeated[0]:g}. Keep one.")
    return Points(tuple(x.tolist()), tuple(y.tolist()))


def as_written(curve: float | str | Points) -> Any:
    """As a file holds it."""
    return {"x": list(curve.x), "y": list(curve.y)} if isinstance(curve, Points) else curve


Curve = Annotated[
    float | str | Points,
    PlainValidator(as_curve),
    PlainSerializer(lambda curve: curve._asdict() if isinstance(curve, Points) else curve),
]


def evaluate(curve: Curve, x: np.ndarray) -> np.ndarray:
    """The curve's values at x. A table continues along its first and last segments."""
    if isinstance(curve, str):
        return expressions.evaluate(curve, x)
    if isinstance(curve, Points):
        knots, values = curve.arrays
        first_slope, last_slope = (np.diff(values) / np.diff(knots))[[0, -1]]
        below = first_slope * np.minimum(x - knots[0], 0)
        above = last_slope * np.maximum(x - knots[-1], 0)
        return np.interp(x, knots, values) + below + above
    return np.full(np.shape(x), curve)


@lru_cache(maxsize=256)
def value_at(curve: Curve, x: float) -> float:
    return float(evaluate(curve, np.array(x)))


def levelled_off(curve: Curve, end: float) -> Curve:
    """A table of a positive property, continued to `end`.

    Its last slope says little of what lies far out, so it falls to half its last value at most.
    """
    if not isinstance(curve, Points) or curve.x[-1] >= end or curve.y[-1] >= curve.y[-2]:
        return curve
    half = curve.y[-1] / 2
    fall = (curve.y[-2] - curve.y[-1]) / (curve.x[-1] - curve.x[-2])
    halved_at = curve.x[-1] + half / fall
    if not curve.x[-1] < halved_at < end:
        return curve
    return Points((*curve.x, halved_at, end), (*curve.y, half, half))


def midway(first: Curve, second: Curve) -> Curve:
    """The mean of two curves of the stoichiometry."""
    knots = [curve.x for curve in (first, second) if isinstance(curve, Points)]
    if not knots:
        return as_curve(f"(({first}) + ({second})) / 2")
    if isinstance(first, str) or isinstance(second, str):
        knots.append(tuple(np.linspace(0, 1, _TABLE_POINTS)))
    x = np.unique(np.concatenate(knots))
    y = (evaluate(first, x) + evaluate(second, x)) / 2
    known = np.isfinite(y)
    return Points(tuple(x[known].tolist()), tuple(y[known].tolist()))


def times(curve: Curve, factor: float) -> Curve:
    if factor == 1:
        return curve
    if isinstance(curve, str):
        return f"{factor!r} * ({curve})"
    if isinstance(curve, Points):
        return Points(curve.x, tuple(factor * y for y in curve.y))
    return factor * curve
