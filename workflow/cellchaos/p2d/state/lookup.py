"""Material curves as cubic splines on even grids, so that one compiled kernel serves every cell."""

import numpy as np

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, rows_at, whole_part
from cellchaos.p2d.state.system import Spline

_JUST_INSIDE = 1e-9  # of an interval


@kernel
def look_up(cubics: np.ndarray, spline: Spline, x: Lanes) -> tuple[Lanes, Lanes]:
    """The curve's value and slope at x. Beyond the table it keeps its last value."""
    if spline.intervals == 1:
        return cubics[spline.first, 3], 0.0
    position = max(0.0, x * spline.density)  # NaN lands on 0
    position = min(spline.intervals - _JUST_INSIDE, position)
    a, b, c, d = rows_at(cubics, spline.first, position)
    s = position - whole_part(position)
    value = ((a * s + b) * s + c) * s + d
    slope = ((3 * a * s + 2 * b) * s + c) * spline.density
    return value, slope
