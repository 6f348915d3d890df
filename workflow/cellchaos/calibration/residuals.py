"""The residuals of one segment, whitened by the covariance of the model's error."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from cellchaos.calibration import time_grid
from cellchaos.calibration.compared_points import ComparedPoints, Kind, compared_points
from cellchaos.calibration.matching import Match, match_leg
from cellchaos.calibration.segment_simulator import TIME, Modelled
from cellchaos.calibration.segments import Segment, Start

_ROWS_PER_PROGRESS = 60
_ROWS_PER_JUMP = 4
_MOST_ROWS = 500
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


@dataclass(frozen=True, eq=False)
class Residuals:
    segment: Segment
    rows: np.ndarray  # of the segment, at which the model should have time steps
    points: list[ComparedPoints]  # of each leg
    whitener: np.ndarray  # the inverse of the lower Cholesky factor of their covariance
    sizes: np.ndarray  # of each one's error, over the usual one
    length: float  # the segment's whole progress

    @classmethod
    def of(cls, segment: Segment, has_heat: bool) -> Self:
        progress = time_grid.progress(segment)
        count = _ROWS_PER_PROGRESS * progress[-1] + _ROWS_PER_JUMP * len(time_grid.jumps(segment))
        rows = time_grid.spaced_rows(segment, min(count, _MOST_ROWS) / progress[-1])
        points = compared_points(segment, rows, has_heat)
        every = ComparedPoints(*map(np.concatenate, zip(*points, strict=True)))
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
            part = match_leg(self.segment, leg, points, run.of_leg(number))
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


def _sensors(kinds: np.ndarray) -> np.ndarray:
    return np.where(kinds <= Kind.END, Kind.VOLTAGE, kinds)


def _sizes(segment: Segment, points: ComparedPoints) -> np.ndarray:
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


def _covariance(points: ComparedPoints, progress: np.ndarray) -> np.ndarray:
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
