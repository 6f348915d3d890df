"""A recording as the cycler ran it: which loads ended at a voltage, and which were then held there.

The model does the same, in its own time. It can then follow a test even if its cell is full or
empty sooner than the measured one.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c
from cellchaos.constants import SECONDS_PER_HOUR

NEAR_CUTOFF = 0.25  # V
SAME_VOLTAGE = 0.004  # V
_NEAR_UPPER_VOLTAGE = 0.1  # V
_AT_REST = 0.05  # of the largest current
_ALWAYS_AT_REST = 1e-4  # C
_AT_REST_AT_MOST = 0.004  # C
_CORNER = 0.01  # of the largest current
_NOISE_WIDTHS = 6.0  # standard deviations
_MOST_NOISE = 0.06  # C
_STD_PER_MEDIAN_BEND = 0.6  # of white noise, from its absolute second differences
_JUMP = 0.15  # of a steady current
_MOST_DRIFT = 0.5  # of a steady current, as under a constant power
_LEAST_STEADY = 0.08  # of the capacity
_FEWEST_HELD_ROWS = 4
_SHORTEST_HOLD = 20.0  # s
_DECAYED = 0.7  # of the current at the start of a hold
_NOT_YET_DECAYED = 0.98


class Leg(NamedTuple):
    """Some rows of a recording. Its first row is the last of the leg before."""

    first: int
    last: int
    limit: float | None = None  # V, at which a steady current ends. Otherwise it ends by time.
    reached: int = 0  # the row at which it meets its limit. Any later rows hold it there.
    current: float = 0.0  # A, the steady one, which is positive in discharge
    ends_empty: bool = False

    @property
    def sign(self) -> int:
        return int(np.sign(self.current))

    @property
    def has_hold(self) -> bool:
        return self.limit is not None and self.reached < self.last


def is_loaded(current: np.ndarray, cell: Cell) -> np.ndarray:
    least = min(_AT_REST * np.abs(current).max(), _AT_REST_AT_MOST * one_c(cell))
    return np.abs(current) > max(least, _ALWAYS_AT_REST * one_c(cell))


def least_change(current: np.ndarray, capacity: float) -> float:
    """The least change of the current from row to row that is more than its noise, A."""
    bends = np.abs(np.diff(current, 2))
    noise = _STD_PER_MEDIAN_BEND * float(np.median(bends)) if bends.size else 0.0
    above_noise = min(_NOISE_WIDTHS * np.sqrt(2) * noise, _MOST_NOISE * capacity)
    return max(_CORNER * np.abs(current).max(), above_noise)


def find_legs(time: np.ndarray, current: np.ndarray, voltage: np.ndarray, cell: Cell) -> list[Leg]:
    legs = []
    done = 0
    for leg in _LimitFinder(time, current, voltage, cell).legs():
        if leg.first > done:
            legs.append(Leg(done, leg.first))
        legs.append(leg._replace(first=max(leg.first, done)))
        done = leg.last
    if done < len(time) - 1:
        legs.append(Leg(done, len(time) - 1))
    return legs


class _LimitFinder:
    def __init__(
        self, time: np.ndarray, current: np.ndarray, voltage: np.ndarray, cell: Cell
    ) -> None:
        self._time = time
        self._current = current
        self._voltage = voltage
        self._cell = cell
        self._signs = np.where(is_loaded(current, cell), np.sign(current), 0).astype(int)
        self._least_change = least_change(current, one_c(cell))

    def legs(self) -> Iterator[Leg]:
        """At most one for each run of rows in which the current keeps its sign."""
        edges = np.r_[0, 1 + np.flatnonzero(np.diff(self._signs)), len(self._signs)]
        done = -1
        for begin, stop in pairwise(edges.tolist()):
            if self._signs[begin] and begin > done:
                leg = self._with_hold(begin, stop - 1) or self._to_limit(begin, stop - 1)
                if leg:
                    done = leg.last
                    yield leg

    def _with_hold(self, begin: int, end: int) -> Leg | None:
        """The voltage stays while the current decays."""
        held = float(np.median(self._voltage[max(end - _FEWEST_HELD_ROWS, begin) : end + 1]))
        elsewhere = np.flatnonzero(np.abs(self._voltage[begin : end + 1] - held) > SAME_VOLTAGE)
        start = begin + elsewhere[-1] + 1 if elsewhere.size else begin
        if end - start < _FEWEST_HELD_ROWS or self._time[end] - self._time[start] < _SHORTEST_HOLD:
            return None
        sizes = np.abs(self._current[start : end + 1])
        if sizes[-1] > min(_DECAYED * sizes[0], sizes[0] - self._least_change):
            return None
        if sizes.max() > sizes[0] + max(_JUMP * sizes[0], self._least_change):
            return None
        reached = start + int(np.flatnonzero(sizes >= _NOT_YET_DECAYED * sizes[0])[-1])
        return self._leg(begin, max(reached, 1), self._end_of_hold(end, held), held)

    def _leg(self, begin: int, reached: int, last: int, limit: float) -> Leg:
        first = self._steady_since(begin, reached)
        current = float(np.median(self._current[first + 1 : reached + 1]))
        ends_empty = current > 0 and limit < self._cell.cutoff_voltage + NEAR_CUTOFF
        return Leg(first, last, limit, reached, current, ends_empty)

    def _end_of_hold(self, end: int, held: float) -> int:
        """A long hold's current decays to as little as that of a rest."""
        is_held = np.abs(self._voltage[end:] - held) < SAME_VOLTAGE / 2
        ended = np.flatnonzero(~is_held[1:])
        return end + int(ended[0]) if ended.size else len(self._time) - 1

    def _to_limit(self, begin: int, end: int) -> Leg | None:
        sign = self._signs[begin]
        reached = begin + int(np.argmin(sign * self._voltage[begin : end + 1]))
        if reached == begin:
            return None
        limit = float(self._voltage[reached])
        leg = self._leg(begin, reached, reached, limit)
        is_full = sign < 0 and limit > (self._cell.upper_voltage or np.inf) - _NEAR_UPPER_VOLTAGE
        moved = abs(leg.current) * (self._time[reached] - self._time[leg.first]) / SECONDS_PER_HOUR
        is_long = moved > _LEAST_STEADY * one_c(self._cell)
        return leg if is_long and (leg.ends_empty or is_full) else None

    def _steady_since(self, begin: int, end: int) -> int:
        """The row before the current took the level that it has at the end."""
        sizes = np.abs(self._current[begin : end + 1])
        level = float(np.median(sizes[-_FEWEST_HELD_ROWS:]))
        is_other = np.abs(sizes - level) > max(_MOST_DRIFT * level, self._least_change)
        is_other[:-1] |= np.abs(np.diff(sizes)) > max(_JUMP * level, self._least_change)
        others = np.flatnonzero(is_other[:-2])  # a last row may be logged as the load ends
        return begin + int(others[-1]) if others.size else max(begin - 1, 0)
