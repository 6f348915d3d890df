"""The numbers on a data sheet, read off a run. A test has those that its steps give rise to."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cellchaos.protocol import columns
from cellchaos.protocol.columns import ANODE_POTENTIAL, CHARGE, CURRENT, ENERGY, TIME, VOLTAGE
from cellchaos.protocol.steps import Step

if TYPE_CHECKING:
    from cellchaos.protocol.run import Run

UNITS = {
    "capacity": "Ah",
    "energy": "Wh",
    "charge_time": "s",
    "resistance": "Ω",
    "plating_margin": "V",
    "peak_temperature": "K",
}
_PER_AREA = {"Ah": "Ah/m²", "Wh": "Wh/m²", "Ω": "Ω m²"}


def unit_of(metric: str, has_area: bool) -> str:
    """Of `capacity` as of `rated.capacity`. A cell with no area is measured per m²."""
    unit = UNITS[metric.rpartition(".")[2]]
    return unit if has_area else _PER_AREA.get(unit, unit)


def pulse_of(steps: Sequence[Step]) -> int | None:
    """The first timed current step that follows a rest or the start."""
    rested = (k for k in range(len(steps)) if k == 0 or steps[k - 1].is_rest)
    return next((k for k in rested if steps[k].sets_current and steps[k].seconds), None)


def measure(run: "Run", directions: Sequence[int]) -> dict[str, float]:
    """`directions` says which steps count as discharging (1) and as charging (-1)."""
    out, back = (
        [rows for rows, way in zip(run.records, directions, strict=True) if way == wanted]
        for wanted in (1, -1)
    )
    found = {}
    if out:
        found["capacity"] = sum(rows[-1, CHARGE] for rows in out)
        found["energy"] = sum(rows[-1, ENERGY] for rows in out)
    if back:
        found["charge_time"] = sum(rows[-1, TIME] for rows in back)
    if (pulse := pulse_of(run.procedure.steps)) is not None:
        before = run.records[pulse - 1][-1, VOLTAGE] if pulse else run.rest_voltage
        end = run.records[pulse][-1]
        found["resistance"] = (before - end[VOLTAGE]) / end[CURRENT]
    if back:
        flowed = [rows for rows in back if len(rows) > 1] or back
        found["plating_margin"] = min(_extreme(rows, ANODE_POTENTIAL, -1) for rows in flowed)
    if run.procedure.heat_transfer is not None:
        found["peak_temperature"] = max(_extreme(r, columns.TEMPERATURE, 1) for r in run.records)
    return {name: float(value) for name, value in found.items()}


def _extreme(rows: np.ndarray, column: int, sign: int) -> float:
    """The largest (1) or least (-1) value, which may lie between two of the solver's steps."""
    at = int(np.argmax(sign * rows[:, column]))
    if 0 < at < len(rows) - 1:
        times = np.linspace(rows[at - 1, TIME], rows[at + 1, TIME], 41)
        return sign * np.max(sign * columns.interpolate(rows[:, [TIME, column]], times)[:, 1])
    return rows[at, column]
