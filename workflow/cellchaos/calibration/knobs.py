"""What a calibration can turn, and what is believed of each beforehand.

A knob at 0 leaves the cell as it is. Most are the logarithm of a factor.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cellchaos.cell import charge
from cellchaos.cell.building import design_of
from cellchaos.cell.curves import Curve, Points, evaluate
from cellchaos.cell.names import resolve
from cellchaos.cell.parameters import Cell
from cellchaos.cell.variation import parameters, varied
from cellchaos.errors import InputError

LITHIUM = "lithium"
OCP = "cathode.ocp"
CONTACT = "contact_resistance"
HEAT_CAPACITY = "thermal.specific_heat"
HEAT_TRANSFER = "thermal.heat_transfer"

# Standard deviations of the logarithm. 0.7 is within a factor of 4, 19 times in 20.
_USUAL = {
    "anode.max_concentration": 0.05,
    "cathode.max_concentration": 0.05,
    LITHIUM: 0.05,
    "anode.diffusivity": 0.7,
    "cathode.diffusivity": 0.7,
    "anode.rate_constant": 0.6,
    "cathode.rate_constant": 0.6,
    "electrolyte.conductivity": 0.25,
    "electrolyte.diffusivity": 0.35,
}
_OF_HEAT = {HEAT_CAPACITY: 0.3, HEAT_TRANSFER: 1.0}
_ANY_OTHER = 0.15
_ENERGIES = [f"{name}_activation_energy" for name in list(_USUAL)[3:]]
_ENERGY = 15_000.0  # J/mol
_CONTACT_DROP = 0.03  # V at 1C
_BUMP_HEIGHT = 0.008  # V
_BUMPS = 14
_BUMP_NAME = re.compile(rf"{OCP} at (\S+) over (\S+)")
_TABLE_POINTS = 201
_NEAR_LIMIT = 0.05  # V


class Knob(NamedTuple):
    name: str
    prior: float  # its standard deviation
    lowest: float = -math.inf

    @property
    def is_factor(self) -> bool:
        return not self.name.endswith((CONTACT, "activation_energy")) and not self.is_bump

    @property
    def is_bump(self) -> bool:
        """A smooth correction of the cathode's OCP, in V."""
        return bool(_BUMP_NAME.fullmatch(self.name))


def choose_knobs(
    cell: Cell, names: Sequence[str] | None, spans_temperatures: bool, heats: bool
) -> list[Knob]:
    if names is None:
        names = [*_USUAL, CONTACT, OCP]
        if spans_temperatures:
            names += _ENERGIES
    else:
        names = [_known_name(name, cell) for name in names]
    if heats:
        names = [*names, *_OF_HEAT]
    return [knob for name in dict.fromkeys(names) for knob in _knobs(name, cell)]


def _known_name(text: str, cell: Cell) -> str:
    fixed = ("temperature", "current_density", "cutoff_voltage", "stoichiometry", "_factor")
    fixed += ("ocp", "entropic_coefficient", "reference_concentration", "initial_concentration")  # type: ignore[assignment]
    known = [name for name in parameters(cell) if not name.endswith(fixed)]
    try:
        return resolve(text.replace("capacity", "max_concentration"), [*known, LITHIUM, OCP])
    except ValueError as error:
        raise InputError(f"vary: {text}: {error}") from None


def _knobs(name: str, cell: Cell) -> list[Knob]:
    if name == OCP:
        empty, full = (
            each[0, len(cell.anode.materials) :] for each in charge.window_of(cell, cell)
        )
        middles, width = np.linspace(full.min(), empty.max(), _BUMPS, retstep=True)
        return [Knob(f"{OCP} at {middle:.4f} over {width:.4f}", _BUMP_HEIGHT) for middle in middles]
    if name == CONTACT:
        one_c = cell.current_density * (cell.area or 1.0)
        return [Knob(name, _CONTACT_DROP / one_c, -cell.contact_resistance)]
    if name.endswith("activation_energy"):
        return [Knob(name, _ENERGY, -max(parameters(cell)[name], 0.0))]
    part, _, field = name.partition(".")
    like = f"{part}.{field.rpartition('.')[2]}"  # one material of a blend
    return [Knob(name, (_USUAL | _OF_HEAT).get(name) or _USUAL.get(like, _ANY_OTHER))]


