"""Turning a Battery Parameter eXchange (BPX) file into a cell. docs/bpx.md gives the mapping."""

import math
import warnings
from pathlib import Path
from typing import Any

from cellchaos.cell.bpx_checks import ELECTRODES, checked_bpx
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError, excerpt
from cellchaos.sheets.reading import validate

Section = dict[str, Any]

_ROUNDING = 1e-3  # how far volume fractions in a file may add up to more than 1
_USUAL_CONCENTRATION = 1000.0  # mol/m³
_ELECTROLYTE_FIELDS = {
    "transference_number": "Cation transference number",
    "diffusivity": "Diffusivity [m2.s-1]",
    "conductivity": "Conductivity [S.m-1]",
    "diffusivity_activation_energy": "Diffusivity activation energy [J.mol-1]",
    "conductivity_activation_energy": "Conductivity activation energy [J.mol-1]",
}
_ELECTRODE_FIELDS = {
    "particle_radius": "Particle radius [m]",
    "max_concentration": "Maximum concentration [mol.m-3]",
    "diffusivity": "Diffusivity [m2.s-1]",
    "conductivity": "Conductivity [S.m-1]",
    "rate_constant": "Reaction rate constant [mol.m-2.s-1]",
    "ocp": "OCP [V]",
    "entropic_coefficient": "Entropic change coefficient [V.K-1]",
    "diffusivity_activation_energy": "Diffusivity activation energy [J.mol-1]",
    "rate_constant_activation_energy": "Reaction rate constant activation energy [J.mol-1]",
}


def cell_from_bpx(content: Section, path: Path) -> Cell:
    remarks: list[str] = []
    try:
        content = checked_bpx(content)
        cell = _cell(content["Parameterisation"], content.get("State") or {}, remarks)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=3)
    return validate(Cell, cell, path)


def _cell(parameters: Section, state: Section, remarks: list[str]) -> Section:
    """The cell's fields. What had to be assumed or left out is added to `remarks`."""
    initial = _given(state.get("Initial conditions"))
    ambient = _given(state.get("Thermal environment")).get("Ambient temperature [K]")
    reference = parameters["Cell"].get("Reference temperature [K]")
    candidates = (ambient, initial.get("Initial temperature [K]"), reference, 298.15)
    temperature = next(value for value in candidates if value is not None)

    charge = initial.get("Initial state-of-charge", 1)
    if not 0 <= charge <= 1:
        raise InputError(f"Initial state-of-charge is {charge}, but should be from 0 to 1.")
    salt = initial.get("Initial electrolyte concentration [mol.m-3]")
    if salt is None:
        salt = _USUAL_CONCENTRATION
        remarks.append(f"gives no initial electrolyte concentration, so {salt:g} mol/m³ is taken.")
    if unused := sorted(set(parameters.get("User-defined") or ()) - {"description"}):
        remarks.append(f"these User-defined fields are not used: {', '.join(unused)}.")

    pairs = "Number of electrode pairs connected in parallel to make a cell"
    area = _within(parameters, "Cell", "Electrode area [m2]") * _within(parameters, "Cell", pairs)
    return {
        "temperature": temperature,
        "reference_temperature": temperature if reference is None else reference,
        "area": area,
        "current_density": _within(parameters, "Cell", "Nominal cell capacity [A.h]") / area,
        "cutoff_voltage": parameters["Cell"]["Lower voltage cut-off [V]"],
        "electrolyte": _renamed(parameters["Electrolyte"], _ELECTROLYTE_FIELDS)
        | {"initial_concentration": salt},
        "anode": _electrode(parameters, ELECTRODES[0], charge, salt),
        "separator": _layer(parameters, "Separator"),
        "cathode": _electrode(parameters, ELECTRODES[1], 1 - charge, salt),
    }


def _layer(parameters: Section, name: str) -> Section:
    porosity = _within(parameters, name, "Porosity", below=1)
    efficiency = _within(parameters, name, "Transport efficiency", below=1)
    return {
        "thickness": _within(parameters, name, "Thickness [m]"),
        "porosity": porosity,
        "bruggeman": math.log(efficiency) / math.log(porosity),
    }


def _electrode(parameters: Section, name: str, filling: float, salt: float) -> Section:
    """`filling` runs from 0 at the electrode's minimum stoichiometry to 1 at its maximum."""
    section, layer = parameters[name], _layer(parameters, name)
    surface_area = _within(parameters, name, "Surface area per unit volume [m-1]")
    active = surface_area * _within(parameters, name, "Particle radius [m]") / 3
    filler = 1 - layer["porosity"] - active
    if filler < -_ROUNDING:
        raise InputError(
            f"{name}: Porosity and the active fraction (surface area × radius / 3 = {active:.3g}) "
            "add up to more than 1. Correct one of the three."
        )
    low, high = section["Minimum stoichiometry"], section["Maximum stoichiometry"]
    if not 0 <= low < high <= 1:
        raise InputError(f"{name}: the stoichiometry limits should rise, within 0 to 1.")
    return {
        **layer,
        **_renamed(section, _ELECTRODE_FIELDS),
        "filler_fraction": max(filler, 0.0),
        "initial_stoichiometry": low + filling * (high - low),
        "solid_bruggeman": 0.0,  # the file's conductivity is already the effective one
        "rate_reference_concentration": salt,
    }


def _within(parameters: Section, name: str, field: str, below: float = math.inf) -> float:
    value = parameters[name].get(field)
    if not isinstance(value, int | float) or not 0 < value < below:
        demand = "positive" if below == math.inf else f"between 0 and {below}"
        raise InputError(f"{name} / {field} is {excerpt(value)}, but should be {demand}.")
    return value


def _renamed(section: Section, fields: dict[str, str]) -> Section:
    return _given({ours: section.get(theirs) for ours, theirs in fields.items()})


def _given(section: Section | None) -> Section:
    return {key: value for key, value in (section or {}).items() if value is not None}
