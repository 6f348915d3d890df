"""The residuals of one segment, whitened by the covariance of the model's error.

Toward the end of a steady load, a small error in charge is a large one in voltage, and a model
that ends early has no voltage at all. So there the two curves are compared along a slanted line,
as in orthogonal distance regression: by voltage where they are flat, and by charge where they are
steep. A hold is compared by its charge. Charges and temperatures are scaled to volts.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from cellchaos.calibration import time_grid
from cellchaos.calibration.legs import NEAR_CUTOFF, Leg
from cellchaos.calibration.segment_simulator import (
    ANODE_POTENTIAL,
    CHARGE,
    TEMPERATURE,
    TIME,
    VOLTAGE,
    Modelled,
)
from cellchaos.calibration.segments import Segment, Start
from cellchaos.constants import SECONDS_PER_HOUR

_ROWS_PER_PROGRESS = 60
_ROWS_PER_JUMP = 4
_MOST_ROWS = 500
_SETTLED = 0.25  # s after a jump, before which a cycler's rows show its own response
_NEAR_LIMIT = 0.02  # V
_VOLTS_PER_CAPACITY = 1.5  # so 15 mV count as 1% of the capacity
_VOLTS_PER_KELVIN = 0.005
_SLANTED_AFTER = 0.03  # of the capacity. Before that, the voltage moves with time, not with charge.
_FINAL_DROP = 0.06  # of the capacity
_OUTLYING = 0.02  # V: a larger residual counts only by its logarithm

# The model's error is a Gaussian process along the progress, with a rough and a smooth part.
_ROUGH_ERROR = 0.005  # V
_INDEPENDENT_POINTS = 32  # of the rough part, in each unit of progress
_SMOOTH_ERROR = 0.002  # V
_SMOOTH_OVER = 0.3
_GROWTH_PER_RATE = 0.3  # of both, for each C
_PINNED_SIZE = 0.35
_UNRESTED_SIZE = 4.0
_UNPINNED_AFTER = 0.03  # of the capacity
_ANODE_SIZE = 0.7  # a third electrode sees few of the model's errors
_ANODE_PLATEAUS = 0.25  # V. Above them the anode's potential is steep, and its error larger.
_GROWTH_PER_ANODE_VOLT = 50.0


class Kind(IntEnum):
    VOLTAGE = 0
    CHARGE = 1  # in a hold
    END = 2  # the time at which a discharge ends
    TEMPERATURE = 3
    ANODE_POTENTIAL = 4


_COLUMNS = np.array([VOLTAGE, CHARGE, TIME, TEMPERATURE, ANODE_POTENTIAL])


class _Points(NamedTuple):
    """What is compared within one leg."""

    rows: np.ndarray  # of the segment
    kinds: np.ndarray
    measured: np.ndarray
    scales: np.ndarray  # to volts
    slants: np.ndarray  # s/V: how much later the model is read, for each volt by which it is higher


class Match(NamedTuple):
    """The residuals, and how they follow small changes of the model's table."""

    residuals: np.ndarray  # in V, as far as they count
    columns: np.ndarray
    before: np.ndarray  # the row of the model's table that precedes each
    shares: np.ndarray  # of the way to the next row
    by_value: np.ndarray
    by_time: np.ndarray


