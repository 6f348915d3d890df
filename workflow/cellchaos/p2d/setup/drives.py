"""Between a step as it is written and as the solver takes it: its limits, and how it ended."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellchaos.p2d.state import system
from cellchaos.p2d.state.system import BY_CURRENT, BY_POWER, BY_VOLTAGE, Drive
from cellchaos.protocol.loads import Current, Power, Profile, Rate, Size, Steady, Voltage
from cellchaos.protocol.recorded import VOLTAGE
from cellchaos.protocol.steps import Step

LONGEST_WAIT = 86_400.0  # s, for a hold or a rest that is given no time
_CONTROLS = {Rate: BY_CURRENT, Current: BY_CURRENT, Power: BY_POWER, Voltage: BY_VOLTAGE}


class Ratings(NamedTuple):
    size: Size
    lowest: float  # V
    highest: float
    charge: float  # about what the cell holds, C/m²


def needs_voltage_before(step: Step) -> bool:
    """Whether only the voltage before the step tells from which side it comes to its end."""
    return bool(step.until_voltage) and not step.voltage_side and not step.written_direction


@lru_cache(maxsize=64)  # the cells of a batch seldom differ in their ratings
def drive_for(step: Step, cell: Ratings) -> Drive:
    """A rest or a profile that ends at a voltage must say on which side."""
    load = step.load
    seconds = _seconds(step)
    if isinstance(load, Profile):
        control = _CONTROLS[load.kind]
        target = load.kind(1.0).per_area(cell.size)
        time_scale = seconds
    else:
        control = _CONTROLS[type(load)]
        target = load.per_area(cell.size)
        time_scale = min(_duration(step, load, cell), 2 * seconds) or 1.0
    return Drive(
        control, target, seconds, *_voltages(step, cell), *_currents(step, cell), time_scale
    )


def _seconds(step: Step) -> float:
    if isinstance(step.load, Profile):
        return min(step.seconds or math.inf, step.load.duration)
    if step.seconds is not None:
        return step.seconds
    return LONGEST_WAIT if step.is_hold or step.is_rest else math.inf


def _duration(step: Step, load: Steady, cell: Ratings) -> float:
    """About how long it would take, were it given no time."""
    if step.is_rest:
        return _seconds(step)
    if step.is_hold:
        return cell.charge / cell.size.one_c
    duration = cell.charge / abs(load.per_area(cell.size))
    return duration * cell.lowest if isinstance(load, Power) else duration


def _voltages(step: Step, cell: Ratings) -> tuple[float, float]:
    """The lowest and the highest. A step's own voltage takes the place of the cell's limit."""
    can_fall = step.is_profile or step.written_direction == 1
    lowest = cell.lowest if can_fall else -math.inf
    highest = cell.highest if step.may_charge else math.inf
    if not step.until_voltage:
        return lowest, highest
    if step.voltage_side == "<" or step.written_direction == 1:
        return step.until_voltage, highest
    return lowest, step.until_voltage


def _currents(step: Step, cell: Ratings) -> tuple[float, float]:
    """The least and the most, or 0."""
    if not step.until_current:
        return 0.0, 0.0
    current = step.until_current.per_area(cell.size)
    # Unless the step says so, a current rises only as the voltage falls under a constant power.
    rises = step.current_side == ">" or (not step.current_side and step.written_direction == 1)
    return (0.0, current) if rises else (current, 0.0)


def ending(step: Step, cell: Ratings, outcome: int, rows: np.ndarray) -> str | None:
    """One of `run.ENDINGS`, or None where the solver has failed."""
    if outcome == system.AT_TIME:
        return "time limit" if step.seconds is None and not step.is_profile else "time"
    if outcome == system.AT_VOLTAGE and not _is_own_voltage(step, cell, rows[-1, VOLTAGE]):
        return "voltage limit"
    if outcome in (system.AT_VOLTAGE, system.AT_CURRENT):
        reached = "voltage" if outcome == system.AT_VOLTAGE else "current"
        return reached if len(rows) > 1 else "already met"
    draws_power = drive_for(step, cell).control == BY_POWER and step.written_direction != -1
    if draws_power and outcome != system.OUT_OF_STEPS:
        return "power limit"
    if outcome == system.STALLED and not cell.lowest <= rows[-1, VOLTAGE] <= cell.highest:
        return "exhausted"
    return None


def _is_own_voltage(step: Step, cell: Ratings, voltage: float) -> bool:
    """A profile with a voltage of its own can still meet the cell's limit on the other side."""
    if not step.until_voltage or not step.is_profile:
        return bool(step.until_voltage)
    lowest, highest = _voltages(step, cell)
    nearer = lowest if voltage - lowest < highest - voltage else highest
    return nearer == step.until_voltage
