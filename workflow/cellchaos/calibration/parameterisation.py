"""The parameterisation: from theta, the values of the fit parameters, to a cell."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from cellchaos.calibration.corrections import (
    HYSTERESIS,
    OCP,
    SHAPE,
    GaussianRbf,
    corrected_diffusivity,
    corrected_ocp,
    tabulated,
)
from cellchaos.calibration.fit_parameters import (
    AMOUNTS,
    LITHIUM,
    OF_HEAT,
    POWER,
    POWERS,
    SIZE,
    is_factor,
)
from cellchaos.cell import charge
from cellchaos.cell.building import design_of
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Coating, Material
from cellchaos.cell.stack import ELECTRODES
from cellchaos.cell.variation import parameters, varied
from cellchaos.errors import InputError

_NEAR_LIMIT = 0.05  # V
_BRANCHES = {"lithiation_ocp": -0.5, "delithiation_ocp": 0.5}


def apply_parameters(cell: Cell, theta: Mapping[str, float]) -> Cell:
    """An unchecked copy with the right amount of lithium, at no particular state of charge."""
    changed = without_lithium(cell, theta)
    sites = charge.sites_of(changed)
    start = _starts(cell)
    missing = lithium_of(cell, theta) - (sites * start).sum()
    room = 1 - start if missing > 0 else start
    return charge.with_stoichiometries(changed, start + room * missing / (sites * room).sum())


def without_lithium(cell: Cell, theta: Mapping[str, float]) -> Cell:
    """An unchecked copy whose stoichiometries are yet to be set."""
    changed = varied(cell, _values(cell, _with_size(theta)))
    thermal = {}
    for name in theta.keys() & OF_HEAT:
        field = name.removeprefix("thermal.")
        thermal[field] = (getattr(cell.thermal, field) or 0.0) * math.exp(theta[name])
    coatings = {side: _corrected(getattr(changed, side), side, theta) for side in ELECTRODES}
    return changed.model_copy(
        update={**coatings, "thermal": cell.thermal.model_copy(update=thermal)}
    )


def moved(cell: Cell, theta: Mapping[str, float], name: str, by: float) -> tuple[Cell, float]:
    """With one fit parameter changed: `without_lithium`, and its lithium."""
    theta = {**theta, name: theta.get(name, 0.0) + by}
    return without_lithium(cell, theta), lithium_of(cell, theta)


def lithium_of(cell: Cell, theta: Mapping[str, float]) -> float:
    """mol/m²."""
    return (
        math.exp(_with_size(theta).get(LITHIUM, 0.0))
        * (charge.sites_of(cell) * _starts(cell)).sum()
    )


def with_tabulated_ocps(cell: Cell) -> Cell:
    """For a fit, which bends them at every step: that is several times faster on a table."""
    coatings = {}
    for side in ELECTRODES:
        coating = getattr(cell, side)
        changes = [
            {name: tabulated(getattr(each, name), each.ocp_range) for name in _ocp_fields(each)}
            for each, _ in coating.materials
        ]
        coatings[side] = coating.with_materials(changes)
    return cell.model_copy(update=coatings)


def _ocp_fields(material: Material) -> dict[str, float]:
    """Its OCP and any branches, each with the share of the hysteresis that is added to it."""
    return {"ocp": 0.0} | (_BRANCHES if material.has_hysteresis else {})


def _with_size(theta: Mapping[str, float]) -> Mapping[str, float]:
    if SIZE not in theta:
        return theta
    others = {name: value for name, value in theta.items() if name != SIZE}
    return others | {name: theta.get(name, 0.0) + theta[SIZE] for name in AMOUNTS}


def _values(cell: Cell, theta: Mapping[str, float]) -> dict[str, float]:
    """Those of the fit parameters that are parameters of the cell."""
    known = parameters(cell)
    values = {}
    for name, value in theta.items():
        if name in (LITHIUM, *OF_HEAT, *POWERS) or GaussianRbf.named(name):
            continue
        if name not in known:
            raise InputError(
                f"the cell's calibration names '{name}', which it lacks. Calibrate again."
            )
        if is_factor(name):
            key = name if isinstance(known[name], float) else f"{name}_factor"
            values[key] = known[key] * math.exp(value)
        else:
            values[name] = known[name] + value
    return values


def _corrected(coating: Coating, side: str, theta: Mapping[str, float]) -> Coating:
    heights: dict[str, list[tuple[GaussianRbf, float]]] = defaultdict(list)
    for name, value in theta.items():
        rbf = GaussianRbf.named(name)
        if rbf and rbf.side == side and value:
            heights[rbf.curve].append((rbf, value))
    power = theta.get(f"{side}.{POWER}", 0.0)
    changes = []
    for material, _ in coating.materials:
        diffusivity = corrected_diffusivity(
            material.diffusivity, tuple(heights[SHAPE]), power, material.ocp, material.ocp_range
        )
        changes.append({"diffusivity": diffusivity})
        for field, share in _ocp_fields(material).items():
            gaps = [(rbf, share * volts) for rbf, volts in heights[HYSTERESIS] if share]
            lifts = tuple((rbf, volts / material.ocp_factor) for rbf, volts in heights[OCP] + gaps)
            changes[-1][field] = corrected_ocp(getattr(material, field), lifts)
    return coating.with_materials(changes)


def _starts(cell: Cell) -> np.ndarray:
    return charge.stacked([material.initial_stoichiometry for material in cell.materials])


def _settled(cell: Cell, level: charge.Level, lithium: float) -> np.ndarray:
    return charge.settle(cell, level, charge.sites_of(cell), np.array([lithium]))


def recharged(changed: Cell, cell: Cell) -> Cell:
    """A changed cell with its own stoichiometries for empty and full, as charged as `cell` is."""
    lithium = (charge.sites_of(changed) * _starts(changed)).sum()
    full = charge.full_level(cell)
    if not cell.has_window:
        return charge.with_stoichiometries(changed, _settled(changed, full, lithium))
    # At the voltage limits themselves, which is how PyBaMM would count the state of charge.
    ends = []
    middle = np.mean([charge.empty_level(cell).stoichiometry, full.stoichiometry], axis=0).tolist()
    lift = charge.open_circuit_voltage(changed, middle) - charge.open_circuit_voltage(cell, middle)
    for level, limit in (
        (charge.empty_level(cell), cell.cutoff_voltage),
        (full, cell.upper_voltage),
    ):
        if limit and abs(level.voltage - limit) < _NEAR_LIMIT + abs(lift):
            level = level._replace(voltage=limit)
        ends.append(_settled(changed, level, lithium))
    start = ends[0] + design_of(cell).state_of_charge * (ends[1] - ends[0])
    return charge.with_stoichiometries(changed, start, (ends[0], ends[1]))
