"""By how much the cell misses the measured curves in its own file."""

import pandas as pd

from cellchaos.errors import CellchaosError, collected_warnings
from cellchaos.request.definition import Study


def validation_table(study: Study) -> pd.DataFrame:
    """A curve that cannot be compared has a remark in place of its figures, and stops no study."""
    rows = []
    if (study.cell.origin.bpx or {}).get("Validation"):
        from cellchaos.calibration import comparing, recordings  # numba is slow to import

        try:
            with collected_warnings():
                for stretch in recordings.validation_stretches(study.cell):
                    miss = comparing.compare(study.cell, stretch)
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
