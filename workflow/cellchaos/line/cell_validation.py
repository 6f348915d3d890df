"""The model's error on the measured curves in the cell's own file."""

import math
from collections.abc import Iterator

from cellchaos.config.definition import Study
from cellchaos.errors import CellchaosError, collected_warnings
from cellchaos.study.schema import CurveErrorRow


def curve_error_rows(study: Study) -> Iterator[CurveErrorRow]:
    """A curve that cannot be compared has a remark in place of its figures, and stops no study."""
    if not (study.cell.origin.bpx or {}).get("Validation"):
        return
    from cellchaos.calibration import model_error, recordings  # numba is slow to import

    rows = []
    try:
        with collected_warnings():
            curves = recordings.validation_recordings(study.cell)
            for segment in (x for each in curves for x in each.segments(study.cell)):
                error = model_error.compare(study.cell, segment)
                name = segment.name.partition("Validation / ")[2]
                rows.append(CurveErrorRow(name, error.voltage, error.capacity, ""))
    except CellchaosError as problem:
        rows.append(CurveErrorRow("", math.nan, math.nan, str(problem)))
    yield from rows
