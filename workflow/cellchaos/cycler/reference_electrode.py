"""The anode's potential against lithium, where a third electrode has logged it."""

import numpy as np
import pandas as pd

from cellchaos.cycler import values
from cellchaos.cycler.exports import Export
from cellchaos.cycler.sensors import stuck_at_zero
from cellchaos.cycler.signs import DISCHARGES, shown_sign
from cellchaos.errors import warn

_OTHER_REFERENCES = {"LTO": 1.56, "LFP": 3.42}  # V against lithium
_LOWEST = -0.3  # V: plating holds an anode above this
_HIGHEST = 1.2  # V, in the middle of a test, of any anode but titanate
_HIGHEST_TITANATE = 2.0  # V
_HIGHEST_TITANATE_CELL = 3.0  # V
_BELOW_LITHIUM = -0.01  # V, which no anode is at rest or in discharge
_STILL = 1e-5  # V
_OFFSET = 0.003  # V, of an input that is shorted or open
_SUDDEN = 0.03  # V, from one row to the next
_AGREEMENT = 0.01  # V, between a cell's voltage and the difference of its electrodes
_VISIBLE = 0.02  # V, of change in the cell's voltage
_HEADING = "'Anode potential / V'"


def anode_potential(export: Export, table: pd.DataFrame) -> pd.Series | None:
    """In V, for each row of a table of the export's current and voltage."""
    for quantity, potential in _candidates(export, table):
        fault = _fault(potential, table)
        if not fault:
            return _without_lapses(export, quantity, potential)
        warn(f"{export.place(quantity)}: gives no anode potential, and is left out. {fault}")
    return None


def _candidates(export: Export, table: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """The anode's potential by each column that tells it, the most direct first."""
    voltage = table["voltage"]
    logged: dict[str, pd.Series] = {
        quantity: values.potential(export, quantity)
        for quantity in ("anode", "cathode", "working", "counter_electrode", "aux", "second_aux")
        if export.has(quantity)
    }
    sides: list[str] = [name for name in ("anode", "cathode") if name in logged]
    if "counter_electrode" in logged or _differ(logged.get("working"), voltage):
        sides += [name for name in ("counter_electrode", "working") if name in logged]
    anodes = ["anode", "working" if _anode_is_working(export, logged) else "counter_electrode"]
    found = [(name, logged[name]) for name in sides if name in anodes]
    if not found:  # a cathode's dead reading must stay one
        found = [(name, logged[name].where(logged[name] != 0) - voltage) for name in sides]
    auxiliary: dict[str, pd.Series] = {
        name: logged[name] for name in ("aux", "second_aux") if name in logged
    }
    return found or _among_auxiliary(export, auxiliary, table)


def _anode_is_working(export: Export, logged: dict[str, pd.Series]) -> bool:
    if "working" in logged and "counter_electrode" in logged:
        return bool(logged["working"].median() < logged["counter_electrode"].median())
    return values.is_reversed(export)


def _differ(potential: pd.Series | None, voltage: pd.Series) -> bool:
    return potential is not None and (potential.abs() - voltage).abs().median() > _OFFSET


def _among_auxiliary(
    export: Export, logged: dict[str, pd.Series], table: pd.DataFrame
) -> list[tuple[str, pd.Series]]:
    """Only a pair that differs by the cell's voltage leaves no doubt. One could be any gauge."""
    for name, potential in logged.items():
        if _fault(potential, table) or not _rises_in_discharge(potential, table):
            continue
        misses = [(other - potential - table["voltage"]).abs() for other in logged.values()]
        if any(miss.median() < _AGREEMENT for miss in misses):
            return [(name, potential)]
        warn(
            f"{export.place(name)}: is not read, though it may be the anode's potential against "
            f"lithium. If it is, head it {_HEADING}."
        )
    return []


def _fault(potential: pd.Series, table: pd.DataFrame) -> str:
    """Why it cannot be an anode's potential against lithium, with the cure. Empty if it can."""
    live = potential[(potential != 0) & (potential.abs() < values.HIGHEST_VOLTAGE)]
    is_still = np.ptp(table["voltage"]) > _VISIBLE and live.max() - live.min() < _STILL
    if live.empty or is_still or live.abs().max() < _OFFSET:
        return "It does not follow the cell. Check that the reference electrode was connected."
    typical = live.median()
    level = f"The anode would be at {typical:.3g} V"
    for name, offset in _OTHER_REFERENCES.items():
        if _BELOW_LITHIUM < typical + offset < _HIGHEST / 2:
            return f"{level}, as against {name}. If that is the reference, add {offset} V."
    has_titanate = table["voltage"].median() < _HIGHEST_TITANATE_CELL
    if typical > (_HIGHEST_TITANATE if has_titanate else _HIGHEST):
        return f"{level}. Head the anode's column {_HEADING}, and give it against lithium."
    unforced = live[table["current"][live.index] >= 0]
    is_mirrored = typical < 0 and _rises_in_discharge(-potential, table)
    if typical < _LOWEST or unforced.median() < _BELOW_LITHIUM or is_mirrored:
        return f"{level}. Reverse its sign, or add the reference's potential against lithium."
    return ""


def _rises_in_discharge(potential: pd.Series, table: pd.DataFrame) -> bool:
    is_known = potential.abs() < values.HIGHEST_VOLTAGE
    current = table["current"][is_known].to_numpy()
    return shown_sign(current, -potential[is_known].to_numpy()) == DISCHARGES


def _without_lapses(export: Export, quantity: str, potential: pd.Series) -> pd.Series:
    is_absurd = (potential < 2 * _LOWEST) | (potential > values.HIGHEST_VOLTAGE)
    is_lost = is_absurd | stuck_at_zero(potential.mask(is_absurd), _SUDDEN)
    is_lost |= potential.isna() & (export.texts[quantity] != "")
    if is_lost.any():
        warn(
            f"{export.place(quantity)}, {export.lines(potential.index[is_lost])}: holds no "
            "possible reading, so the anode's potential is left out there."
        )
    return potential.mask(is_lost)