def bump(name: str, x: np.ndarray) -> np.ndarray:
    middle, width = _place_of(name)
    return np.exp(-(((x - middle) / width) ** 2))


def _place_of(name: str) -> tuple[float, float]:
    found = _BUMP_NAME.fullmatch(name)
    assert found
    return float(found[1]), float(found[2])


def turned(cell: Cell, turns: Mapping[str, float]) -> Cell:
    """An unchecked copy with the right amount of lithium, at no particular state of charge."""
    known = parameters(cell)
    values = {}
    thermal = {}
    bumps = {}
    for name, turn in turns.items():
        if _BUMP_NAME.fullmatch(name):
            bumps[name] = turn
        elif name in _OF_HEAT:
            field = name.removeprefix("thermal.")
            thermal[field] = (getattr(cell.thermal, field) or 0.0) * math.exp(turn)
        elif name == LITHIUM:
            continue
        elif name not in known:
            raise InputError(
                f"the cell's calibration names '{name}', which it lacks. Calibrate again."
            )
        elif not Knob(name, 0).is_factor:
            values[name] = known[name] + turn
        else:
            key = name if isinstance(known[name], float) else f"{name}_factor"
            values[key] = known[key] * math.exp(turn)
    changed = varied(cell, values)
    corrected = [{"ocp": _bumped(m.ocp, m.ocp_factor, bumps)} for m, _ in changed.cathode.materials]
    update = {
        "cathode": changed.cathode.with_materials(corrected),
        "thermal": cell.thermal.model_copy(update=thermal),
    }
    changed = changed.model_copy(update=update)
    # The same share more or less in every material, until the cell is put at a voltage.
    start = _starts(cell)
    lithium = math.exp(turns.get(LITHIUM, 0.0)) * (charge.sites_of(cell) * start).sum()
    level = charge.Level(charge.open_circuit_voltage(cell, start[0].tolist()), start[0].tolist())
    return charge.with_stoichiometries(changed, _settled(changed, level, lithium))


def _starts(cell: Cell) -> np.ndarray:
    return charge.stacked([material.initial_stoichiometry for material in cell.materials])


def _settled(cell: Cell, level: charge.Level, lithium: float) -> np.ndarray:
    return charge.settle(cell, level, charge.sites_of(cell), np.array([lithium]))


def _bumped(ocp: Curve, factor: float, bumps: Mapping[str, float]) -> Curve:
    heights = {name: height / factor for name, height in bumps.items() if height}
    if not heights:
        return ocp
    if isinstance(ocp, Points):
        x = np.union1d(ocp.x, np.linspace(ocp.x[0], ocp.x[-1], _TABLE_POINTS).round(6))
        x = x[np.r_[True, np.diff(x) > 1e-9]]
        y = evaluate(ocp, x) + sum(height * bump(name, x) for name, height in heights.items())
        return Points(tuple(x.tolist()), tuple(y.tolist()))
    terms = []
    for name, height in heights.items():
        middle, width = _place_of(name)
        terms.append(f"{height:.9f} * exp(-(((x - {middle}) / {width}) ** 2))")
    return f"{ocp} + ({' + '.join(terms)})"


def recharged(changed: Cell, cell: Cell) -> Cell:
    """A turned cell with its own stoichiometries for empty and full, as charged as `cell` is."""
    lithium = (charge.sites_of(changed) * _starts(changed)).sum()
    full = charge.full_level(cell)
    if not cell.has_window:
        return charge.with_stoichiometries(changed, _settled(changed, full, lithium))
    # At the voltage limits themselves, which is how PyBaMM would count the state of charge.
    ends = []
    for level, limit in (
        (charge.empty_level(cell), cell.cutoff_voltage),
        (full, cell.upper_voltage),
    ):
        if limit and abs(level.voltage - limit) < _NEAR_LIMIT:
            level = level._replace(voltage=limit)
        ends.append(_settled(changed, level, lithium))
    start = ends[0] + design_of(cell).state_of_charge * (ends[1] - ends[0])
    return charge.with_stoichiometries(changed, start, (ends[0], ends[1]))
