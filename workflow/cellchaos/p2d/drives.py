"""Between a step as it is written and as the solver takes it: its limits, and how it ended."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellchaos.p2d import stepping
from cellchaos.p2d.system import BY_CURRENT, BY_POWER, BY_VOLTAGE, Drive
from cellchaos.protocol.columns import VOLTAGE
from cellchaos.protocol.steps import Load, Step

LONGEST = 86_400.0  # s, for a hold or a rest that is given no time


class Ratings(NamedTuple):
    one_c: float  # A/m²
    lowest: float  # V
    highest: float
    charge: float  # about what the cell holds, C/m²
    area: float  # m²

    def per_area(self, load: Load) -> float:
        return load.amount * self.one_c if load.unit == "C" else load.amount / self.area


@lru_cache(maxsize=64)  # the cells of a batch seldom differ in their ratings
def drive_for(step: Step, cell: Ratings) -> Drive:
    seconds, end_voltage, end_current, current_way = step.seconds, math.inf, math.inf, 1e9
    if step.is_hold or step.is_rest:
        control, target = BY_VOLTAGE if step.is_hold else BY_CURRENT, step.load.amount
        seconds = LONGEST if seconds is None else seconds
        voltage_way, scale = 0.0, seconds if step.is_rest else cell.charge / cell.one_c
    else:
        control = BY_POWER if step.load.unit == "W" else BY_CURRENT
        target = cell.per_area(step.load)
        seconds = math.inf if seconds is None else seconds
        end_voltage, voltage_way = (cell.lowest, -1.0) if target > 0 else (cell.highest, 1.0)
        scale = cell.charge / abs(target) * (cell.lowest if control == BY_POWER else 1)
    if step.until_current:
        # A current rises only as the voltage falls under a constant power.
        end_current = cell.per_area(step.until_current)
        current_way = 1.0 if control == BY_POWER and target > 0 else -1.0
    scale = min(scale, 2 * seconds) or 1.0
    end_voltage = step.until_voltage or end_voltage
    return Drive(
        control, target, seconds, end_voltage, voltage_way, end_current, current_way, scale
    )


def ending(step: Step, cell: Ratings, outcome: int, rows: np.ndarray) -> str | None:
    """One of `run.ENDINGS`, or None where the solver has failed."""
    if outcome == stepping.AT_TIME:
        return "time limit" if step.seconds is None else "time"
    if outcome == stepping.AT_VOLTAGE and not step.until_voltage:
        return "voltage limit"
    if outcome in (stepping.AT_VOLTAGE, stepping.AT_CURRENT):
        reached = "voltage" if outcome == stepping.AT_VOLTAGE else "current"
        return reached if len(rows) > 1 else "already met"
    if outcome != stepping.OUT_OF_STEPS and step.load.unit == "W" and step.load.amount > 0:
        return "power limit"
    if outcome == stepping.STALLED and not cell.lowest <= rows[-1, VOLTAGE] <= cell.highest:
        return "exhausted"
    return None
