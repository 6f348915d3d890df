"""What a calibrated cell's file says of its curves and their errors."""

import math
from collections.abc import Sequence

from cellchaos.calibration.model_error import ModelError
from cellchaos.calibration.segments import Segment
from cellchaos.cell.from_bpx import CALIBRATED


def short_name(segment: Segment) -> str:
    """Without its folders, which would tell of the user's machine."""
    file, mark, curve = segment.name.partition(": Validation / ")
    return f"Validation / {curve}" if mark else file.replace("\\", "/").rpartition("/")[2]


def summary(curves: Sequence[tuple[Segment, bool, ModelError]]) -> str:
    """Each curve comes with whether it was left out."""

    def listed(is_held_out: bool) -> str:
        return "; ".join(
            f"{short_name(segment)} ({error_text(error, 'off')})"
            for segment, was_left_out, error in curves
            if was_left_out == is_held_out
        )

    checked = (
        f"Left out as a check: {listed(True)}."
        if listed(True)
        else "No curve was left out as a check."
    )
    return f"{CALIBRATED} to: {listed(False)}. {checked}"


def error_text(error: ModelError, word: str = "rms") -> str:
    """The summary ends up on a handout, whose readers need not know what rms means."""
    if not error.modelled:
        return "the solver failed"
    voltage = f"{1000 * error.voltage:.1f} mV {word}"
    if math.isnan(error.capacity):
        return voltage
    return f"{voltage}, {error.capacity:+z.1%} in capacity"
