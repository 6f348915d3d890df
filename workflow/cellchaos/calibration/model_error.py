"""By how much a cell misses a measured stretch."""

import math
from typing import NamedTuple

import numpy as np

from cellchaos.calibration.segment_simulator import Modelled, SegmentSimulator
from cellchaos.calibration.segments import Segment
from cellchaos.cell.parameters import Cell

JUDGED_SHARE = 0.9  # of a stretch that ends empty. The final drop is judged by its charge.
_POINTS = 2000
_HYSTERESIS_CHARGE = 0.01  # of the capacity, over which a cell goes from one branch to the other
_BOTH_BRANCHES = 0.15  # the least standard deviation of the branch, for hysteresis to show


class ModelError(NamedTuple):
    voltage: float  # V, root mean square
    capacity: float  # the model's over the measured, less 1; NaN unless it is a full discharge
    modelled: Modelled
    residuals: np.ndarray  # V, the model's less the measured, at each measured row


def compare(cell: Cell, stretch: Segment) -> ModelError:
    follower = SegmentSimulator.exact(stretch)
    modelled = follower.follow(cell, follower.rested(cell, follower.rest_voltage(cell)))
    residuals = modelled.at(stretch.time, modelled.voltage) - stretch.voltage
    # Evenly in time, for a cycler logs more rows where the voltage moves fast.
    judged = judged_rows(stretch)
    weights = np.gradient(stretch.time)[judged]
    rms = math.sqrt(np.average(residuals[judged] ** 2, weights=weights))
    capacity = math.nan
    if stretch.gives_capacity:
        capacity = modelled.charge_at(stretch.voltage[-1:])[0] / stretch.charge[-1] - 1
    return ModelError(rms, capacity, modelled, residuals)


def judged_rows(stretch: Segment) -> np.ndarray:
    """Without the first row, which set the start, nor the first of two rows at one time."""
    end = JUDGED_SHARE * stretch.time[-1] if stretch.ends_empty else stretch.time[-1]
    is_last_at_its_time = np.r_[np.diff(stretch.time) > 0, True]
    is_judged = (stretch.time > 0) & (stretch.time <= end) & is_last_at_its_time
    return is_judged if is_judged.any() else stretch.time > 0


def charging_branch(stretch: Segment, capacity: float) -> np.ndarray:
    """From 0 after discharging to 1 after charging, for a cell with hysteresis.

    `capacity` is in Ah.
    """
    moved = np.diff(stretch.charge) / (_HYSTERESIS_CHARGE * capacity)
    branch = [0.0]
    for step, kept in zip(moved.tolist(), np.exp(-np.abs(moved)).tolist(), strict=True):
        goal = 1.0 if step < 0 else 0.0
        branch.append(goal + kept * (branch[-1] - goal))
    return np.array(branch)


def hysteresis(stretches: list[Segment], misses: list[ModelError], capacity: float) -> float:
    """V by which the measured cell lies higher after charging than the model can, or 0.

    A resistance that is off would also lift the charging rows, so the current is fitted beside it.
    """
    parts = []
    for stretch, miss in zip(stretches, misses, strict=True):
        judged = judged_rows(stretch)
        rows = np.column_stack(
            [charging_branch(stretch, capacity), stretch.current, -miss.residuals]
        )
        times = np.linspace(stretch.time[judged][0], stretch.time[judged][-1], _POINTS)
        parts.append(rows[judged][stretch.time[judged].searchsorted(times)])
    branch, current, excess = np.vstack(parts).T
    if branch.std() < _BOTH_BRANCHES:
        return 0.0
    design = np.column_stack([branch, current, np.ones_like(branch)])
    return max(float(np.linalg.lstsq(design, excess)[0][0]), 0.0)