@dataclass(frozen=True, eq=False)
class Residuals:
    segment: Segment
    rows: np.ndarray  # of the segment, at which the model should have time steps
    points: list[_Points]  # of each leg
    whitener: np.ndarray  # the inverse of the lower Cholesky factor of their covariance
    sizes: np.ndarray  # of each one's error, over the usual one
    length: float  # the segment's whole progress

    @classmethod
    def of(cls, segment: Segment, has_heat: bool) -> Self:
        progress = time_grid.progress(segment)
        count = _ROWS_PER_PROGRESS * progress[-1] + _ROWS_PER_JUMP * len(time_grid.jumps(segment))
        rows = time_grid.spaced_rows(segment, min(count, _MOST_ROWS) / progress[-1])
        usable = rows[_is_usable(segment)[rows]]
        points = [_points(segment, leg, usable, has_heat) for leg in segment.legs]
        every = _Points(*map(np.concatenate, zip(*points, strict=True)))
        sizes = _sizes(segment, every)
        lower = np.linalg.cholesky(np.outer(sizes, sizes) * _covariance(every, progress))
        whitener = solve_triangular(lower, np.eye(len(lower)), lower=True)
        return cls(segment, rows, points, whitener, sizes, float(progress[-1]))

    @property
    def kinds(self) -> np.ndarray:
        return np.concatenate([each.kinds for each in self.points])

    @property
    def measurements(self) -> float:
        """How many independent ones they count as."""
        _, counts = np.unique(_sensors(self.kinds), return_counts=True)
        return float(np.minimum(counts, _INDEPENDENT_POINTS * self.length).sum())

    def match(self, run: Modelled) -> Match:
        parts = []
        for number, (leg, points) in enumerate(zip(self.segment.legs, self.points, strict=True)):
            part = _match(self.segment, leg, points, run.of_leg(number))
            parts.append(part._replace(before=part.before + run.legs[number].start))
        found = Match(*map(np.concatenate, zip(*parts, strict=True)))
        size = found.residuals / (_OUTLYING * self.sizes)
        slope = 1 / np.hypot(1, size)
        return found._replace(
            residuals=_OUTLYING * self.sizes * np.arcsinh(size),
            by_value=slope * found.by_value,
            by_time=slope * found.by_time,
        )

    def derivatives(self, match: Match, changes: np.ndarray) -> np.ndarray:
        """(residual, change), whitened, from changes (change, time step, column) of the table."""
        after = np.minimum(match.before + 1, changes.shape[1] - 1)

        def read(columns: np.ndarray | int) -> np.ndarray:
            first = changes[:, match.before, columns]
            return first + match.shares * (changes[:, after, columns] - first)

        return self.whitener @ (match.by_value * read(match.columns) + match.by_time * read(TIME)).T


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


def _points(segment: Segment, leg: Leg, usable: np.ndarray, has_heat: bool) -> _Points:
    rows = usable[(usable > leg.first) & (usable <= leg.last)]
    away_from_empty = rows[~_near_empty(segment)[rows]]
    per_charge = _VOLTS_PER_CAPACITY / segment.rated
    parts = []

    def add(kind: Kind, at: np.ndarray, values: np.ndarray, scale: float = 1.0) -> None:
        at = at[np.isfinite(values[at])]
        each = np.ones(len(at))
        slants = _slants(segment, leg, at) if kind == Kind.VOLTAGE else 0 * each
        parts.append(_Points(at, np.full(len(at), kind), values[at], scale * each, slants))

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
    return _Points(*map(np.concatenate, zip(*parts, strict=True)))


def _slants(segment: Segment, leg: Leg, rows: np.ndarray) -> np.ndarray:
    if leg.limit is None or not rows.size:
        return np.zeros(len(rows))
    moved = (segment.moved[rows] - segment.moved[leg.first]) / segment.rated
    full = SECONDS_PER_HOUR * segment.rated / (_VOLTS_PER_CAPACITY * leg.current)
    return full * np.minimum(moved / _SLANTED_AFTER, 1)


