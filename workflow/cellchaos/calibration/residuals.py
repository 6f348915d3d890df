"""Weighted residuals of one segment: in voltage, in the final drop's charge and in temperature."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration.model_error import charging_branch
from cellchaos.calibration.segment_simulator import Modelled, SegmentSimulator
from cellchaos.calibration.segments import Segment
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c

# Residuals are autocorrelated, so a segment counts as this many measurements, whatever its rows.
INDEPENDENT_POINTS = 32
_MOST_POINTS = 400
_BY_VOLTAGE = 0.94  # of a segment that ends empty
_BY_CHARGE = (0.97, 0.99, 1.0)  # shares of its time, at whose voltages the charge is compared
# The residuals that count as much as one volt. So 10 mV count as 0.25% of the capacity, or as 1 K.
_CHARGE_PER_VOLT = 0.25
_KELVIN_PER_VOLT = 100.0
_SHARE_BY_TIME = 0.2
_SHARE_BY_LOG_TIME = 0.1
_AROUND = 0.01  # of the capacity
_STEADY_WITHIN = 0.1  # of the current
_SETTLED = 0.25  # s after a jump, before which a cycler's rows show its own response
_JUMP = 0.2  # of the largest current
_FALL_BEYOND_END = 5.0  # V per segment, so that a cell which is empty early is told how early


class _Kind(NamedTuple):
    shares: np.ndarray
    to_volts: np.ndarray
    progress: np.ndarray


@dataclass(frozen=True, eq=False)
class Residuals:
    """The voltages at some rows, then any charges in the final drop, then any temperatures."""

    simulator: SegmentSimulator
    rows: np.ndarray  # of the segment
    levels: np.ndarray  # V
    weights: np.ndarray  # of each residual, which turn it into volts and share out its segment
    shares: np.ndarray  # the part of those that shares out the segment
    progress: np.ndarray  # of each residual, from 0 to 1
    branch: np.ndarray  # at the rows: see model_error.charging_branch
    with_heat: bool

    @classmethod
    def of(cls, segment: Segment, cell: Cell, with_heat: bool) -> Self:
        capacity = one_c(cell)
        rows = _compared_rows(segment)
        progress = _progress(segment, rows)
        spacing = np.gradient(progress) if len(rows) > 1 else np.ones(1)
        share = np.sqrt(INDEPENDENT_POINTS * spacing / spacing.sum())
        # Where the curve is steep, a small error in charge is a large one in voltage.
        by_charge = _CHARGE_PER_VOLT * _steepness(segment, rows, capacity)
        kinds = [_Kind(share, 1 / np.hypot(1, by_charge), progress)]
        levels = np.empty(0)
        if segment.gives_capacity:
            levels = _in_final_drop(segment, segment.voltage)
            each = np.ones(len(levels))
            kinds.append(_Kind(each, each / (_CHARGE_PER_VOLT * capacity), each))
        with_heat = with_heat and segment.temperature is not None
        if with_heat:
            kinds.append(_Kind(share, np.full(len(rows), 1 / _KELVIN_PER_VOLT), progress))
        shares, to_volts, places = map(np.concatenate, zip(*kinds, strict=True))
        return cls(
            simulator=SegmentSimulator.coarse(segment, cell),
            rows=rows,
            levels=levels,
            weights=shares * to_volts,
            shares=shares,
            progress=places,
            branch=charging_branch(segment, capacity)[rows],
            with_heat=with_heat,
        )

    @property
    def segment(self) -> Segment:
        return self.simulator.segment

    @property
    def kinds(self) -> np.ndarray:
        """For each residual: 0 for a voltage, 1 for a charge and 2 for a temperature."""
        temperatures = len(self.rows) if self.with_heat else 0
        return np.repeat([0, 1, 2], [len(self.rows), len(self.levels), temperatures])

    def residuals(self, modelled: Modelled) -> np.ndarray:
        """Weighted, in V."""
        segment = self.segment
        time = segment.time[self.rows]
        beyond = np.maximum(time - modelled.time[-1], 0) / segment.time[-1]
        way = np.sign(modelled.voltage[-1] - segment.voltage[self.rows])
        voltage = modelled.at(time, modelled.voltage) + way * _FALL_BEYOND_END * beyond
        parts = [voltage - segment.voltage[self.rows]]
        if self.levels.size:
            measured = _in_final_drop(segment, segment.charge)
            parts.append(modelled.charge_at(self.levels) - measured)
        if self.with_heat and segment.temperature is not None:
            parts.append(modelled.at(time, modelled.temperature) - segment.temperature[self.rows])
        return self.weights * np.concatenate(parts)

    def of_voltage_change(self, change: np.ndarray) -> np.ndarray:
        """How the residuals move when the voltage at the rows does."""
        return self.weights * np.r_[change, np.zeros(len(self.weights) - len(change))]


def _in_final_drop(segment: Segment, values: np.ndarray) -> np.ndarray:
    return np.interp(np.array(_BY_CHARGE) * segment.time[-1], segment.time, values)


def _compared_rows(segment: Segment) -> np.ndarray:
    time = segment.time
    is_jump = np.abs(np.diff(segment.current)) > _JUMP * np.abs(segment.current).max()
    latest_jump = np.maximum.accumulate(np.r_[0, np.where(is_jump, time[:-1], 0)])
    end = _BY_VOLTAGE * time[-1] if segment.ends_empty else time[-1]
    is_last_at_its_time = np.r_[np.diff(time) > 0, True]
    is_usable = (time <= end) & is_last_at_its_time
    rows = np.flatnonzero(is_usable & (time - latest_jump >= min(_SETTLED, time[-1] / 10)))
    rows = rows if rows.size else np.flatnonzero(time > 0)
    if len(rows) <= _MOST_POINTS:
        return rows
    progress = _progress(segment, rows)
    return rows[np.unique(progress.searchsorted(np.linspace(0, progress[-1], _MOST_POINTS)))]


def _progress(segment: Segment, rows: np.ndarray) -> np.ndarray:
    """Mostly by the charge that has moved, so that a long rest does not outweigh a pulse.

    The first seconds move little charge, but only they tell fast losses from slow ones.
    """
    moved = segment.moved
    by_time = segment.time / segment.time[-1]
    by_log_time = np.log1p(segment.time) / np.log1p(segment.time[-1])
    evenly = _SHARE_BY_TIME * by_time + (1 - _SHARE_BY_TIME) * moved / moved[-1]
    return (_SHARE_BY_LOG_TIME * by_log_time + (1 - _SHARE_BY_LOG_TIME) * evenly)[rows]


def _steepness(segment: Segment, rows: np.ndarray, capacity: float) -> np.ndarray:
    """V per capacity around each row, or 0 where the current changes there."""
    moved = segment.moved / capacity
    middle = np.maximum(moved[rows], 2 * _AROUND)  # the first fall is the load's, not the charge's
    before = moved.searchsorted(middle - _AROUND).clip(1, len(moved) - 1)
    after = moved.searchsorted(middle + _AROUND).clip(1, len(moved) - 1)
    is_steady = np.isclose(segment.current[before], segment.current[after], rtol=_STEADY_WITHIN)
    fall = np.abs(segment.voltage[after] - segment.voltage[before])
    return np.where(is_steady, fall / np.maximum(moved[after] - moved[before], _AROUND), 0)
