"""A finished test: the solver's own time steps, and values read off between them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cellchaos.errors import InputError
from cellchaos.protocol import metrics
from cellchaos.protocol.interpolation import rows_at
from cellchaos.protocol.loads import Profile
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.recorded import COLUMNS, TIME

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
CUT_SHORT = ("voltage limit", "time limit", "power limit", "exhausted")
MAX_POINTS = 1_000_000
_SHOWN = ("time", "voltage", "current", "charge", "energy", "temperature", "anode_potential")
_KEPT_OF_A_PROFILE = 200  # rows
_ROUNDING = 1e-9  # of a run's duration


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What `simulate` returns. Any steps of `prepare` come first, and are numbered with the rest.

    Currents, charges and energies are those of the whole cell, or per m² if it has no area.

    Attributes:
        endings: For each step, how it ended: 'time', 'voltage' or 'current' if as written.

    Example:
        >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
        >>> run = cellchaos.simulate(cell, ["Discharge at 10 A for 6 minutes"])
        >>> run.endings, round(run.metrics["capacity"], 3)
        (['time'], 1.0)
    """

    procedure: Procedure
    records: list[np.ndarray]  # for each step, a row of COLUMNS per time step
    endings: list[str]
    rest_voltage: float  # before the first step, V; NaN unless something needs it
    has_area: bool = True

    @property
    def metrics(self) -> dict[str, float]:
        """By name: capacity (Ah), energy (Wh), charge_time (s), resistance (Ω), plating_margin (V),
        peak_temperature (K), lowest_voltage and end_voltage (V), where the steps give rise to them.
        """
        return self.measured_like(self.sources)

    @property
    def sources(self) -> dict[str, list[int]]:
        """For each metric, the numbers of the steps that it comes from, counted from 0."""
        return metrics.find_sources(self.procedure, self.records)

    def measured_like(self, sources: dict[str, list[int]]) -> dict[str, float]:
        """The metrics, taken from the same steps as those of another run."""
        return metrics.measure(self.procedure, self.records, self.rest_voltage, sources)

    @property
    def remarks(self) -> list[str]:
        """A sentence for each step that did not end as it was written."""
        ended = enumerate(zip(self.procedure.all_steps, self.endings, strict=True), start=1)
        return [
            f"Step {number}, '{step.text}', {ENDINGS[ending]}."
            for number, (step, ending) in ended
            if ENDINGS[ending]
        ]

    def to_frame(self, points: int = 50) -> "pd.DataFrame":
        """The run as a table.

        Args:
            points: The number of rows for each step, at equal times from its start to its end.

        Returns:
            `step` and `point`, counted from 0; `time` (s), `charge` (Ah) and `energy` (Wh), each
            from its step's start; `voltage` (V), `current` (A, positive in discharge),
            `temperature` (K) and `anode_potential` (V, against lithium, at the separator).

        Example:
            >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
            >>> cellchaos.simulate(cell, "Rest for 1 minute").to_frame(3)["time"].tolist()
            [0.0, 30.0, 60.0]
        """
        require_points(points)
        table = self.resampled(points).reshape(-1, len(COLUMNS))
        return _frame(*np.divmod(np.arange(len(table)), points), table)

    def at(self, times: Any) -> "pd.DataFrame":
        """The run at times of your choice.

        Args:
            times: In s from the run's start, up to its end. Where one step ends and the next
                begins, the row is that of the step that ends.

        Returns:
            The columns of `to_frame`, with a row for each time. `time` is as you gave it, and
            `point` counts the rows. `charge` and `energy` still count from their step's start.

        Example:
            >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
            >>> run = cellchaos.simulate(cell, ["Rest for 10 s", "Discharge at 20 A for 10 s"])
            >>> run.at([5, 15])["current"].tolist()
            [0.0, 20.0]
        """
        durations = np.array([rows[-1, TIME] for rows in self.records])
        ends = durations.cumsum()
        times = _checked_times(times, ends[-1])
        numbers = np.minimum(np.searchsorted(ends, times), len(ends) - 1)
        table = np.empty((len(times), len(COLUMNS)))
        for number in np.unique(numbers):
            is_own = numbers == number
            since = (times[is_own] - ends[number] + durations[number]).clip(0, durations[number])
            if number == 0:  # exactly, so that a profile's jumps are met
                since = times[is_own].clip(0, durations[0])
            table[is_own] = rows_at(self.procedure.all_steps[number], self.records[number], since)
        table[:, TIME] = times
        return _frame(numbers, np.arange(len(times)), table)

    def resampled(self, points: int) -> np.ndarray:
        """(step, point, column), at equal times within each step."""
        spaced = np.linspace(0, 1, points)
        steps = zip(self.procedure.all_steps, self.records, strict=True)
        return np.array([rows_at(step, rows, spaced * rows[-1, TIME]) for step, rows in steps])

    def thinned(self) -> "Run":
        """With the same metrics, but few rows of each profile, which can have thousands."""
        records = list(self.records)
        for number, step in enumerate(self.procedure.all_steps):
            rows = records[number]
            if isinstance(step.load, Profile) and len(rows) > _KEPT_OF_A_PROFILE:
                # The same rows of the file for every cell, so that their spread can be drawn.
                times = step.load.rows[:: 1 + len(step.load.rows) // _KEPT_OF_A_PROFILE, 0]
                kept = rows[:, TIME].searchsorted(times).clip(max=len(rows) - 1)
                records[number] = rows[np.union1d(kept, metrics.deciding_rows(rows))]
        return replace(self, records=records)

    def __repr__(self) -> str:
        ended = zip(self.procedure.all_steps, self.endings, strict=True)
        lines = [f"{step.text}: ended by {ending}" for step, ending in ended]
        for name, value in self.metrics.items():
            lines.append(f"{name}: {value:.6g} {metrics.unit_of(name, self.has_area)}")
        return "\n".join(lines)


def require_points(points: int) -> None:
    if not isinstance(points, int | np.integer) or not 2 <= points <= MAX_POINTS:
        raise InputError(
            f"points is {points}, but should be a whole number from 2 to {MAX_POINTS}."
        )


def _checked_times(times: Any, duration: float) -> np.ndarray:
    try:
        times = np.array(times, float).ravel()
    except (TypeError, ValueError):
        raise InputError("times should be numbers, in seconds from the run's start.") from None
    outside = times[~((times >= 0) & (times <= duration * (1 + _ROUNDING)))]
    if outside.size:
        raise InputError(
            f"times: {outside[0]:g} s is outside the run, which lasts from 0 to {duration:g} s."
        )
    return times


def _frame(steps: np.ndarray, points: np.ndarray, table: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    # Adding 0 takes the minus sign off a zero.
    shown = {name: table[:, COLUMNS.index(name)] + 0.0 for name in _SHOWN}
    return pd.DataFrame({"step": steps, "point": points} | shown)
