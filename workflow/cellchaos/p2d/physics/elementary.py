"""The logarithm and the exponential of `Lanes`. Those of the C library take one number."""

import math

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, exponent, mantissa

_LOG_OF_TWO = math.log(2)
_SQUARINGS = 6
_VANISHED = 50.0  # e-folds


@kernel
def log(x: Lanes) -> Lanes:
    """The natural logarithm to 10⁻¹², by the series of 2 artanh s."""
    s = (mantissa(x) - 1) / (mantissa(x) + 1)
    s2 = s * s
    s4 = s2 * s2
    tail = 2 / 9 + 2 / 11 * s2 + 2 / 13 * s4
    series = 2 + 2 / 3 * s2 + (2 / 5 + 2 / 7 * s2) * s4 + tail * (s4 * s4)
    return _LOG_OF_TWO * exponent(x) + s * series


@kernel
def exp_of_minus(x: Lanes) -> Lanes:
    """e⁻ˣ for x ≥ 0 to 10⁻¹¹, by scaling and squaring its Taylor series."""
    y = min(x, _VANISHED) * (1 / 2**_SQUARINGS)
    tail = 1 / 24 + y * (1 / 120 + y * (1 / 720))
    growth = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * tail)))
    for _ in range(_SQUARINGS):
        growth = growth * growth
    return 1 / growth
