"""Material curves as cubic splines on even grids, so that one compiled kernel serves every cell."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellchaos.cell.curves import Curve, evaluate
from cellchaos.p2d.jit import kernel

INTERVALS = 8192
_LARGEST = 1e3  # V, S/m or m²/s: far beyond any material, and where a pole is cut off


class Table(NamedTuple):
    cubics: np.ndarray  # (interval, 4), highest power first, in the position within the interval
    density: float  # intervals per unit of x
    factor: float  # multiplies every value


def tabulate(curve: Curve, span: float, factor: float, positive: bool = False) -> Table:
    """The curve times a factor, for x from 0 to `span`."""
    if isinstance(curve, float):
        return Table(np.array([[0.0, 0.0, 0.0, curve]]), 1 / span, factor)
    return Table(_cubics(curve, span, positive), INTERVALS / span, factor)


def add(first: Table, second: Table) -> Table:
    """The sum of two tables of the same span."""
    cubics = first.factor * first.cubics + second.factor * second.cubics
    return Table(cubics, max(first.density, second.density), 1.0)


@lru_cache(maxsize=32)
def _cubics(curve: Curve, span: float, positive: bool) -> np.ndarray:
    x = np.linspace(0, span, INTERVALS + 1)
    y = evaluate(curve, x)
    known = np.isfinite(y)
    y = np.clip(np.interp(x, x[known], y[known]), -_LARGEST, _LARGEST)
    if positive:  # fits go negative outside their range, where the material all but stops
        y = np.maximum(y, 1e-6 * np.median(y[y > 0]))
    # Hermite cubics whose slopes are harmonic means: they never overshoot, even beside a pole.
    rise = np.diff(y)
    before, after = np.r_[rise[0], rise], np.r_[rise, rise[-1]]
    agree = before * after > 0
    slope = np.divide(2 * before * after, before + after, out=np.zeros_like(y), where=agree)
    left, right = slope[:-1], slope[1:]
    return np.column_stack([left + right - 2 * rise, 3 * rise - 2 * left - right, left, y[:-1]])


@kernel
def look_up(table: Table, x: float) -> tuple[float, float]:
    """The curve's value and slope at x. Beyond the table it keeps its last value."""
    intervals = table.cubics.shape[0]
    position = x * table.density
    position = min(position, intervals - 1e-9) if position > 0 else 0.0  # NaN lands on 0
    index = np.uint32(position)  # unsigned, which spares the test for a negative index
    s = position - index
    a, b = table.cubics[index, 0], table.cubics[index, 1]
    c, d = table.cubics[index, 2], table.cubics[index, 3]
    value = ((a * s + b) * s + c) * s + d
    slope = ((3 * a * s + 2 * b) * s + c) * table.density
    return table.factor * value, table.factor * slope


@kernel
def look_up_all(table: Table, x: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> None:
    if table.cubics.shape[0] == 1:
        constant, _ = look_up(table, 0.0)
        for i in range(values.size):
            values[i], slopes[i] = constant, 0.0
    else:
        for i in range(values.size):
            values[i], slopes[i] = look_up(table, x[i])
