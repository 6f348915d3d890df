"""A finished test: the solver's own time steps, and values read off between them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cellchaos.errors import InputError
from cellchaos.protocol import metrics
from cellchaos.protocol.columns import COLUMNS, CURRENT, TIME, interpolate
from cellchaos.protocol.procedure import Procedure

if TYPE_CHECKING:
    import pandas as pd

# How a step can end, and what is said of it unless that is as it was written.
ENDINGS = {
    "time": "",
    "voltage": "",
    "current": "",
    "already met": "took no time, because its end was already met",
    "voltage limit": "ended at the cell's voltage limit",
    "time limit": "had not reached its end after 24 hours, and was stopped",
    "power limit": "ended because the cell could not give that power",
    "exhausted": "ended beyond the voltage limits, where the cell could not carry its load",
}
_SHOWN = ("time", "voltage", "current", "charge", "energy", "temperature", "anode_potential")


@dataclass(frozen=True, eq=False)
class Run:
    """Currents, charges and energies are those of the whole cell, or per m² if it has no area."""

    procedure: Procedure
    records: list[np.ndarray]
    """For each step, a row of `COLUMNS` per time step."""

    endings: list[str]
    """For each step, one of `ENDINGS`."""

    rest_voltage: float
    """Before the first step, V. NaN unless a metric needs it."""

    @property
    def metrics(self) -> dict[str, float]:
        return metrics.measure(self, self.directions)

    @property
    def directions(self) -> list[int]:
        """For each step, 1 if it discharges, -1 if it charges and 0 for a rest."""
        return [
            int(np.sign(rows[:, CURRENT].mean() if step.is_hold else step.load.amount))
            for step, rows in zip(self.procedure.steps, self.records, strict=True)
        ]

    @property
    def remarks(self) -> list[str]:
        """A sentence for each step that did not end as it was written."""
        steps = enumerate(zip(self.procedure.steps, self.endings, strict=True), start=1)
        return [f"Step {n}, '{s.text}', {ENDINGS[end]}." for n, (s, end) in steps if ENDINGS[end]]

    def resampled(self, points: int) -> np.ndarray:
        """(step, point, column), at equal times within each step."""
        spaced = np.linspace(0, 1, points)
        return np.array([interpolate(rows, spaced * rows[-1, TIME]) for rows in self.records])

    def to_frame(self, points: int = 50) -> "pd.DataFrame":
        """`points` rows for each step. Time, charge and energy count from the step's start."""
        import pandas as pd

        require_points(points)
        table = self.resampled(points).reshape(-1, len(COLUMNS))
        step, point = np.divmod(np.arange(len(table)), points)
        shown = {name: table[:, COLUMNS.index(name)] + 0.0 for name in _SHOWN}
        return pd.DataFrame({"step": step, "point": point} | shown)


def require_points(points: int) -> None:
    if not isinstance(points, int | np.integer) or not 2 <= points <= 1_000_000:
        raise InputError(f"points is {points}, but should be a whole number from 2 to 1000000.")
