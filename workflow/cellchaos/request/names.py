"""The SI unit of each input."""

from cellchaos.cell.parameters import Cell

_BY_ENDING = {
    ("thickness", "radius"): "m",
    ("diffusivity",): "m²/s",
    ("conductivity",): "S/m",
    ("concentration",): "mol/m³",
    ("current_density",): "A/m²",
    ("voltage", "ocp"): "V",
    ("entropic_coefficient",): "V/K",
    ("energy",): "J/mol",
    ("temperature",): "K",
}


def si_unit(name: str, cell: Cell) -> str:
    if name.endswith("rate_constant"):
        normalised = getattr(cell, name.split(".")[0]).rate_reference_concentration
        return "mol/(m² s)" if normalised else "m^2.5/(mol^0.5 s)"
    return next((unit for endings, unit in _BY_ENDING.items() if name.endswith(endings)), "")
