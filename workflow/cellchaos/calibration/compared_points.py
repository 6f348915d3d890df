"""What is compared at which rows of a segment.

Toward the end of a steady load, a small error in charge is a large one in voltage, and a model
that ends early has no voltage at all. So there the two curves are compared along a slanted line,
as in orthogonal distance regression: by voltage where they are flat, and by charge where they are
steep. A hold is compared by its charge. Charges and temperatures are scaled to volts.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cellchaos.calibration import time_grid
from cellchaos.calibration.legs import NEAR_CUTOFF, Leg
from cellchaos.calibration.segments import Segment
from cellchaos.constants import SECONDS_PER_HOUR

_SETTLED = 0.25  # s after a jump, before which a cycler's rows show its own response
_NEAR_LIMIT = 0.02  # V
VOLTS_PER_CAPACITY = 1.5  # so 15 mV count as 1% of the capacity
_VOLTS_PER_KELVIN = 0.005
_SLANTED_AFTER = 0.03  # of the capacity. Before that, the voltage moves with time, not with charge.
_FINAL_DROP = 0.06  # of the capacity


class Kind(IntEnum):
    VOLTAGE = 0
    CHARGE = 1  # in a hold
    END = 2  # the time at which a discharge ends
    TEMPERATURE = 3
    ANODE_POTENTIAL = 4


class ComparedPoints(NamedTuple):
    """What is compared within one leg."""

    rows: np.ndarray  # of the segment
    kinds: np.ndarray
    measured: np.ndarray
    scales: np.ndarray  # to volts
    slants: np.ndarray  # s/V: how much later the model is read, for each volt by which it is higher


def compared_points(segment: Segment, rows: np.ndarray, has_heat: bool) -> list[ComparedPoints]:
    """For each leg, among these rows."""
    usable = rows[_is_usable(segment)[rows]]
    is_near_empty = _near_empty(segment)
    return [_of_leg(segment, leg, usable, is_near_empty, has_heat) for leg in segment.legs]


def _is_usable(segment: Segment) -> np.ndarray:
    is_last_at_its_time = np.r_[np.diff(segment.time) > 0, True]
    is_settled = time_grid.since_jump(segment) >= min(_SETTLED, segment.time[-1] / 10)
    return is_last_at_its_time & is_settled


def _near_empty(segment: Segment) -> np.ndarray:
    """The rows in the final drop, or in a rest or a load that stays there."""
    if not segment.ends_empty and not any(leg.ends_empty for leg in segment.legs):
        return np.zeros(len(segment.time), bool)
    in_discharge = np.where(segment.current > 0, segment.voltage, np.inf)
    low = np.flatnonzero(in_discharge < in_discharge.min() + NEAR_CUTOFF)
    nearest = low[low.searchsorted(np.arange(len(segment.time))).clip(max=len(low) - 1)]
    earlier = low[(low.searchsorted(np.arange(len(segment.time))) - 1).clip(0)]
    distance = np.minimum(*(np.abs(segment.moved - segment.moved[x]) for x in (nearest, earlier)))
    return distance < min(_FINAL_DROP * segment.rated, _FINAL_DROP * segment.moved[-1])


def _of_leg(
    segment: Segment, leg: Leg, usable: np.ndarray, is_near_empty: np.ndarray, has_heat: bool
) -> ComparedPoints:
    rows = usable[(usable > leg.first) & (usable <= leg.last)]
    away_from_empty = rows[~is_near_empty[rows]]
    per_charge = VOLTS_PER_CAPACITY / segment.rated
    parts = []

    def add(kind: Kind, at: np.ndarray, values: np.ndarray, scale: float = 1.0) -> None:
        at = at[np.isfinite(values[at])]
        each = np.ones(len(at))
        slants = _slants(segment, leg, at) if kind == Kind.VOLTAGE else 0 * each
        parts.append(ComparedPoints(at, np.full(len(at), kind), values[at], scale * each, slants))

    if leg.limit is None:
        add(Kind.VOLTAGE, away_from_empty, segment.voltage)
    else:
        is_near = (np.abs(segment.voltage[rows] - leg.limit) < _NEAR_LIMIT) | (rows >= leg.reached)
        add(Kind.VOLTAGE, rows[~is_near], segment.voltage)
        if leg.has_hold:
            add(Kind.CHARGE, rows[is_near], segment.charge, per_charge)
        elif leg.ends_empty:
            end = np.array([leg.last])
            add(Kind.END, end, segment.time, per_charge * leg.current / SECONDS_PER_HOUR)
    if has_heat and segment.temperature is not None:
        add(Kind.TEMPERATURE, rows, segment.temperature, _VOLTS_PER_KELVIN)
    if segment.anode_potential is not None:
        add(Kind.ANODE_POTENTIAL, away_from_empty, segment.anode_potential)
    return ComparedPoints(*map(np.concatenate, zip(*parts, strict=True)))


def _slants(segment: Segment, leg: Leg, rows: np.ndarray) -> np.ndarray:
    if leg.limit is None or not rows.size:
        return np.zeros(len(rows))
    moved = (segment.moved[rows] - segment.moved[leg.first]) / segment.rated
    full = SECONDS_PER_HOUR * segment.rated / (VOLTS_PER_CAPACITY * leg.current)
    return full * np.minimum(moved / _SLANTED_AFTER, 1)
