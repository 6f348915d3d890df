"""Reading a model's run at the compared points of one leg."""

from typing import NamedTuple

import numpy as np

from cellchaos.calibration.compared_points import VOLTS_PER_CAPACITY, ComparedPoints, Kind
from cellchaos.calibration.legs import Leg
from cellchaos.calibration.segment_simulator import (
    ANODE_POTENTIAL,
    CHARGE,
    TEMPERATURE,
    TIME,
    VOLTAGE,
)
from cellchaos.calibration.segments import Segment

_COLUMNS = np.array([VOLTAGE, CHARGE, TIME, TEMPERATURE, ANODE_POTENTIAL])  # for each Kind
_LEAST_CROSSING = 0.5  # A curve that runs along the slanted line would have no bound to its slope.


class Match(NamedTuple):
    """The residuals, and how they follow small changes of the model's table."""

    residuals: np.ndarray  # in V, as far as they count
    columns: np.ndarray
    before: np.ndarray  # the row of the model's table that precedes each
    shares: np.ndarray  # of the way to the next row
    by_value: np.ndarray
    by_time: np.ndarray


def match_leg(segment: Segment, leg: Leg, points: ComparedPoints, table: np.ndarray) -> Match:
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
    by_value = points.scales / np.maximum(1 - points.slants * slopes, _LEAST_CROSSING)
    by_time = -by_value * slopes
    # Beyond its end the model's curve falls straight down, or rises straight up.
    is_short = is_beyond & is_slanted & (not leg.has_hold)
    residuals[is_short] = (time[-1] - measured_at[is_short]) / points.slants[is_short]
    by_value[is_short] = 0
    by_time[is_short] = 1 / points.slants[is_short]
    if leg.limit is None:  # a model that cannot follow is told how early it ended
        is_short = is_beyond & (points.kinds == Kind.VOLTAGE)
        pace = np.sign(residuals[is_short]) * VOLTS_PER_CAPACITY / segment.time[-1]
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
