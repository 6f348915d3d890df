"""Turning a Battery Parameter eXchange (BPX) file into a cell. docs/bpx.md gives the mapping."""

import math
import re
from pathlib import Path
from typing import Any

from cellchaos.cell import bpx_hysteresis
from cellchaos.cell.bpx_checks import ELECTRODES, STATE_OF_CHARGE, checked_bpx
from cellchaos.cell.charge import HIGHEST, LOWEST
from cellchaos.cell.curves import Curve, as_curve
from cellchaos.cell.parameters import Cell
from cellchaos.cell.provenance import Origin
from cellchaos.errors import InputError, excerpt
from cellchaos.sheets.models import validate

Section = dict[str, Any]

# How far pores and active material may add up to more than 1: in silence, and with a warning.
_ROUNDING = 1e-3
_MOST_EXCESS = 0.05
_USUAL_CONCENTRATION = 1000.0  # mol/m³
ELECTROLYTE_FIELDS = {
    "transference_number": "Cation transference number",
    "diffusivity": "Diffusivity [m2.s-1]",
    "conductivity": "Conductivity [S.m-1]",
    "diffusivity_activation_energy": "Diffusivity activation energy [J.mol-1]",
    "conductivity_activation_energy": "Conductivity activation energy [J.mol-1]",
}
# These two are under User-defined, as PyBaMM has them.
CONTACT_RESISTANCE = "Contact resistance [Ohm]"
THERMODYNAMIC_FACTOR = "Thermodynamic factor"
HEAT_TRANSFER = "Heat transfer coefficient [W.m-2.K-1]"
# Begins the User-defined fields that hold a calibration's uncertainty.
UNCERTAINTY_PREFIX = "cellchaos doubt: "
COVERAGE_FIELDS = {  # under User-defined
    "rate": "cellchaos fitted up to [C]",
    "coldest": "cellchaos fitted down to [K]",
    "warmest": "cellchaos fitted up to [K]",
}
CALIBRATED = "Calibrated by cellchaos"  # begins the last paragraph of the header's description
_USUAL_TEMPERATURE = 298.15  # K
THERMAL_FIELDS = {
    "density": "Density [kg.m-3]",
    "specific_heat": "Specific heat capacity [J.K-1.kg-1]",
    "volume": "Volume [m3]",
    "external_area": "External surface area [m2]",
}
MATERIAL_FIELDS = {
    "particle_radius": "Particle radius [m]",
    "max_concentration": "Maximum concentration [mol.m-3]",
    "diffusivity": "Diffusivity [m2.s-1]",
    "rate_constant": "Reaction rate constant [mol.m-2.s-1]",
    "ocp": "OCP [V]",
    "entropic_coefficient": "Entropic change coefficient [V.K-1]",
    "diffusivity_activation_energy": "Diffusivity activation energy [J.mol-1]",
    "rate_constant_activation_energy": "Reaction rate constant activation energy [J.mol-1]",
    **bpx_hysteresis.FIELDS,
}


