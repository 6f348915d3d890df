"""The model's error on a measured segment: in rms voltage, and in capacity."""

import math
from typing import NamedTuple

import numpy as np

from cellchaos.calibration.segment_simulator import (
    ANODE_POTENTIAL,
    CHARGE,
    TEMPERATURE,
    TIME,
    VOLTAGE,
    Modelled,
    SegmentSimulator,
)
from cellchaos.calibration.segments import Segment
from cellchaos.cell.parameters import Cell

SCORED_SHARE = 0.9  # of a load that ends empty. The final drop is scored by its charge.
_ROUNDING = 1e-3  # s


class ModelError(NamedTuple):
    voltage: float  # V, root mean square
    capacity: float  # the model's over the measured, less 1; NaN unless it is a full discharge
    anode_potential: float  # V, root mean square; NaN unless a third electrode logged it
    followed: float  # the share of its time before the model ran out of voltage, or 1
    modelled: Modelled | None  # unless the solver failed
    residuals: np.ndarray  # V, the model's less the measured, at each measured row

    @classmethod
    def of_failure(cls, segment: Segment) -> "ModelError":
        return cls(math.nan, math.nan, math.nan, 0.0, None, np.full(len(segment.time), math.nan))

    @property
    def warming(self) -> float:
        """The model's, K."""
        temperatures = self.modelled.table[:, TEMPERATURE] if self.modelled else np.zeros(1)
        return float(temperatures.max() - temperatures[0])


def compare(
    cell: Cell, segment: Segment, has_heat: bool | None = None, rest_voltage: float | None = None
) -> ModelError:
    """Unless it is told, the model has heat where the cell and the segment both know of it."""
    if has_heat is None:
        has_heat = segment.temperature is not None and cell.thermal.is_complete
    simulator = SegmentSimulator.exact(segment, has_heat)
    rested, _ = simulator.at_rest(cell, rest_voltage or simulator.rest_voltage(cell))
    modelled = simulator.simulate(rested)
    residuals = at_rows(segment, modelled, VOLTAGE) - segment.voltage
    of_anode = math.nan
    if segment.anode_potential is not None:
        anode = at_rows(segment, modelled, ANODE_POTENTIAL)
        of_anode = _rms(segment, anode - segment.anode_potential)
    capacity = capacity_of(segment, modelled) / segment.capacity - 1
    followed = _followed(segment, modelled)
    return ModelError(_rms(segment, residuals), capacity, of_anode, followed, modelled, residuals)


def _followed(segment: Segment, modelled: Modelled) -> float:
    is_scored = scored_rows(segment)
    for number, leg in enumerate(segment.legs):
        end = modelled.of_leg(number)[-1, TIME]
        rows = slice(leg.first, leg.last + 1)
        if leg.limit is None and (is_scored[rows] & (segment.time[rows] > end + _ROUNDING)).any():
            return float(end / segment.time[-1])
    return 1.0


def at_rows(segment: Segment, modelled: Modelled, column: int) -> np.ndarray:
    """Beyond the end of a leg, the model stays as it was there."""
    values = np.full(len(segment.time), modelled.table[0, column])
    for number, leg in enumerate(segment.legs):
        table = modelled.of_leg(number)
        rows = slice(leg.first + 1, leg.last + 1)
        values[rows] = np.interp(segment.time[rows], table[:, TIME], table[:, column])
    return values


def capacity_of(segment: Segment, modelled: Modelled) -> float:
    """Ah, counted as `Segment.capacity` is."""
    discharge = segment.discharge
    if discharge is None:
        return math.nan
    at_end = modelled.table[end_of_discharge(segment, modelled), CHARGE]
    return float(at_end - segment.charge[segment.fullest_before(discharge)])


def end_of_discharge(segment: Segment, modelled: Modelled) -> int:
    """The model's time step at which the discharge that gives the capacity meets its limit."""
    assert segment.discharge
    start = modelled.legs[segment.legs.index(segment.discharge)].start
    return next(rows.stop - 1 for rows in modelled.steps if rows.start == start)


def _rms(segment: Segment, residuals: np.ndarray) -> float:
    """Evenly in time, for a cycler logs more rows where the voltage moves fast."""
    scored = scored_rows(segment) & np.isfinite(residuals)
    if not scored.any():
        return math.nan
    weights = np.gradient(segment.time)[scored]
    return math.sqrt(np.average(residuals[scored] ** 2, weights=weights))


def scored_rows(segment: Segment) -> np.ndarray:
    """Without the first row, which set the start, the first of two at one time, and any hold."""
    time = segment.time
    is_scored = (time > 0) & np.r_[np.diff(time) > 0, True]
    for leg in segment.legs:
        own = np.arange(leg.first + 1, leg.last + 1)
        if leg.has_hold:
            is_scored[leg.reached + 1 : leg.last + 1] = False
        if leg.ends_empty or (segment.ends_empty and leg == segment.legs[-1]):
            duration = time[leg.last if leg.limit is None else leg.reached] - time[leg.first]
            is_scored[own[time[own] - time[leg.first] > SCORED_SHARE * duration]] = False
    return is_scored if is_scored.any() else time > 0
