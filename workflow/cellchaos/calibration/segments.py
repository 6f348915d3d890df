"""A segment: a part of a measured curve that the model can follow from one start."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from cellchaos.calibration.legs import Leg
from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.protocol.rates import sustained_rate

_WARMING = 1.5  # K
_LEAST_DISCHARGE = 0.15  # of the capacity


class Start(Enum):
    RESTED = auto()
    RELAXING = auto()  # at rest, but its voltage still moves
    LOADED = auto()


@dataclass(frozen=True, eq=False)
class Segment:
    name: str
    source: str  # its file. Each may be of another cell.
    time: np.ndarray  # s, from 0
    current: np.ndarray  # A, positive in discharge
    voltage: np.ndarray
    temperature: np.ndarray | None  # K, of the cell, if it was logged. NaN where it was lost.
    anode_potential: np.ndarray | None  # V against lithium, likewise
    ambient: float  # K
    start: Start
    ends_empty: bool
    legs: list[Leg]
    prior_sign: int  # of the load before it, which set any hysteresis. 0 if that is unknown.
    rated: float  # Ah: the cell's capacity

    @cached_property
    def charge(self) -> np.ndarray:
        """Delivered so far, Ah."""
        return delivered(self.time, self.current)

    @cached_property
    def moved(self) -> np.ndarray:
        """The charge that has moved so far, either way, Ah."""
        return np.r_[0, np.abs(np.diff(self.charge)).cumsum()]

    @cached_property
    def discharge(self) -> Leg | None:
        """Its last steady discharge to the end, which gives its capacity."""
        for leg in reversed(self.legs):
            if leg.ends_empty and self._delivered_by(leg) > _LEAST_DISCHARGE * self.rated:
                return leg
        return None

    @property
    def capacity(self) -> float:
        """Ah, from the fullest state before that discharge to its end. NaN without one."""
        return self._delivered_by(self.discharge) if self.discharge else np.nan

    def fullest_before(self, leg: Leg) -> int:
        """The row at which the cell was fullest, since it was last empty."""
        since = max(each.last for each in [Leg(0, 0), *self.legs] if _is_empty_before(each, leg))
        return since + int(self.charge[since : leg.first + 1].argmin())

    def _delivered_by(self, leg: Leg) -> float:
        return float(self.charge[leg.reached] - self.charge[self.fullest_before(leg)])

    @property
    def warms(self) -> bool:
        """Whether its log shows heat of its own, beyond what a room's drift could explain."""
        if self.temperature is None:
            return False
        return bool(np.nanmax(self.temperature) - self.ambient > _WARMING)

    @property
    def sustained_rate(self) -> float:
        return sustained_rate(self.time, self.charge / self.rated)


def moved_each_way(segments: Sequence[Segment]) -> tuple[float, float]:
    """In discharge and in charge, as shares of the capacity."""
    moves = np.concatenate([np.diff(segment.charge) / segment.rated for segment in segments])
    return float(moves[moves > 0].sum()), float(-moves[moves < 0].sum())


def _is_empty_before(earlier: Leg, leg: Leg) -> bool:
    return earlier.last == 0 or (earlier.ends_empty and earlier.last <= leg.first)


def delivered(time: np.ndarray, current: np.ndarray) -> np.ndarray:
    pieces = np.diff(time) * (current[1:] + current[:-1]) / 2
    return np.r_[0, pieces.cumsum()] / SECONDS_PER_HOUR