def cell_from_bpx(content: Section, path: Path) -> tuple[Cell, list[str]]:
    """The cell, and remarks on what had to be assumed or left out."""
    remarks: list[str] = []
    try:
        content = bpx_hysteresis.with_standard_hysteresis(checked_bpx(content), remarks)
        cell = _cell(content["Parameterisation"], content.get("State") or {}, remarks)
        cell["calibration"] = _calibration(content)
        cell["origin"] = Origin(path, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return validate(Cell, cell, path), remarks


def _calibration(content: Section) -> Section | None:
    _, mark, rest = (content["Header"].get("Description") or "").rpartition(CALIBRATED)
    own = content["Parameterisation"].get("User-defined") or {}
    tables = {name: table for name, table in own.items() if name.startswith(UNCERTAINTY_PREFIX)}
    if not mark and not tables:
        return None
    if not all(isinstance(table, dict) and "y" in table for table in tables.values()):
        raise InputError(
            f"User-defined / {UNCERTAINTY_PREFIX}… should be tables. Calibrate the cell again."
        )
    loadings = {name.removeprefix(UNCERTAINTY_PREFIX): table["y"] for name, table in tables.items()}
    coverage = {name: own[field] for name, field in COVERAGE_FIELDS.items() if field in own}
    summary = mark + rest if mark else f"{CALIBRATED}."
    return {"summary": summary, "coverage": coverage or None, "doubt": loadings}


def _cell(parameters: Section, state: Section, remarks: list[str]) -> Section:
    initial = _given(state.get("Initial conditions"))
    environment = _given(state.get("Thermal environment"))
    ambient = environment.get("Ambient temperature [K]")
    first = initial.get("Initial temperature [K]")
    reference = parameters["Cell"].get("Reference temperature [K]")
    candidates = (ambient, first, reference, _USUAL_TEMPERATURE)
    temperature = next(value for value in candidates if value is not None)

    if first is not None and first != temperature:
        remarks.append(
            f"its initial temperature of {first:g} K is not used: a cell starts at the ambient "
            f"{temperature:g} K. To change that, give a test its own `temperature`."
        )
    if reference is None:
        remarks.append(
            f"gives no reference temperature, so the ambient {temperature:g} K is taken, at which "
            "activation energies have no effect. Add Cell / Reference temperature [K]."
        )

    charge = initial.get(STATE_OF_CHARGE, 1)
    if not 0 <= charge <= 1:
        raise InputError(f"Initial state-of-charge is {charge}, but should be from 0 to 1.")
    salt = initial.get("Initial electrolyte concentration [mol.m-3]")
    if salt is None:
        salt = _USUAL_CONCENTRATION
        remarks.append(f"gives no initial electrolyte concentration, so {salt:g} mol/m³ is taken.")
    own = parameters.get("User-defined") or {}
    used = ("description", CONTACT_RESISTANCE, THERMODYNAMIC_FACTOR, *COVERAGE_FIELDS.values())
    unused = sorted(
        name for name in own if name not in used and not name.startswith(UNCERTAINTY_PREFIX)
    )
    if unused:
        remarks.append(f"these User-defined fields are not used: {', '.join(unused)}.")

    pairs = "Number of electrode pairs connected in parallel to make a cell"
    cell_section = parameters["Cell"]
    area = _positive(cell_section, "Cell", "Electrode area [m2]") * _positive(
        cell_section, "Cell", pairs
    )
    # A placeholder of 0 is as good as none, and matters only to a test with heat.
    thermal = {
        key: value for key, value in _renamed(cell_section, THERMAL_FIELDS).items() if value > 0
    }
    return {
        "temperature": temperature,
        "reference_temperature": temperature if reference is None else reference,
        "area": area,
        "current_density": _positive(cell_section, "Cell", "Nominal cell capacity [A.h]") / area,
        "cutoff_voltage": cell_section["Lower voltage cut-off [V]"],
        "upper_voltage": cell_section["Upper voltage cut-off [V]"],
        "thermal": thermal | {"heat_transfer": environment.get(HEAT_TRANSFER)},
        "contact_resistance": own.get(CONTACT_RESISTANCE, 0.0),
        "electrolyte": _renamed(parameters["Electrolyte"], ELECTROLYTE_FIELDS)
        | {"initial_concentration": salt, "thermodynamic_factor": _thermodynamic_factor(own)},
        "anode": _electrode(parameters, state, ELECTRODES[0], charge, salt, remarks),
        "separator": _layer(parameters["Separator"], "Separator"),
        "cathode": _electrode(parameters, state, ELECTRODES[1], charge, salt, remarks),
    }


def _thermodynamic_factor(own: Section) -> Curve:
    try:
        return as_curve(own.get(THERMODYNAMIC_FACTOR, 1.0))
    except ValueError as error:
        raise InputError(f"User-defined / {THERMODYNAMIC_FACTOR}: {error}") from None


def _layer(section: Section, name: str) -> Section:
    porosity = _positive(section, name, "Porosity", at_most=1)
    efficiency = _positive(section, name, "Transport efficiency", at_most=1)
    layer = {"thickness": _positive(section, name, "Thickness [m]"), "porosity": porosity}
    if porosity == 1:
        return layer | {"bruggeman": 1.5, "open_efficiency": efficiency}
    return layer | {"bruggeman": abs(math.log(efficiency) / math.log(porosity))}


def _electrode(
    parameters: Section, state: Section, name: str, charge: float, salt: float, remarks: list[str]
) -> Section:
    section = parameters[name]
    layer = _layer(section, name)
    blend = section.get("Particle")
    sections = (
        {f"{name} / {key}": part for key, part in blend.items()} if blend else {name: section}
    )
    volumes = [
        _positive(part, where, "Surface area per unit volume [m-1]")
        * _positive(part, where, "Particle radius [m]")
        / 3
        for where, part in sections.items()
    ]
    excess = layer["porosity"] + sum(volumes) - 1
    too_full = (
        f"{name}: Porosity and the active fraction (surface area × radius / 3 = "
        f"{sum(volumes):.3g}) add up to more than 1, namely {1 + excess:.3g}."
    )
    if excess > _MOST_EXCESS - 1e-9:
        raise InputError(f"{too_full} Correct one of the three.")
    if excess > _ROUNDING:
        remarks.append(f"{too_full} Both are used as they are.")
    layer |= {
        "filler_fraction": max(-excess, 0.0),
        "excess_volume": excess if excess > _ROUNDING else 0.0,
        "conductivity": section["Conductivity [S.m-1]"],
        "solid_bruggeman": 0.0,  # the file's conductivity is already the effective one
    }
    materials = [_material(part, where, charge, salt) for where, part in sections.items()]
    for material, key in zip(materials, blend or [None], strict=True):
        if "hysteresis_decay" in material:
            material["initial_hysteresis"] = bpx_hysteresis.initial_state(state, name, key) or 0.0
    if not blend:
        return layer | materials[0]
    names = list(map(material_name, blend))
    if len(set(names)) < len(names):
        raise InputError(f"{name} / Particle: two materials have the same name. Rename one.")
    parts = zip(materials, names, volumes, strict=True)
    return layer | {
        "ingredients": [fields | {"name": n, "share": v / sum(volumes)} for fields, n, v in parts]
    }


def material_name(key: str) -> str:
    return re.sub(r"[\s.]+", "_", key.strip().lower())


def _material(section: Section, where: str, charge: float, salt: float) -> Section:
    low = section["Minimum stoichiometry"]
    high = section["Maximum stoichiometry"]
    if not 0 <= low < high <= 1:
        raise InputError(f"{where}: the stoichiometry limits should rise, within 0 to 1.")
    is_anode = where.startswith(ELECTRODES[0])
    start = low + (charge if is_anode else 1 - charge) * (high - low)
    return _renamed(section, MATERIAL_FIELDS) | {
        "initial_stoichiometry": min(max(start, LOWEST), HIGHEST),
        "window": (low, high) if is_anode else (high, low),
        "rate_reference_concentration": salt,
    }


def _positive(section: Section, where: str, field: str, at_most: float = math.inf) -> float:
    value = section.get(field)
    if not isinstance(value, int | float) or not 0 < value <= at_most:
        demand = "positive" if at_most == math.inf else f"above 0 and at most {at_most}"
        raise InputError(f"{where} / {field} is {excerpt(value)}, but should be {demand}.")
    return value


def _renamed(section: Section, fields: dict[str, str]) -> Section:
    return _given({ours: section.get(theirs) for ours, theirs in fields.items()})


def _given(section: Section | None) -> Section:
    return {key: value for key, value in (section or {}).items() if value is not None}
