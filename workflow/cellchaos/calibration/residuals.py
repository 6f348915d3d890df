"""What a fit makes small: the misses along one stretch, each over the size that is usual for it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cellchaos.calibration.model_error import charging_branch
from cellchaos.calibration.segment_simulator import Modelled, SegmentSimulator
from cellchaos.calibration.segments import Segment
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c

# Neighbouring misses are alike, so a stretch counts as this many measurements, whatever its rows.
INDEPENDENT_POINTS = 32
_MOST_POINTS = 400
_BY_VOLTAGE = 0.94  # of a stretch that ends empty
_BY_CHARGE = (0.97, 0.99, 1.0)  # shares of its time, at whose voltages the charge is compared
# The misses that count as much as one volt. So 10 mV count as 0.25% of the capacity, or as 1 K.
_CHARGE_PER_VOLT = 0.25
_KELVIN_PER_VOLT = 100.0
_SHARE_BY_TIME = 0.2
_SHARE_BY_LOG_TIME = 0.1
_AROUND = 0.01  # of the capacity
_STEADY_WITHIN = 0.1  # of the current
_SETTLED = 0.25  # s after a jump, before which a cycler's rows show its own response
_JUMP = 0.2  # of the largest current
_FALL_BEYOND_END = 5.0  # V per stretch, so that a cell which is empty early is told how early


class _Kind(NamedTuple):
    shares: np.ndarray
    to_volts: np.ndarray
    progress: np.ndarray


@dataclass(frozen=True, eq=False)
class Residuals:
    """The voltages at some rows, then any charges in the final drop, then any temperatures."""

    follower: SegmentSimulator
    rows: np.ndarray  # of the stretch
    levels: np.ndarray  # V
    weights: np.ndarray  # of each residual, which turn it into volts and share out its stretch
    shares: np.ndarray  # the part of those that shares out the stretch
    progress: np.ndarray  # of each residual, from 0 to 1
    branch: np.ndarray  # at the rows: see comparing.charging_branch
    with_heat: bool

    @classmethod
    def of(cls, stretch: Segment, cell: Cell, with_heat: bool) -> Self:
        capacity = one_c(cell)
        rows = _compared_rows(stretch)
        progress = _progress(stretch, rows)
        spacing = np.gradient(progress) if len(rows) > 1 else np.ones(1)
        share = np.sqrt(INDEPENDENT_POINTS * spacing / spacing.sum())
        # Where the curve is steep, a small miss in charge is a large one in voltage.
        by_charge = _CHARGE_PER_VOLT * _steepness(stretch, rows, capacity)
        kinds = [_Kind(share, 1 / np.hypot(1, by_charge), progress)]
        levels = np.empty(0)
        if stretch.gives_capacity:
            levels = _in_final_drop(stretch, stretch.voltage)
            each = np.ones(len(levels))
            kinds.append(_Kind(each, each / (_CHARGE_PER_VOLT * capacity), each))
        with_heat = with_heat and stretch.temperature is not None
        if with_heat:
            kinds.append(_Kind(share, np.full(len(rows), 1 / _KELVIN_PER_VOLT), progress))
        shares, to_volts, places = map(np.concatenate, zip(*kinds, strict=True))
        return cls(
            follower=SegmentSimulator.sketch(stretch, cell),
            rows=rows,
            levels=levels,
            weights=shares * to_volts,
            shares=shares,
            progress=places,
            branch=charging_branch(stretch, capacity)[rows],
            with_heat=with_heat,
        )

    @property
    def stretch(self) -> Segment:
        return self.follower.stretch

    @property
    def kinds(self) -> np.ndarray:
        """For each residual: 0 for a voltage, 1 for a charge and 2 for a temperature."""
        temperatures = len(self.rows) if self.with_heat else 0
        return np.repeat([0, 1, 2], [len(self.rows), len(self.levels), temperatures])

    def misses(self, modelled: Modelled) -> np.ndarray:
        """Weighted, in V."""
        stretch = self.stretch
        time = stretch.time[self.rows]
        beyond = np.maximum(time - modelled.time[-1], 0) / stretch.time[-1]
        way = np.sign(modelled.voltage[-1] - stretch.voltage[self.rows])
        voltage = modelled.at(time, modelled.voltage) + way * _FALL_BEYOND_END * beyond
        parts = [voltage - stretch.voltage[self.rows]]
        if self.levels.size:
            measured = _in_final_drop(stretch, stretch.charge)
            parts.append(modelled.charge_at(self.levels) - measured)
        if self.with_heat and stretch.temperature is not None:
            parts.append(modelled.at(time, modelled.temperature) - stretch.temperature[self.rows])
        return self.weights * np.concatenate(parts)

    def of_voltage_change(self, change: np.ndarray) -> np.ndarray:
        """How the residuals move when the voltage at the rows does."""
        return self.weights * np.r_[change, np.zeros(len(self.weights) - len(change))]


def _in_final_drop(stretch: Segment, values: np.ndarray) -> np.ndarray:
    return np.interp(np.array(_BY_CHARGE) * stretch.time[-1], stretch.time, values)


def _compared_rows(stretch: Segment) -> np.ndarray:
    time = stretch.time
    is_jump = np.abs(np.diff(stretch.current)) > _JUMP * np.abs(stretch.current).max()
    latest_jump = np.maximum.accumulate(np.r_[0, np.where(is_jump, time[:-1], 0)])
    end = _BY_VOLTAGE * time[-1] if stretch.ends_empty else time[-1]
    is_last_at_its_time = np.r_[np.diff(time) > 0, True]
    is_usable = (time <= end) & is_last_at_its_time
    rows = np.flatnonzero(is_usable & (time - latest_jump >= min(_SETTLED, time[-1] / 10)))
    rows = rows if rows.size else np.flatnonzero(time > 0)
    if len(rows) <= _MOST_POINTS:
        return rows
    progress = _progress(stretch, rows)
    return rows[np.unique(progress.searchsorted(np.linspace(0, progress[-1], _MOST_POINTS)))]


def _progress(stretch: Segment, rows: np.ndarray) -> np.ndarray:
    """Mostly by the charge that has moved, so that a long rest does not outweigh a pulse.

    The first seconds move little charge, but only they tell fast losses from slow ones.
    """
    moved = stretch.moved
    by_time = stretch.time / stretch.time[-1]
    by_log_time = np.log1p(stretch.time) / np.log1p(stretch.time[-1])
    evenly = _SHARE_BY_TIME * by_time + (1 - _SHARE_BY_TIME) * moved / moved[-1]
    return (_SHARE_BY_LOG_TIME * by_log_time + (1 - _SHARE_BY_LOG_TIME) * evenly)[rows]


def _steepness(stretch: Segment, rows: np.ndarray, capacity: float) -> np.ndarray:
    """V per capacity around each row, or 0 where the current changes there."""
    moved = stretch.moved / capacity
    middle = np.maximum(moved[rows], 2 * _AROUND)  # the first fall is the load's, not the charge's
    before = moved.searchsorted(middle - _AROUND).clip(1, len(moved) - 1)
    after = moved.searchsorted(middle + _AROUND).clip(1, len(moved) - 1)
    is_steady = np.isclose(stretch.current[before], stretch.current[after], rtol=_STEADY_WITHIN)
    fall = np.abs(stretch.voltage[after] - stretch.voltage[before])
    return np.where(is_steady, fall / np.maximum(moved[after] - moved[before], _AROUND), 0)
