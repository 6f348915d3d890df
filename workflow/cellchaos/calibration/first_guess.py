"""How far a cell's file is from its curves in size and in voltage, before any search."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellchaos.calibration.fit_parameters import AMOUNTS, SIZE, FitParameter, ocp_offset
from cellchaos.calibration.legs import NEAR_CUTOFF, is_loaded
from cellchaos.calibration.recordings import Recording
from cellchaos.cell import charge
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import ELECTRODES, one_c
from cellchaos.constants import FARADAY, SECONDS_PER_HOUR
from cellchaos.errors import warn

_NEAR_UPPER_VOLTAGE = 0.1  # V
_NEARLY_FULL = 0.93
_NEARLY_EMPTY = 0.02
_ABOVE_A_PLATEAU = 0.01  # V
_OTHER_SIZE = 1.25  # as a ratio of capacities
_STATES = np.linspace(0.1, 0.9, 9)  # of charge
_DROP_AT_ONE_C = 0.1  # V, in a usual cell
_CLEAR_OFFSET = 0.04  # V
_FASTER = 3.0
_USUAL_SIZE = 0.04  # the standard deviation of its logarithm
_OTHER_SIZES = (0.6, 0.8, 1.25, 1.5)  # to start from, where no curve shows the capacity
_DIGITS = 3


class Sweep(NamedTuple):
    """The rows of a recording between full and empty, either way."""

    capacity: float  # Ah
    current: float  # A, the mean, which is positive in discharge
    voltage: float  # V, the mean by charge, without the two ends


def slowest_sweep(recordings: Sequence[Recording], cell: Cell) -> Sweep | None:
    sweeps = [sweep for each in recordings if (sweep := _sweep(each, cell))]
    return min(sweeps, key=lambda sweep: abs(sweep.current) / sweep.capacity, default=None)


def _sweep(recording: Recording, cell: Cell) -> Sweep | None:
    current, voltage = recording.table[["current", "voltage"]].to_numpy().T
    delivered = recording.delivered
    full = int(delivered.argmin())
    empty = int(delivered.argmax())
    rows = slice(min(full, empty), max(full, empty) + 1)
    lowest, highest = _nearly_empty_and_full(cell)
    if voltage[rows].min() > lowest or voltage[rows].max() < highest:
        return None
    capacity = float(np.ptp(delivered))
    has_load = is_loaded(current[rows], cell)
    if not capacity or not has_load.any():
        return None
    order = np.argsort(delivered[rows][has_load])
    shares = (delivered[empty] - delivered[rows][has_load][order]) / capacity
    voltages = np.interp(-_STATES, -shares, voltage[rows][has_load][order])
    currents = np.interp(-_STATES, -shares, current[rows][has_load][order])
    return Sweep(capacity, float(currents.mean()), float(voltages.mean()))


def _rest_voltages(cell: Cell, states: np.ndarray) -> np.ndarray:
    empty, full = charge.window_of(cell, cell)
    rows = empty + states[:, None] * (full - empty)
    return np.array([charge.open_circuit_voltage(cell, row) for row in rows.tolist()])


def _nearly_empty_and_full(cell: Cell) -> tuple[float, float]:
    """V, by the cell's limits or by its OCV. A rest takes the voltage far from a limit."""
    low, high = _rest_voltages(cell, np.array([_NEARLY_EMPTY, _NEARLY_FULL])).tolist()
    near_limit = (cell.upper_voltage or math.inf) - _NEAR_UPPER_VOLTAGE
    return max(low, cell.cutoff_voltage + NEAR_CUTOFF), min(high + _ABOVE_A_PLATEAU, near_limit)


def held_charge(cell: Cell) -> float:
    """Ah, between empty and full."""
    empty, full = charge.window_of(cell, cell)
    moved = ((full - empty) * charge.sites_of(cell))[0, : len(cell.anode.materials)].sum()
    return float(moved * FARADAY * (cell.area or 1.0) / SECONDS_PER_HOUR)


def _voltage_offset(cell: Cell, sweep: Sweep) -> float:
    """By how much the curves lie above the cell's OCV, where a usual drop cannot explain it."""
    rate = sweep.current / sweep.capacity
    offset = sweep.voltage + rate * _DROP_AT_ONE_C - _rest_voltages(cell, _STATES).mean()
    is_clear = abs(offset) > _CLEAR_OFFSET + abs(rate) * _DROP_AT_ONE_C
    return float(offset) if is_clear else 0.0


def starts(cell: Cell, sweep: Sweep | None) -> list[dict[str, float]]:
    """Values of theta from which a search could start.

    With fast diffusion, the model follows each curve to its end. Without the offset, a rest voltage
    on a plateau could stand for quite another state of charge.
    """
    theta = {f"{side}.diffusivity": math.log(_FASTER) for side in ELECTRODES}
    if sweep:
        theta[ocp_offset("cathode")] = _voltage_offset(cell, sweep)
    for_salt = {"electrolyte.diffusivity": math.log(_FASTER)}
    sizes = () if sweep else _OTHER_SIZES
    others = [for_salt, *({SIZE: math.log(size)} for size in sizes)]
    return [theta, *(theta | other for other in others)]


def centred(parameters: list[FitParameter], cell: Cell, sweep: Sweep | None) -> list[FitParameter]:
    """With the amounts' priors around the measured capacity, since a cell has more of all three."""
    if not set(AMOUNTS) <= {each.name for each in parameters}:
        return parameters
    if sweep is None:  # then only the fit can find a cell of another size
        return [*parameters, FitParameter(SIZE, _USUAL_SIZE, group=SIZE)]
    mean = math.log(sweep.capacity / held_charge(cell))
    return [x._replace(prior_mean=mean) if x.name in AMOUNTS else x for x in parameters]


def resized(cell: Cell, sweep: Sweep | None) -> Cell:
    """The same electrodes with the area that the curves need, if that is far from the file's."""
    if sweep is None:
        return cell
    held = held_charge(cell)
    if 1 / _OTHER_SIZE < sweep.capacity / held < _OTHER_SIZE:
        return cell
    rated = float(f"{one_c(cell) * sweep.capacity / held:.{_DIGITS}g}")
    factor = rated / one_c(cell)
    warn(
        f"The curves show {sweep.capacity:.3g} Ah, and the cell's file holds {held:.3g} Ah. So its "
        f"area is scaled by {factor:.3g}, and 1C is now {rated:g} A. If the cell is not of another "
        "size, check the unit of the current, and that a curve runs from full to empty."
    )
    thermal = cell.thermal
    sizes = {
        "volume": thermal.volume and thermal.volume * factor,
        "external_area": thermal.external_area and thermal.external_area * factor ** (2 / 3),
    }
    update = {
        "area": (cell.area or 1.0) * factor,
        "contact_resistance": cell.contact_resistance / factor,
        "thermal": thermal.model_copy(update=sizes),
    }
    return cell.model_copy(update=update)
