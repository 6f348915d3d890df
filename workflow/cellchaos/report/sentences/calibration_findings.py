"""How good a calibration is, in plain words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cellchaos.calibration.estimation import Calibrated, Compared
from cellchaos.calibration.legs import Leg
from cellchaos.calibration.segments import Segment, moved_each_way
from cellchaos.calibration.summary import error_text, short_name
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.sheets.labels import listed
from cellchaos.uq.confidence_level import Z_95

# Errors in voltage (V) and in capacity.
_GOOD = (0.015, 0.015)
_FAIR = (0.025, 0.025)
_WORSE = (0.001, 0.005)  # than before
_MOST_SCATTER = 0.05  # of the capacity, that can pass for fair
_PULSED = 1.5  # the largest rate over the sustained one
_POOR_ANODE = 0.008  # V
_NOTABLE_SCATTER = 0.007  # of the capacity
_NOTABLE_WARMING = 2.0  # K
_MUCH_CHARGE = 0.2  # of the capacity
_SLOW = 0.45  # C, below which a rate is written as a fraction
_AT_REST = 0.01  # of the largest current
_MOST_LEGS_NAMED = 3


def verdict(result: Calibrated) -> str:
    """How good, in one sentence. A cell that fails any curve is not called good for the others."""
    left_out = [curve for curve in result.curves if curve.is_held_out]
    judged = left_out or result.curves
    if _is_within(result.curves, _GOOD):
        grade = "Good"
    elif _is_within(result.curves, _fair(result)):
        grade = "Fair"
    elif any(_is_within([curve], _fair(result)) for curve in judged):
        grade = "Poor for some loads"
    else:
        grade = "Poor"
    text = f"{grade}, {_range(result)}: "
    text += f"the cell follows the fitted curves {_bounds(result, False)}"
    if left_out:
        return f"{text}, and predicts those left out {_bounds(result, True)}."
    return f"{text}. None was left out, so nothing shows how well it predicts."


def _fair(result: Calibrated) -> tuple[float, float]:
    """The mean cell cannot be nearer to each of several cells than they are to one another."""
    voltage, capacity = _FAIR
    return voltage, float(np.fmax(capacity, min(Z_95 * result.capacity_scatter, _MOST_SCATTER)))


def _range(result: Calibrated) -> str:
    fitted = [curve.segment for curve in result.curves if not curve.is_held_out]
    peak = max(np.abs(segment.current).max() / segment.rated for segment in fitted)
    pulses = f" and for pulses up to {peak:.2g}C" if peak > _PULSED * result.coverage.rate else ""
    part = "" if result.spans_range else ", over a part of the charge"
    return f"up to {result.coverage}{pulses}{part}"


def _is_within(curves: Sequence[Compared], bounds: tuple[float, float]) -> bool:
    voltage, capacity = bounds
    return all(
        curve.after.voltage <= voltage and not abs(curve.after.capacity) > capacity
        for curve in curves
    )


def _bounds(result: Calibrated, is_held_out: bool) -> str:
    errors = [curve.after for curve in result.curves if curve.is_held_out == is_held_out]
    voltages = [error.voltage for error in errors if error.modelled]
    capacities = [abs(error.capacity) for error in errors if math.isfinite(error.capacity)]
    if not voltages:
        return "not at all"
    text = f"within {math.ceil(1000 * max(voltages))} mV"
    if capacities:
        text += f" and {math.ceil(1000 * max(capacities)) / 10:g}% in capacity"
    if len(voltages) < len(errors):
        text += f", but for {len(errors) - len(voltages)} on which the solver failed"
    return text


def scope(result: Calibrated) -> Iterator[str]:
    """What the fitted curves did not show, and what it takes to get them from the cell again."""
    fitted = [curve.segment for curve in result.curves if not curve.is_held_out]
    discharged, charged = moved_each_way(fitted)
    beyond = "A higher rate for five minutes or more, or another temperature, is an extrapolation"
    if charged < _MUCH_CHARGE:
        beyond += ", and so is a charge"
    elif discharged < _MUCH_CHARGE:
        beyond += ", and so is a discharge"
    yield f"{beyond}."
    if not result.spans_range:
        yield "No curve runs from full to empty, so the capacity is inferred, and may be far off."
    if not any(map(_shows_plating_margin, fitted)):
        yield "No charge has a third electrode to its end, so the plating margin stays uncertain."
    if result.capacity_scatter > _NOTABLE_SCATTER:
        yield (
            f"The files differ in capacity by about {result.capacity_scatter:.1%}, which is taken "
            "as scatter between cells. The calibrated cell is their mean."
        )
    yield from _heat(result)


def _shows_plating_margin(segment: Segment) -> bool:
    """The margin is least where the charging cell's voltage is highest."""
    is_charging = segment.current < -_AT_REST * np.abs(segment.current).max()
    if segment.anode_potential is None or not is_charging.any():
        return False
    highest = np.argmax(np.where(is_charging, segment.voltage, -np.inf))
    return bool(np.isfinite(segment.anode_potential[highest]))


