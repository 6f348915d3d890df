"""The numbers on a data sheet, read off a run. A test has those that its steps give rise to."""

from collections.abc import Sequence

import numpy as np

from cellchaos.protocol.interpolation import along_cubics
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.recorded import (
    ANODE_POTENTIAL,
    CHARGE,
    CURRENT,
    ENERGY,
    TEMPERATURE,
    TIME,
    VOLTAGE,
)
from cellchaos.protocol.steps import Step

UNITS = {
    "capacity": "Ah",
    "energy": "Wh",
    "charge_time": "s",
    "resistance": "Ω",
    "plating_margin": "V",
    "peak_temperature": "K",
    "lowest_voltage": "V",
    "end_voltage": "V",
}
NP_RATIO = "np_ratio"  # the one metric that belongs to no test
DISCHARGING, CHARGING = 1, -1
_PER_AREA = {"Ah": "Ah/m²", "Wh": "Wh/m²", "Ω": "Ω m²"}
_POINTS_AROUND_AN_EXTREME = 41

Sources = dict[str, list[int]]  # for each metric, the numbers of the steps that it comes from


def unit_of(metric: str, has_area: bool) -> str:
    """Of `capacity` as of `rated.capacity`. A cell with no area is measured per m²."""
    if metric == NP_RATIO:
        return ""
    unit = UNITS[metric.rpartition(".")[2]]
    return unit if has_area else _PER_AREA.get(unit, unit)


def find_sources(procedure: Procedure, records: Sequence[np.ndarray]) -> Sources:
    steps = procedure.all_steps
    counted = list(procedure.counted)
    directions = {k: _direction(steps[k], records[k]) for k in counted}
    discharging = [k for k in counted if directions[k] == DISCHARGING]
    charging = [k for k in counted if directions[k] == CHARGING]
    # A drive cycle can plate lithium as it brakes, though on the whole it discharges.
    braking = [k for k in counted if steps[k].is_profile and records[k][:, CURRENT].min() < 0]
    pulse = procedure.pulse
    sources = {
        "capacity": discharging,
        "energy": discharging,
        "charge_time": charging,
        "resistance": [] if pulse is None else [pulse],
        "plating_margin": sorted({*charging, *braking}),
        "peak_temperature": [] if procedure.heat_transfer is None else counted,
        "lowest_voltage": counted,
        "end_voltage": counted[-1:],
    }
    return {metric: numbers for metric, numbers in sources.items() if numbers}


def _direction(step: Step, rows: np.ndarray) -> int:
    """A hold or a profile counts by the charge that it has moved in all."""
    if step.written_direction is not None:
        return step.written_direction
    return int(np.sign(rows[-1, CHARGE] or rows[-1, CURRENT]))


def measure(
    procedure: Procedure, records: Sequence[np.ndarray], rest_voltage: float, sources: Sources
) -> dict[str, float]:
    """`rest_voltage` is that before the first step."""
    steps = procedure.all_steps
    found = {}
    for metric, numbers in sources.items():
        if metric in _SUMMED:
            value = sum(records[k][-1, _SUMMED[metric]] for k in numbers)
        elif metric == "resistance":
            (pulse,) = numbers
            before = records[pulse - 1][-1, VOLTAGE] if pulse else rest_voltage
            value = (before - records[pulse][-1, VOLTAGE]) / records[pulse][-1, CURRENT]
        elif metric == "plating_margin":
            value = min(_plating_margin(steps[k], records[k]) for k in _lasting(records, numbers))
        elif metric == "peak_temperature":
            value = max(_greatest(steps[k], records[k], TEMPERATURE) for k in numbers)
        elif metric == "lowest_voltage":
            value = min(_least(steps[k], records[k], VOLTAGE) for k in numbers)
        else:
            value = records[numbers[-1]][-1, VOLTAGE]
        found[metric] = float(value)
    return found


_SUMMED = {"capacity": CHARGE, "energy": ENERGY, "charge_time": TIME}


def _lasting(records: Sequence[np.ndarray], numbers: list[int]) -> list[int]:
    """The steps that took any time, or all if none did."""
    return [k for k in numbers if len(records[k]) > 1] or numbers


def _plating_margin(step: Step, rows: np.ndarray) -> float:
    if step.is_profile and rows[:, CURRENT].min() < 0:
        rows = rows[rows[:, CURRENT] < 0]
    return _least(step, rows, ANODE_POTENTIAL)


def _least(step: Step, rows: np.ndarray, column: int) -> float:
    return _around(step, rows, column, int(rows[:, column].argmin())).min()


def _greatest(step: Step, rows: np.ndarray, column: int) -> float:
    return _around(step, rows, column, int(rows[:, column].argmax())).max()


def _around(step: Step, rows: np.ndarray, column: int, at: int) -> np.ndarray:
    """A column's values around a row, for its extreme may lie between two time steps."""
    if step.is_profile or (step.is_hold and column == VOLTAGE) or not 0 < at < len(rows) - 1:
        return rows[at, column]
    times = np.linspace(rows[at - 1, TIME], rows[at + 1, TIME], _POINTS_AROUND_AN_EXTREME)
    return along_cubics(rows[:, [TIME, column]], times)[:, 1]


def deciding_rows(rows: np.ndarray) -> list[int]:
    """The rows of a profile that its metrics are read from."""
    while_charging = np.where(rows[:, CURRENT] < 0, rows[:, ANODE_POTENTIAL], np.inf)
    extremes = (rows[:, VOLTAGE], -rows[:, TEMPERATURE], rows[:, ANODE_POTENTIAL], while_charging)
    return [0, len(rows) - 1, *(int(values.argmin()) for values in extremes)]
