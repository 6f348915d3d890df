"""Material curves as cubic splines on even grids, so that one compiled kernel serves every cell."""

from functools import lru_cache

import numpy as np

from cellchaos.cell.curves import Curve, Points, evaluate
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.lanes import Lanes, rows_at, whole_part
from cellchaos.p2d.system import Spline

INTERVALS = 8192
_LARGEST = 1e3  # V, S/m or m²/s: far beyond any material, and where a pole is cut off


@lru_cache(maxsize=32)
def tabulate(curve: Curve, span: float, positive: bool) -> np.ndarray:
    """The cubics (interval, 4) for x from 0 to `span`."""
    if isinstance(curve, float):
        return np.array([[0.0, 0.0, 0.0, curve]])
    x = np.linspace(0, span, INTERVALS + 1)
    y = evaluate(curve, x)
    known = np.isfinite(y)
    y = np.clip(np.interp(x, x[known], y[known]), -_LARGEST, _LARGEST)
    if positive:  # fits go negative outside their range, where the material all but stops
        y = np.maximum(y, 1e-6 * np.median(y[y > 0]))
        if isinstance(curve, Points):  # but a table's last slope says little of what lies far out
            y = np.where(x > curve.x[-1], np.maximum(y, curve.y[-1] / 2), y)
    # Hermite cubics whose slopes are harmonic means: they never overshoot, even beside a pole.
    rise = np.diff(y)
    before, after = np.r_[rise[0], rise], np.r_[rise, rise[-1]]
    agree = before * after > 0
    slope = np.divide(2 * before * after, before + after, out=np.zeros_like(y), where=agree)
    left, right = slope[:-1], slope[1:]
    return np.column_stack([left + right - 2 * rise, 3 * rise - 2 * left - right, left, y[:-1]])


@kernel
def look_up(cubics: np.ndarray, spline: Spline, x: Lanes) -> tuple[Lanes, Lanes]:
    """The curve's value and slope at x. Beyond the table it keeps its last value."""
    if spline.intervals == 1:
        return cubics[spline.first, 3], 0.0
    position = min(spline.intervals - 1e-9, max(0.0, x * spline.density))  # NaN lands on 0
    (a, b, c, d), s = rows_at(cubics, spline.first, position), position - whole_part(position)
    return ((a * s + b) * s + c) * s + d, ((3 * a * s + 2 * b) * s + c) * spline.density
