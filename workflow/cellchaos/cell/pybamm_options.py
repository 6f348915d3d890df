"""What PyBaMM needs to be told, beyond a cell's BPX file, to give the voltage that we give.

Without its option, PyBaMM ignores a contact resistance or a hysteresis and does not warn.
"""

import re
from collections.abc import Iterator
from typing import Any

from cellchaos.cell.bpx_checks import STATE_OF_CHARGE
from cellchaos.cell.parameters import Cell
from cellchaos.cell.particle_modes import modes_for
from cellchaos.cell.parts import Coating, Material
from cellchaos.constants import SECONDS_PER_HOUR, ZERO_CELSIUS

_OPENING = "For the same voltage from PyBaMM"
_EARLIER_ADVICE = re.compile(rf"{_OPENING}.*?(\n\n|\Z)", re.DOTALL)
_PHASES = (("Primary: ", "_prim"), ("Secondary: ", "_sec"))  # in a parameter's name, and a mesh's
_DEFAULT_MODES = 6
# The mesh is to serve down to this temperature and up to this C-rate, or as far as a calibration.
_COLD = ZERO_CELSIUS + 10
_FAST = 2.0
# PyBaMM opens no file without these, though only its heat depends on them.
_DEMANDED = {"volume": "Volume [m3]", "external_area": "External surface area [m2]"}


def pybamm_advice(cell: Cell) -> str:
    """A paragraph with the Python to run, or nothing if PyBaMM's defaults serve the cell."""
    if max(len(cell.anode.materials), len(cell.cathode.materials)) > len(_PHASES):
        return f"{_OPENING}, merge some materials: it takes at most two in an electrode."
    options = _options(cell)
    changes = [*_thermodynamic_factor(cell), *_start(cell)]
    mesh = _mesh(cell)
    missing = [f"'{field}'" for key, field in _DEMANDED.items() if not getattr(cell.thermal, key)]
    if not (options or changes or mesh or missing):
        return ""
    first = f", give the section Cell any {' and '.join(missing)}, and" if missing else ","
    code = [
        "values = pybamm.ParameterValues.create_from_bpx(file)",
        *changes,
        f"model = pybamm.lithium_ion.DFN({_python(options) if options else ''})",
        f"mesh = model.default_var_pts{f' | {_python(mesh)}' if mesh else ''}",
        "simulation = pybamm.Simulation(model, parameter_values=values, var_pts=mesh)",
    ]
    return "\n    ".join([f"{_OPENING}{first} run this file as follows:", *code])


def without_advice(description: str) -> str:
    return _EARLIER_ADVICE.sub("", description).strip()


def _python(mapping: dict[str, Any]) -> str:
    return repr(mapping).replace("'", '"')


def _options(cell: Cell) -> dict[str, Any]:
    sides = (cell.anode, cell.cathode)
    options: dict[str, Any] = {}
    if cell.contact_resistance:
        options["contact resistance"] = "true"
    if any(len(side.materials) > 1 for side in sides):
        options["particle phases"] = tuple(str(len(side.materials)) for side in sides)
    if any(material.has_hysteresis for material in cell.materials):
        options["open-circuit potential"] = tuple(map(_ocp_models, sides))
    return options


def _ocp_models(coating: Coating) -> str | tuple[str, ...]:
    models = tuple(
        "one-state hysteresis" if material.has_hysteresis else "single"
        for material, _ in coating.materials
    )
    return models if len(models) > 1 else models[0]


def _thermodynamic_factor(cell: Cell) -> Iterator[str]:
    """PyBaMM reads a curve as one of the concentration alone, but hands it a temperature too."""
    if not isinstance(cell.electrolyte.thermodynamic_factor, float):
        yield 'factor = values["Thermodynamic factor"]'
        yield 'values["Thermodynamic factor"] = lambda c, T: factor(c)'


def _start(cell: Cell) -> Iterator[str]:
    """PyBaMM counts a state of charge between the voltage limits, and not the stoichiometries."""
    state = (cell.origin.bpx or {}).get("State") or {}
    if (state.get("Initial conditions") or {}).get(STATE_OF_CHARGE) is None:
        return
    for side, (phase, _), material in _phases(cell):
        start = material.initial_stoichiometry * material.max_concentration
        name = f"{phase}Initial concentration in {side} electrode [mol.m-3]"
        yield f'values["{name}"] = {start:.7g}'


def _mesh(cell: Cell) -> dict[str, int]:
    temperatures = [cell.temperature, _COLD]
    rate = _FAST
    if cell.calibration and cell.calibration.coverage:
        temperatures.append(cell.calibration.coverage.coldest)
        rate = max(rate, cell.calibration.coverage.rate)
    cold = cell.model_copy(update={"temperature": min(temperatures)})
    seconds = SECONDS_PER_HOUR / rate
    modes = {
        f"r_{side[0]}{ending}": modes_for(cold, material, briefest=seconds, until_empty=seconds)
        for side, (_, ending), material in _phases(cell)
    }
    return {radius: count for radius, count in modes.items() if count > _DEFAULT_MODES}


def _phases(cell: Cell) -> Iterator[tuple[str, tuple[str, str], Material]]:
    """Each material, with PyBaMM's names for its electrode and its phase."""
    for side, coating in (("negative", cell.anode), ("positive", cell.cathode)):
        names = _PHASES if len(coating.materials) > 1 else [("", "")]
        for phase, (material, _) in zip(names, coating.materials, strict=True):
            yield side, phase, material
