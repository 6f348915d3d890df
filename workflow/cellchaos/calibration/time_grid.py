"""The rows at which a segment is compared, and the time steps on which the model follows it.

Both come from the measurement alone. So the misfit is a smooth function of the cell, and a file of
35,000 rows costs no more than one of 300.
"""

from typing import NamedTuple

import numpy as np

from cellchaos.calibration.legs import Leg, least_change
from cellchaos.calibration.segments import Segment
from cellchaos.constants import SECONDS_PER_HOUR

_JUMP = 0.2  # of the largest current
# The shares of a segment's progress:
_BY_CHARGE = 0.6
_BY_LOG_TIME = 0.2
_BY_VOLTAGE = 0.2
_FIRST_STEP = 0.4  # s after a jump
_STEP_GROWTH = 2.5
_STEPS_AFTER_JUMP = 10
_NEAR_A_STEP = 0.25  # of the time since the jump
_GROWTH_BEYOND_END = 1.25
_LONGER = 0.5  # of a leg: how much longer the model may take to reach its limit
_LAST_ROWS = 9


class LegLoad(NamedTuple):
    """With times from the start of each."""

    currents: np.ndarray  # (row, 2): s and A
    hold_times: np.ndarray  # s, or empty


def jumps(segment: Segment) -> np.ndarray:
    """The rows after which the current jumps, and the first."""
    largest = np.abs(segment.current).max()
    least = max(_JUMP * largest, least_change(segment.current, segment.rated))
    return np.union1d(0, np.flatnonzero(np.abs(np.diff(segment.current)) > least))


def since_jump(segment: Segment) -> np.ndarray:
    """s, at each row."""
    before = jumps(segment)
    latest = before[(before.searchsorted(np.arange(len(segment.time))) - 1).clip(0)]
    return segment.time - segment.time[latest]


def progress(segment: Segment) -> np.ndarray:
    """At each row, how much the segment has shown so far: 1 in all, or 1 for each capacity moved.

    It goes mostly by charge, so that a long rest does not outweigh a pulse. But only the first
    seconds of a load tell fast losses from slow ones, and only the final drop tells the capacity.
    """
    since = since_jump(segment)
    by_log_time = np.log1p(since[1:]) - np.log1p((since[1:] - np.diff(segment.time)).clip(0))
    by_voltage = np.zeros(len(by_log_time))
    for leg in segment.legs:
        falling = np.minimum.accumulate(leg.sign * segment.voltage[leg.first + 1 : leg.reached + 1])
        by_voltage[leg.first + 1 : leg.reached] = -np.diff(falling)
    parts = (
        (_BY_CHARGE, np.diff(segment.moved)),
        (_BY_LOG_TIME, by_log_time),
        (_BY_VOLTAGE, by_voltage),
    )
    pieces = sum(share * part / part.sum() for share, part in parts if part.any())
    total = np.r_[0, np.cumsum(pieces)]
    return total / total[-1] * max(segment.moved[-1] / segment.rated, 1.0)


def spaced_rows(segment: Segment, density: float) -> np.ndarray:
    """Evenly by progress, with `density` rows for each unit of it."""
    shown = progress(segment)
    marks = np.linspace(0, shown[-1], round(density * shown[-1]) + 1)
    return np.unique(shown.searchsorted(marks).clip(max=len(shown) - 1))


def leg_loads(segment: Segment, rows: np.ndarray) -> list[LegLoad]:
    """Time steps that end at `rows`, at the load's corners, and soon after each of its jumps."""
    is_corner = np.abs(np.diff(segment.current)) > least_change(segment.current, segment.rated)
    corners = np.flatnonzero(is_corner)
    nodes = np.union1d(rows, np.r_[corners, corners + 1])
    jumped = segment.time[jumps(segment)]
    return [_leg_load(segment, leg, nodes, jumped) for leg in segment.legs]


def _leg_load(segment: Segment, leg: Leg, nodes: np.ndarray, jumped: np.ndarray) -> LegLoad:
    end = leg.last if leg.limit is None else leg.reached
    own = np.union1d([leg.first, end], nodes[(nodes > leg.first) & (nodes < end)])
    currents = _with_measured_charge(segment, own)
    currents = _with_steps_after(jumped, currents)
    currents[:, 0] -= segment.time[leg.first]
    if leg.first == 0:  # the instant at rest, whose voltage sets the start
        currents = np.vstack([[0.0, 0.0], currents])
    if leg.limit is None:
        return LegLoad(currents, np.empty(0))
    level = np.median(segment.current[max(end - _LAST_ROWS, leg.first + 1) : end + 1])
    duration = segment.time[leg.last] - segment.time[leg.first]
    currents = _continued(currents, float(level), (1 + _LONGER) * duration)
    if not leg.has_hold:
        return LegLoad(currents, np.empty(0))
    held = np.union1d([end, leg.last], nodes[(nodes > end) & (nodes < leg.last)])
    return LegLoad(currents, np.unique(segment.time[held] - segment.time[end]))


def _with_measured_charge(segment: Segment, rows: np.ndarray) -> np.ndarray:
    """Each row takes up half of what the intervals beside it would lack of the measured charge."""
    times = segment.time[rows]
    currents = segment.current[rows]
    lengths = np.diff(times)
    measured = np.diff(segment.charge[rows]) * SECONDS_PER_HOUR
    lacking = measured - lengths * (currents[1:] + currents[:-1]) / 2
    around = np.r_[0, lengths] + np.r_[lengths, 0]
    added = (np.r_[0, lacking] + np.r_[lacking, 0]) / np.where(around > 0, around, np.inf)
    return np.column_stack([times, currents + added])


def _with_steps_after(jumped: np.ndarray, load: np.ndarray) -> np.ndarray:
    """Growing time steps from each jump up to the next, where the load has no row near."""
    times, currents = load.T
    delays = _FIRST_STEP * _STEP_GROWTH ** np.arange(_STEPS_AFTER_JUMP)
    wanted = jumped[:, None] + delays
    is_own = wanted < np.r_[jumped[1:], np.inf][:, None]
    is_own &= (wanted > times[0]) & (wanted < times[-1])
    delays = np.broadcast_to(delays, wanted.shape)[is_own]
    wanted = wanted[is_own]
    after = times.searchsorted(wanted)
    gap = np.minimum(times[after] - wanted, wanted - times[after - 1])
    is_ramp = np.isin(times[after - 1], jumped) & (currents[after] != currents[after - 1])
    is_needed = (gap > _NEAR_A_STEP * delays) & ~is_ramp
    added = np.column_stack([wanted, np.interp(wanted, times, currents)])
    return np.insert(load, after[is_needed], added[is_needed], axis=0)


def _continued(load: np.ndarray, current: float, until: float) -> np.ndarray:
    """A steady current goes on, in case the model's cell takes longer to reach its limit."""
    times = [load[-1, 0]]
    length = max(np.diff(load[-3:, 0]).max(initial=0), _FIRST_STEP)
    while times[-1] < until:
        times.append(times[-1] + length)
        length *= _GROWTH_BEYOND_END
    return np.vstack([load, np.column_stack([times[1:], np.full(len(times) - 1, current)])])
