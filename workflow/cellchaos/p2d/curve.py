"""A finished discharge: the solver's own steps, and values read off between them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cellchaos.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SERIES = (
    "voltage",
    "electrolyte_anode",
    "electrolyte_separator",
    "electrolyte_cathode",
    "surface_anode",
    "surface_cathode",
)
MAH_PER_CM2 = 36_000.0  # in A s/m²


@dataclass(frozen=True, eq=False)
class Discharge:
    steps: np.ndarray
    """A row per time step: the time in s, then the `SERIES` in V and mol/m³."""

    current_density: float
    """A/m²."""

    @property
    def end_time(self) -> float:
        """When the voltage reaches the cut-off, s."""
        return float(self.steps[-1, 0])

    def to_frame(self, points: int = 50) -> "pd.DataFrame":
        """Time and the six time-dependent quantities, at equal steps from start to cut-off."""
        import pandas as pd

        if not isinstance(points, int | np.integer) or not 2 <= points <= 1_000_000:
            raise InputError(f"points is {points}, but should be a whole number from 2 to 1000000.")
        frame = pd.DataFrame(self.resampled(points), columns=list(SERIES))
        frame.insert(0, "time", np.linspace(0, self.end_time, points))
        return frame

    def resampled(self, points: int) -> np.ndarray:
        """The `SERIES` at equal steps of time, as (point, series)."""
        return self.at(np.linspace(0, self.end_time, points))

    def at(self, times: np.ndarray) -> np.ndarray:
        """The `SERIES` at the given times, by cubics through the nearest steps."""
        knots = self.steps[:, 0]
        count = min(4, knots.size)
        first = np.clip(np.searchsorted(knots, times) - 2, 0, knots.size - count)
        near = first + np.arange(count)[:, None]
        near_times = knots[near]
        gaps = near_times[:, None] - near_times
        ratios = np.divide(times - near_times, gaps, out=np.ones_like(gaps), where=gaps != 0)
        return np.einsum("kt,kts->ts", ratios.prod(axis=1), self.steps[near, 1:])

    def capacity_at(self, voltages: np.ndarray) -> np.ndarray:
        """The charge delivered when the voltage first falls to each level, mAh/cm²."""
        knots, voltage = self.steps[:, 0], self.steps[:, 1]
        lowest_so_far = np.minimum.accumulate(voltage)
        after = np.clip(np.searchsorted(-lowest_so_far, -voltages), 1, knots.size - 1)
        t0, t1, v0, v1 = knots[after - 1], knots[after], voltage[after - 1], voltage[after]
        slope = np.minimum(v1 - v0, -1e-12) / (t1 - t0)
        times = np.clip(t0 + (voltages - v0) / slope, t0, t1)
        for _ in range(2):  # from the chord to the cubic
            times = np.clip(times + (voltages - self.at(times)[:, 0]) / slope, t0, t1)
        return np.where(voltages < voltage[0], times, 0.0) * self.current_density / MAH_PER_CM2
