"""The model's error on a measured segment: rms voltage, capacity, and unmodelled hysteresis."""

import math
from typing import NamedTuple

import numpy as np

from cellchaos.calibration.segment_simulator import Modelled, SegmentSimulator
from cellchaos.calibration.segments import Segment
from cellchaos.cell.parameters import Cell

SCORED_SHARE = 0.9  # of a segment that ends empty. The final drop is scored by its charge.
_POINTS = 2000
_HYSTERESIS_CHARGE = 0.01  # of the capacity, over which a cell goes from one branch to the other
_BOTH_BRANCHES = 0.15  # the least standard deviation of the branch, for hysteresis to show


class ModelError(NamedTuple):
    voltage: float  # V, root mean square
    capacity: float  # the model's over the measured, less 1; NaN unless it is a full discharge
    modelled: Modelled
    residuals: np.ndarray  # V, the model's less the measured, at each measured row


def compare(cell: Cell, segment: Segment) -> ModelError:
    simulator = SegmentSimulator.exact(segment)
    modelled = simulator.simulate(cell, simulator.rested(cell, simulator.rest_voltage(cell)))
    residuals = modelled.at(segment.time, modelled.voltage) - segment.voltage
    # Evenly in time, for a cycler logs more rows where the voltage moves fast.
    scored = scored_rows(segment)
    weights = np.gradient(segment.time)[scored]
    rms = math.sqrt(np.average(residuals[scored] ** 2, weights=weights))
    capacity = math.nan
    if segment.gives_capacity:
        capacity = modelled.charge_at(segment.voltage[-1:])[0] / segment.charge[-1] - 1
    return ModelError(rms, capacity, modelled, residuals)


def scored_rows(segment: Segment) -> np.ndarray:
    """Without the first row, which set the start, nor the first of two rows at one time."""
    end = SCORED_SHARE * segment.time[-1] if segment.ends_empty else segment.time[-1]
    is_last_at_its_time = np.r_[np.diff(segment.time) > 0, True]
    is_scored = (segment.time > 0) & (segment.time <= end) & is_last_at_its_time
    return is_scored if is_scored.any() else segment.time > 0


def charging_branch(segment: Segment, capacity: float) -> np.ndarray:
    """From 0 after discharging to 1 after charging, for a cell with hysteresis.

    `capacity` is in Ah.
    """
    moved = np.diff(segment.charge) / (_HYSTERESIS_CHARGE * capacity)
    branch = [0.0]
    for step, kept in zip(moved.tolist(), np.exp(-np.abs(moved)).tolist(), strict=True):
        goal = 1.0 if step < 0 else 0.0
        branch.append(goal + kept * (branch[-1] - goal))
    return np.array(branch)


def hysteresis(segments: list[Segment], errors: list[ModelError], capacity: float) -> float:
    """V by which the measured cell lies higher after charging than the model can, or 0.

    A resistance that is off would also lift the charging rows, so the current is fitted beside it.
    """
    parts = []
    for segment, error in zip(segments, errors, strict=True):
        scored = scored_rows(segment)
        rows = np.column_stack(
            [charging_branch(segment, capacity), segment.current, -error.residuals]
        )
        times = np.linspace(segment.time[scored][0], segment.time[scored][-1], _POINTS)
        parts.append(rows[scored][segment.time[scored].searchsorted(times)])
    branch, current, excess = np.vstack(parts).T
    if branch.std() < _BOTH_BRANCHES:
        return 0.0
    design = np.column_stack([branch, current, np.ones_like(branch)])
    return max(float(np.linalg.lstsq(design, excess)[0][0]), 0.0)
