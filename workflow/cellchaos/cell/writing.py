"""A cell as the text of a file: BPX if it was read from that, and otherwise YAML."""

import copy
import json
from typing import Any

import yaml

from cellchaos.cell import bpx_hysteresis, from_bpx
from cellchaos.cell.bpx_checks import ELECTRODES
from cellchaos.cell.curves import MAX_CONCENTRATION, as_written, levelled_off, times
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Coating, Electrolyte, Layer, Material
from cellchaos.cell.pybamm_options import pybamm_advice, without_advice

Section = dict[str, Any]
_PAIRS = "Number of electrode pairs connected in parallel to make a cell"
_SHARED_FACTORS = {"lithiation_ocp": "ocp_factor", "delithiation_ocp": "ocp_factor"}


def as_yaml(cell: Cell) -> str:
    content = cell.model_dump(mode="json", exclude_defaults=True)
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)


def as_bpx(cell: Cell) -> str:
    """The file that it came from, with the cell's own values. All else in that file stays."""
    assert cell.origin.bpx is not None and cell.area is not None
    content = copy.deepcopy(cell.origin.bpx)
    parameters = content["Parameterisation"]
    parameters["Cell"] |= {
        "Electrode area [m2]": cell.area / parameters["Cell"][_PAIRS],
        "Nominal cell capacity [A.h]": round(cell.area * cell.current_density, 12),
        "Lower voltage cut-off [V]": cell.cutoff_voltage,
        "Reference temperature [K]": cell.reference_temperature,
        **_fields(cell.thermal, from_bpx.THERMAL_FIELDS),
    }
    salt = _levelled_off(cell.electrolyte)
    parameters["Electrolyte"] |= _fields(salt, from_bpx.ELECTROLYTE_FIELDS)
    parameters["Separator"] |= _layer(cell.separator)
    content["State"] = _state(content.get("State") or {}, cell)
    for name, coating in zip(ELECTRODES, (cell.anode, cell.cathode), strict=True):
        _write_electrode(parameters[name], coating)
        _write_hysteresis_state(content["State"], name, parameters[name], coating)
    own = (parameters.get("User-defined") or {}).items()
    parameters["User-defined"] = {
        name: x for name, x in own if not name.startswith(from_bpx.UNCERTAINTY_PREFIX)
    }
    parameters["User-defined"][from_bpx.CONTACT_RESISTANCE] = cell.contact_resistance
    parameters["User-defined"] |= _fields(
        salt, {"thermodynamic_factor": from_bpx.THERMODYNAMIC_FACTOR}
    )
    _describe(content["Header"], cell)
    if cell.calibration:
        coverage = cell.calibration.coverage
        if coverage:
            parameters["User-defined"] |= _fields(coverage, from_bpx.COVERAGE_FIELDS)
        for name, row in cell.calibration.doubt:
            # A table needs two points.
            table = {"x": list(range(len(row) + 1)), "y": [*row, 0.0]}
            parameters["User-defined"][from_bpx.UNCERTAINTY_PREFIX + name] = table
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def _describe(header: Section, cell: Cell) -> None:
    """The file's own description, then the advice for PyBaMM, then the calibration's summary."""
    before = (header.get("Description") or "").partition(from_bpx.CALIBRATED)[0]
    summary = cell.calibration.summary if cell.calibration else ""
    paragraphs = [without_advice(before), pybamm_advice(cell), summary]
    header["Description"] = "\n\n".join(filter(None, paragraphs))


def _state(state: Section, cell: Cell) -> Section:
    initial = dict(state.get("Initial conditions") or {})
    environment = dict(state.get("Thermal environment") or {})
    initial["Initial electrolyte concentration [mol.m-3]"] = cell.electrolyte.initial_concentration
    initial["Initial temperature [K]"] = environment["Ambient temperature [K]"] = cell.temperature
    if cell.thermal.heat_transfer is not None:
        environment[from_bpx.HEAT_TRANSFER] = cell.thermal.heat_transfer
    return state | {"Initial conditions": initial, "Thermal environment": environment}


def _levelled_off(salt: Electrolyte) -> Electrolyte:
    """Its tables go on as they do for our solver. PyBaMM would continue them to below zero."""
    curves = {
        name: levelled_off(getattr(salt, name), MAX_CONCENTRATION)
        for name in ("conductivity", "diffusivity", "thermodynamic_factor")
    }
    return salt.model_copy(update=curves)


def _write_electrode(section: Section, coating: Coating) -> None:
    section |= _layer(coating)
    section["Conductivity [S.m-1]"] = coating.effective_conductivity
    parts = section["Particle"].values() if section.get("Particle") else [section]
    for part, (material, volume) in zip(parts, coating.materials, strict=True):
        for field in bpx_hysteresis.FIELDS.values():
            part.pop(field, None)
        part |= _material(material, volume)


def _write_hysteresis_state(state: Section, name: str, section: Section, coating: Coating) -> None:
    """Even if it is 0, since PyBaMM has no default."""
    initial = state["Initial conditions"]
    field = bpx_hysteresis.INITIAL_STATE.format(name)
    values = [material.initial_hysteresis for material, _ in coating.materials]
    if not any(material.has_hysteresis for material, _ in coating.materials):
        initial.pop(field, None)
    elif section.get("Particle"):
        initial[field] = dict(zip(section["Particle"], values, strict=True))
    else:
        initial[field] = values[0]


def _material(material: Material, volume: float) -> Section:
    assert material.window
    return _fields(material, from_bpx.MATERIAL_FIELDS) | {
        "Surface area per unit volume [m-1]": 3 * volume / material.particle_radius,
        "Minimum stoichiometry": min(material.window),
        "Maximum stoichiometry": max(material.window),
    }


def _layer(layer: Layer) -> Section:
    return {
        "Thickness [m]": layer.thickness,
        "Porosity": layer.porosity,
        "Transport efficiency": layer.transport_efficiency,
    }


def _fields(part: Any, names: dict[str, str]) -> Section:
    """BPX has no factors, so each goes into its curve."""
    found = {}
    for ours, theirs in names.items():
        value = getattr(part, ours)
        if value is not None:
            factor = getattr(part, _SHARED_FACTORS.get(ours, f"{ours}_factor"), 1.0)
            found[theirs] = as_written(times(value, factor))
    return found
