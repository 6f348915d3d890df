"""What a real cell has and its file may lack. Usual values stand in, and the fit moves them."""

from collections.abc import Sequence

from cellchaos.calibration.fit_parameters import OF_HYSTERESIS, THERMODYNAMIC_FACTOR, has_heat
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Thermal
from cellchaos.cell.stack import ELECTRODES
from cellchaos.errors import warn

# Only the products of the sizes and the density with the fitted two matter.
_USUAL_THERMAL = {"density": 2600.0, "specific_heat": 1000.0, "heat_transfer": 25.0}
_VOLUME_PER_STACK = 1.4
_SURFACE_PER_CUBE_FACE = 7.0
# Of LiPF6 in carbonates it is 1 when dilute, and 2 to 3 at 1 mol/l.
_USUAL_THERMODYNAMIC_FACTOR = "1 + 1.5 * x / 1000"
_USUAL_HYSTERESIS_DECAY = 60.0


def with_missing_physics(cell: Cell, names: Sequence[str]) -> Cell:
    """With what the fit parameters of these names need."""
    if has_heat(names):
        cell = _with_thermal_properties(cell)
    if THERMODYNAMIC_FACTOR in names and cell.electrolyte.thermodynamic_factor == 1.0:
        salt = {"thermodynamic_factor": _USUAL_THERMODYNAMIC_FACTOR}
        cell = cell.model_copy(update={"electrolyte": cell.electrolyte.model_copy(update=salt)})
    for side in ELECTRODES:
        if any(name in OF_HYSTERESIS and name.startswith(side) for name in names):
            cell = _with_branches(cell, side)
    return cell


def _with_branches(cell: Cell, side: str) -> Cell:
    """They are the OCP itself, until the fit parts them."""
    coating = getattr(cell, side)
    changes = []
    for material, _ in coating.materials:
        closed = {
            "lithiation_ocp": material.ocp,
            "delithiation_ocp": material.ocp,
            "hysteresis_decay": _USUAL_HYSTERESIS_DECAY,
        }
        changes.append({} if material.has_hysteresis else closed)
    return cell.model_copy(update={side: coating.with_materials(changes)})


def _with_thermal_properties(cell: Cell) -> Cell:
    given = {name: value for name, value in cell.thermal if value}
    stack = (cell.area or 1.0) * (
        cell.anode.thickness + cell.separator.thickness + cell.cathode.thickness
    )
    volume = given.get("volume", _VOLUME_PER_STACK * stack)
    sizes = {"volume": volume, "external_area": _SURFACE_PER_CUBE_FACE * volume ** (2 / 3)}
    assumed = {name: value for name, value in (sizes | _USUAL_THERMAL).items() if name not in given}
    unfitted = [
        f"{name} {value:.4g}" for name, value in assumed.items() if name in (*sizes, "density")
    ]
    if unfitted:
        warn(
            "The fit allows for self-heating, of which the cell's file says too little. These are "
            f"assumed, in SI units: {', '.join(unfitted)}. The fitted specific heat and heat "
            "transfer make up for their errors."
        )
    return cell.model_copy(update={"thermal": Thermal(**given, **assumed)})
