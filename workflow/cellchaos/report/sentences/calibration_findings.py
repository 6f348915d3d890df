"""How good a calibration is, in plain words."""

import math
from collections.abc import Iterator

from cellchaos.calibration.estimation import Calibrated, Compared, error_text, short_name
from cellchaos.sheets.labels import listed

POOR_VOLTAGE = 0.025  # V
POOR_CAPACITY = 0.02
# A curve is worse than before if it is so by more than these.
_WORSE_VOLTAGE = 0.001  # V
_WORSE_CAPACITY = 0.005
_HYSTERESIS = 0.008  # V


def cautions(result: Calibrated) -> list[str]:
    """The gravest first."""
    return [*_worse(result), *_poor(result)]


def _is_worse(curve: Compared) -> bool:
    in_capacity = abs(curve.after.capacity) - abs(curve.before.capacity)
    in_voltage = curve.after.voltage - curve.before.voltage
    return in_voltage > _WORSE_VOLTAGE or in_capacity > _WORSE_CAPACITY


def _worse(result: Calibrated) -> Iterator[str]:
    for curve in result.curves:
        if curve.is_held_out and _is_worse(curve):
            yield (
                f"The calibrated cell is worse than the original on {short_name(curve.segment)}, "
                f"which was left out: {error_text(curve.after)}, "
                f"against {error_text(curve.before)}. "
                "Do not trust it for such loads, or fit that curve too."
            )


def _poor(result: Calibrated) -> Iterator[str]:
    poor = [
        f"{short_name(curve.segment)} ({error_text(curve.after)})"
        for curve in result.curves
        if curve.after.voltage > POOR_VOLTAGE or math.fabs(curve.after.capacity) > POOR_CAPACITY
    ]
    if poor:
        yield (
            f"The fit is poor on {listed(poor)}. Check each file's temperature and that all are "
            "of one cell, and look in the residuals for what the model lacks."
        )


def coverage(result: Calibrated) -> str:
    return (
        f"The fitted curves keep up at most {result.coverage}. "
        "Beyond that, the cell is an extrapolation."
    )


def findings(result: Calibrated) -> list[str]:
    lines = [
        f"{'Left out' if curve.is_held_out else 'Fitted'}: {short_name(curve.segment)}: "
        f"{error_text(curve.after)} (before: {error_text(curve.before)})"
        for curve in result.curves
    ]
    lines.append(coverage(result))
    if not any(curve.is_held_out for curve in result.curves):
        lines.append("No curve was left out, so nothing shows how well the cell predicts another.")
    return lines
