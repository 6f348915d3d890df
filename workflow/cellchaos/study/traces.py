"""A test's voltage, current and temperature against time, with the spread of the cells."""

from collections.abc import Sequence

import numpy as np

from cellchaos.protocol.recorded import COLUMNS, TIME
from cellchaos.protocol.run import Run

TRACED = ("voltage", "current", "temperature")
MOST_TRACED = 500  # cells
BAND = (0.01, 0.99)
_POINTS_IN_ALL = 2000
_POINTS_PER_STEP = (8, 80)
_POINTS_BEYOND = 20  # after the nominal cell has finished
_INSTANT = 1e-9  # of a step's duration
_COLUMNS = [TIME, *map(COLUMNS.index, TRACED)]


def trace(nominal: Run, others: Sequence[Run]) -> np.ndarray:
    """(series, time, 4): the time in s, the nominal cell's value, and the two edges of the band.

    The band is that of the cells whose test is still running.
    """
    own = _joined(nominal)
    curves = [_joined(run) for run in others or [nominal]]
    beyond = np.linspace(
        own[-1, 0], np.quantile([c[-1, 0] for c in curves], BAND[1]), _POINTS_BEYOND
    )[1:]
    beyond = beyond[beyond > own[-1, 0]]
    times = np.r_[own[:, 0], beyond]
    found = []
    for k in range(1, len(_COLUMNS)):
        values = np.array([np.interp(times, c[:, 0], c[:, k], right=np.nan) for c in curves])
        running = np.isfinite(values).any(axis=0)
        band = np.full((2, times.size), np.nan)
        band[:, running] = np.nanquantile(values[:, running], BAND, axis=0)
        found.append(np.column_stack([times, np.r_[own[:, k], beyond * np.nan], *band]))
    return np.array(found)


def _joined(run: Run) -> np.ndarray:
    """One row per point of all steps that took any time, on one clock."""
    took_time = [len(rows) > 1 for rows in run.records]
    points = int(np.clip(_POINTS_IN_ALL // len(took_time), *_POINTS_PER_STEP))
    steps = run.resampled(points)[:, :, _COLUMNS]
    steps = steps[took_time] if any(took_time) else steps[:1]
    steps[:, -1, 0] *= 1 - _INSTANT  # so that a step's end comes before the next one's start
    steps[1:, :, 0] += steps[:-1, -1:, 0].cumsum(axis=0) * (1 + 2 * _INSTANT)
    return steps.reshape(-1, len(_COLUMNS))