def _match(segment: Segment, leg: Leg, points: _Points, table: np.ndarray) -> Match:
    time = table[:, TIME]
    columns = _COLUMNS[points.kinds]
    measured_at = segment.time[points.rows]
    read_at = np.where(points.kinds == Kind.END, np.inf, measured_at)
    is_slanted = points.slants != 0
    read_at[is_slanted] = _crossing(
        table, measured_at[is_slanted], points.measured[is_slanted], points.slants[is_slanted]
    )
    is_beyond = read_at > time[-1]
    before = (time.searchsorted(read_at) - 1).clip(0, max(len(time) - 2, 0))
    after = np.minimum(before + 1, len(time) - 1)
    lengths = time[after] - time[before]
    rates = np.divide(1, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    shares = np.where(
        is_beyond, after - before, (read_at.clip(max=time[-1]) - time[before]) * rates
    )
    rises = table[after, columns] - table[before, columns]
    residuals = points.scales * (table[before, columns] + shares * rises - points.measured)
    slopes = np.where(is_beyond, 0, rises * rates)
    by_value = points.scales / np.maximum(1 - points.slants * slopes, 0.5)
    by_time = -by_value * slopes
    # Beyond its end the model's curve falls straight down, or rises straight up.
    is_short = is_beyond & is_slanted & (not leg.has_hold)
    residuals[is_short] = (time[-1] - measured_at[is_short]) / points.slants[is_short]
    by_value[is_short] = 0
    by_time[is_short] = 1 / points.slants[is_short]
    if leg.limit is None:  # a model that cannot follow is told how early it ended
        is_short = is_beyond & (points.kinds == Kind.VOLTAGE)
        pace = np.sign(residuals[is_short]) * _VOLTS_PER_CAPACITY / segment.time[-1]
        residuals[is_short] += pace * (measured_at[is_short] - time[-1])
        by_time[is_short] = -pace
    return Match(residuals, columns, before, shares, by_value, by_time)


def _crossing(
    table: np.ndarray, times: np.ndarray, voltages: np.ndarray, slants: np.ndarray
) -> np.ndarray:
    """When the model's curve meets each row's slanted line, or infinity if it ends before."""
    time = table[:, TIME]
    # (row, time step): positive while the model is still short of the line.
    ahead = slants[:, None] * (table[:, VOLTAGE] - voltages[:, None]) - (time - times[:, None])
    last = len(time) - 1 - np.argmax(ahead[:, ::-1] > 0, axis=1)
    following = np.minimum(last + 1, len(time) - 1)
    each = np.arange(len(times))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = ahead[each, last] / (ahead[each, last] - ahead[each, following])
        found = time[last] + share * (time[following] - time[last])
    found = np.where(last == following, np.inf, found)
    return np.where((ahead > 0).any(axis=1), found, time[0])


def _sensors(kinds: np.ndarray) -> np.ndarray:
    return np.where(kinds <= Kind.END, Kind.VOLTAGE, kinds)


def _sizes(segment: Segment, points: _Points) -> np.ndarray:
    rows, kinds, measured, *_ = points
    sensors = _sensors(kinds)
    # A rest pins the model to the measurement until some charge has moved. Without one, the model
    # lacks the gradients that the cell has at first.
    unpinned = segment.moved[rows] / (_UNPINNED_AFTER * segment.rated)
    if segment.start == Start.RESTED:
        sizes = (_PINNED_SIZE + unpinned).clip(max=1)
    else:
        sizes = (_UNRESTED_SIZE - unpinned).clip(min=1)
    sizes[sensors != Kind.VOLTAGE] = 1
    sizes += _GROWTH_PER_RATE * np.abs(segment.current[rows]) / segment.rated
    is_anode = kinds == Kind.ANODE_POTENTIAL
    sizes[is_anode] = _ANODE_SIZE
    sizes[is_anode] += _GROWTH_PER_ANODE_VOLT * (measured[is_anode] - _ANODE_PLATEAUS).clip(0)
    return sizes


def _covariance(points: _Points, progress: np.ndarray) -> np.ndarray:
    """Of residuals of the usual size. The errors of different sensors are independent."""
    rows = points.rows
    sensors = _sensors(points.kinds)
    distance = np.sqrt(3) * np.abs(progress[rows] - progress[rows, None]) / _SMOOTH_OVER
    matern = (1 + distance) * np.exp(-distance)  # of order 3/2
    smooth = _SMOOTH_ERROR**2 * np.where(sensors == sensors[:, None], matern, 0)
    spacing = np.empty(len(rows))
    for sensor in np.unique(sensors):
        spacing[sensors == sensor] = progress[-1] / np.count_nonzero(sensors == sensor)
    rough = np.diag(_ROUGH_ERROR**2 * np.maximum(1 / (_INDEPENDENT_POINTS * spacing), 1))
    return smooth + rough
