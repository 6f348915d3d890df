"""By how much the cell misses the measured curves in its own file."""

import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.errors import CellchaosError, collected_warnings


def validation_table(study: Study) -> pd.DataFrame:
    """A curve that cannot be compared has a remark in place of its figures, and stops no study."""
    rows = []
    if (study.cell.origin.bpx or {}).get("Validation"):
        from cellchaos.calibration import model_error, segments  # numba is slow to import

        try:
            with collected_warnings():
                for stretch in segments.validation_segments(study.cell):
                    miss = model_error.compare(study.cell, stretch)
                    rows.append(
                        (
                            stretch.name.partition("Validation / ")[2],
                            miss.voltage,
                            miss.capacity,
                            "",
                        )
                    )
        except CellchaosError as error:
            rows.append(("", float("nan"), float("nan"), str(error)))
    return pd.DataFrame(rows, columns=["curve", "rms", "capacity_error", "remark"])
