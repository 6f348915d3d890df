"""The process capability indices Cp and Cpk (Kane 1986)."""

import math


def cpk(mean: float, std: float, limits: tuple[float, float]) -> float:
    """The distance from the mean to the nearer limit, over three standard deviations."""
    distance = float(min(mean - limits[0], limits[1] - mean))
    return distance / (3 * std) if std else math.copysign(math.inf, distance)


def cp(std: float, limits: tuple[float, float]) -> float:
    """The distance between the limits, over six standard deviations. It needs both."""
    width = limits[1] - limits[0]
    if not math.isfinite(width):
        return math.nan
    return width / (6 * std) if std else math.inf