def _heat(result: Calibrated) -> Iterator[str]:
    fitted = [curve for curve in result.curves if not curve.is_held_out]
    warming = max(curve.after.warming for curve in fitted)
    if result.has_heat and warming > _NOTABLE_WARMING:
        is_logged = any(curve.segment.temperature is not None for curve in fitted)
        how = "" if is_logged else ", as inferred from its voltage,"
        yield (
            f"The cell warms{how} by up to {warming:.0f} K. To simulate it on this rig, give a "
            f"test `heat_transfer: {result.cell.thermal.heat_transfer:.3g}`. Without that, a test "
            "keeps the cell at one temperature."
        )


def cautions(result: Calibrated) -> list[str]:
    """The gravest first."""
    found = [*_worse(result), *_poor(result)]
    for curve in result.curves:
        if curve.after.anode_potential > _POOR_ANODE:
            found.append(
                f"The anode's potential in {short_name(curve.segment)} is missed by "
                f"{1000 * curve.after.anode_potential:.0f} mV rms, so do not trust the plating "
                "margin. Check the reference electrode."
            )
    if not result.has_converged:
        found.append("The search stopped short of its optimum, so the intervals are rough.")
    return found


def _is_worse(curve: Compared) -> bool:
    """Beyond the scatter that the cell owns up to, if the voltage is better."""
    in_voltage = curve.after.voltage - curve.before.voltage
    in_capacity = abs(curve.after.capacity) - abs(curve.before.capacity)
    is_unforeseen = not abs(curve.after.capacity) < min(Z_95 * curve.capacity_std, _GOOD[1])
    return in_voltage > _WORSE[0] or (in_capacity > _WORSE[1] and is_unforeseen)


def _worse(result: Calibrated) -> Iterator[str]:
    for curve in result.curves:
        if curve.is_held_out and _is_worse(curve):
            yield (
                f"The calibrated cell is worse than the original on {short_name(curve.segment)}, "
                f"which was left out: {error_text(curve.after)}, "
                f"against {error_text(curve.before)}.{_gives_up(curve)} "
                "Do not trust it for such loads, or fit that curve too."
            )


def _gives_up(curve: Compared) -> str:
    if curve.after.followed < 1:
        return f" It runs out of voltage after {curve.after.followed:.0%} of that load."
    return ""


def _poor(result: Calibrated) -> Iterator[str]:
    cures = {
        False: (
            "The fit is poor on {}. Check each file's temperature and that all are of one kind of "
            "cell, and look in the residuals for what the model lacks."
        ),
        True: "The prediction is poor on {}. Fit such a curve too, if the cell is to hold for it.",
    }
    for is_held_out, text in cures.items():
        poor = [
            f"{short_name(curve.segment)} ({error_text(curve.after)})"
            for curve in result.curves
            if curve.is_held_out == is_held_out
            and not _is_within([curve], _fair(result))
            and not (is_held_out and _is_worse(curve))
        ]
        if poor:
            yield text.format(listed(poor))


def load_text(segment: Segment) -> str:
    """As in 'charge at C/3 to 4.2 V and hold, at 25 °C'."""
    loads = [text for leg in segment.legs if (text := _leg_text(segment, leg))]
    if len(loads) > _MOST_LEGS_NAMED:
        loads = [
            f"{len(loads)} loads of up to {_rate_text(np.abs(segment.current).max(), segment)}"
        ]
    return f"{', then '.join(loads)}, at {segment.ambient - ZERO_CELSIUS:z.0f} °C"


def _leg_text(segment: Segment, leg: Leg) -> str:
    if leg.limit is not None:
        text = f"{'discharge' if leg.sign > 0 else 'charge'} at {_rate_text(leg.current, segment)}"
        return f"{text} to {leg.limit:.3g} V{' and hold' if leg.has_hold else ''}"
    current = segment.current[leg.first + 1 : leg.last + 1]
    moved = segment.moved[leg.last] - segment.moved[leg.first]
    if moved < _AT_REST * segment.moved[-1]:
        return ""
    least = _AT_REST * np.abs(segment.current).max()
    ways = [
        way for way, sign in (("discharge", 1), ("charge", -1)) if (sign * current > least).any()
    ]
    return f"{' and '.join(ways)} at up to {_rate_text(np.abs(current).max(), segment)}"


def _rate_text(current: float, segment: Segment) -> str:
    rate = abs(current) / segment.rated
    return f"C/{1 / rate:.0f}" if 0 < rate < _SLOW else f"{rate:.2g}C"


def findings(result: Calibrated) -> list[str]:
    lines = [
        f"{'Left out' if curve.is_held_out else 'Fitted'}: {short_name(curve.segment)}: "
        f"{error_text(curve.after)} (before: {error_text(curve.before)})"
        for curve in result.curves
    ]
    return [verdict(result), *lines, *scope(result)]
