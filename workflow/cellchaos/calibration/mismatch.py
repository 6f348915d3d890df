"""Refusing curves that cannot be of this cell. No calibration would close these gaps."""

from collections.abc import Sequence

import numpy as np

from cellchaos.calibration import first_guess
from cellchaos.calibration.model_error import ModelError, scored_rows
from cellchaos.calibration.recordings import Recording
from cellchaos.calibration.segments import Segment
from cellchaos.cell.charge import empty_level, full_level
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError

_ABOVE_FULL = 0.3  # V
_BELOW_EMPTY = 0.6  # V
_OTHER_SIZE = 1.6  # as a ratio of capacities
_SLOW = 1.2  # C. At a higher rate, or in the cold, even the right cell may deliver much less.
_COLDER = 10.0  # K
_STILL_OTHER_VOLTAGE = 0.08  # V, after the fit
_CURE = "Check that the file is of this cell, and its units."


def require_voltages_of(cell: Cell, recordings: Sequence[Recording]) -> None:
    lowest = min(empty_level(cell).voltage, cell.cutoff_voltage)
    highest = max(full_level(cell).voltage, cell.upper_voltage or 0)
    for recording in recordings:
        low, high = recording.table["voltage"].agg(["min", "max"])
        if high > highest + _ABOVE_FULL or low < lowest - _BELOW_EMPTY:
            raise InputError(
                f"{recording.name}: runs from {low:.2f} to {high:.2f} V, and this cell from "
                f"{lowest:.2f} to {highest:.2f} V. {_CURE}"
            )


def require_one_size(cell: Cell, recordings: Sequence[Recording]) -> None:
    held = first_guess.held_charge(cell)
    for recording in recordings:
        moved = float(np.ptp(recording.delivered))
        sweep = first_guess.slowest_sweep([recording], cell)
        is_mild = (
            sweep is not None
            and abs(sweep.current) < _SLOW * sweep.capacity
            and recording.coldest > cell.temperature - _COLDER
        )
        if moved > _OTHER_SIZE * held or (is_mild and moved < held / _OTHER_SIZE):
            raise InputError(
                f"{recording.name}: moves {moved:.3g} Ah, and this cell holds {held:.3g} Ah. "
                f"{_CURE} Curves of another size need a slow one from full to empty among them."
            )


def require_followed(fitted: Sequence[tuple[Segment, ModelError]]) -> None:
    """By the median, for a model that ends early is far off from there on."""
    for segment, error in fitted:
        usual = float(np.median(np.abs(error.residuals[scored_rows(segment)])))
        if usual > _STILL_OTHER_VOLTAGE:
            raise InputError(
                f"{segment.name}: even the best fit misses half of its rows by {1000 * usual:.0f} "
                "mV or more. Check that it is of this cell, and its temperature and units."
            )
