"""A discharge at constant current, which is a test of one step, as the paper looks at it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cellchaos.errors import DischargeError
from cellchaos.protocol.interpolation import along_cubics
from cellchaos.protocol.recorded import CURRENT, SERIES, VOLTAGE
from cellchaos.protocol.run import Run, require_points

if TYPE_CHECKING:
    import pandas as pd

MAH_PER_CM2 = 36_000.0  # in A s/m²


def require_delivery(run: Run, cutoff: float) -> None:
    rows = run.records[0]
    if len(rows) == 1:
        raise DischargeError(
            f"at {run.procedure.steps[0].load} the cell starts at {rows[0, VOLTAGE]:.3f} "
            f"V, below its cut-off of {cutoff:g} V, so it delivers nothing. "
            "Lower the rate or the cut-off."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Discharge:
    """What `discharge` returns.

    Example:
        >>> run = cellchaos.discharge(cellchaos.load_cell("config/cells/lco.yaml"), rate=4)
        >>> round(run.end_time), run.to_frame(points=2)["voltage"].round(1).tolist()
        (301, [3.8, 2.8])
    """

    steps: np.ndarray  # a row per time step: the time in s, then the SERIES in V and mol/m³
    current_density: float  # A/m²

    @classmethod
    def of(cls, run: Run, area: float | None) -> "Discharge":
        (rows,) = run.records
        return cls(rows[:, : 1 + len(SERIES)], float(rows[0, CURRENT]) / (area or 1.0))

    @property
    def end_time(self) -> float:
        """When the voltage reaches the cut-off, s."""
        return float(self.steps[-1, 0])

    def to_frame(self, points: int = 50) -> "pd.DataFrame":
        """The discharge as a table.

        Args:
            points: The number of rows, at equal steps of time from the start to the cut-off.

        Returns:
            `time` (s), `voltage` (V), and in mol/m³ at the middle of each layer: the salt
            (`electrolyte_anode`, `_separator`, `_cathode`) and the lithium at the particles'
            surface (`surface_anode`, `_cathode`).

        Example:
            >>> cellchaos.discharge(cellchaos.load_cell("config/cells/lco.yaml")).to_frame(5).shape
            (5, 7)
        """
        import pandas as pd

        require_points(points)
        frame = pd.DataFrame(self.resampled(points), columns=list(SERIES))
        frame.insert(0, "time", np.linspace(0, self.end_time, points))
        return frame

    def __repr__(self) -> str:
        first, last = self.steps[[0, -1], VOLTAGE]
        return (
            f"Discharge at {self.current_density:.4g} A/m², from {first:.3f} V to {last:.3f} V in "
            f"{self.end_time:.1f} s"
        )

    def resampled(self, points: int) -> np.ndarray:
        """The `SERIES` at equal steps of time, as (point, series)."""
        return self.at(np.linspace(0, self.end_time, points))

    def at(self, times: np.ndarray) -> np.ndarray:
        """The `SERIES` at the given times, by cubics through the nearest steps."""
        return along_cubics(self.steps, times)[:, 1:]

    def capacity_at(self, voltages: np.ndarray) -> np.ndarray:
        """The charge delivered when the voltage first falls to each level, mAh/cm²."""
        knots = self.steps[:, 0]
        voltage = self.steps[:, 1]
        lowest_so_far = np.minimum.accumulate(voltage)
        after = np.clip(np.searchsorted(-lowest_so_far, -voltages), 1, knots.size - 1)
        t0 = knots[after - 1]
        t1 = knots[after]
        v0 = voltage[after - 1]
        v1 = voltage[after]
        slope = np.minimum(v1 - v0, -1e-12) / (t1 - t0)
        times = np.clip(t0 + (voltages - v0) / slope, t0, t1)
        for _ in range(2):  # from the chord to the cubic
            times = np.clip(
                times + (voltages - along_cubics(self.steps[:, :2], times)[:, 1]) / slope, t0, t1
            )
        return np.where(voltages < voltage[0], times, 0.0) * self.current_density / MAH_PER_CM2
