"""From a cell, or a batch of them, to the arrays of a `System`."""

import threading
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from cellchaos.cell.curves import Curve, Points
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import Coating, Layer
from cellchaos.cell.parts import Material as Substance
from cellchaos.p2d import system
from cellchaos.p2d.layout import arrange
from cellchaos.p2d.records import blank, filled
from cellchaos.p2d.system import System
from cellchaos.p2d.tables import tabulate

MAX_CONCENTRATION = 16384.0  # mol/m³, the end of the electrolyte's tables


def systems(
    batch: Cell, count: int, heat_transfer: float | None, cells: int, modes: int
) -> Iterator[System]:
    """One for each cell of the batch. They share their working arrays, so use each before the next
    is taken, and within this thread."""
    in_anode, in_cathode = batch.anode.materials, batch.cathode.materials
    parts = [(batch.anode, *part) for part in in_anode] + [(batch.cathode, *p) for p in in_cathode]
    designs = filled(system.CellDesign, [_cell_fields(batch, heat_transfer)], count)
    layers = filled(system.LayerDesign, _layer_fields(batch), count)
    materials = filled(system.MaterialDesign, [_material_fields(*part) for part in parts], count)
    curves = [batch.electrolyte.conductivity, batch.electrolyte.diffusivity]
    for _, material, _ in parts:
        curves += (material.ocp, material.entropic_coefficient, material.diffusivity)
    # A number stays out of the tables, as the factor on a constant 1, for it may vary in a batch.
    shapes = tuple([curve if isinstance(curve, (str, Points)) else 1.0 for curve in curves])
    shared = _workspace(shapes, len(in_anode), cells, modes, threading.get_ident())
    for own in zip(designs, layers, materials, strict=True):
        yield System._make(own + shared)


@lru_cache(maxsize=16)
def _workspace(
    shapes: tuple[Curve, ...], in_anode: int, cells: int, modes: int, _thread: int
) -> Any:
    """The rest of a System. Making it would take longer than a discharge."""
    shelled = [shape != 1.0 for shape in shapes[4::3]]
    return (*_tables(shapes), *arrange(shelled, in_anode, cells, modes))


def _size(curve: Any) -> Any:
    return 1.0 if isinstance(curve, (str, Points)) else curve


def _cell_fields(cell: Cell, heat_transfer: float | None) -> dict[str, Any]:
    salt, area, heat_capacity, cooling = cell.electrolyte, cell.area or 1.0, 0.0, 0.0
    if heat_transfer is not None:
        thermal = {name: value or 0.0 for name, value in cell.thermal}
        heat_capacity = thermal["density"] * thermal["specific_heat"] * thermal["volume"] / area
        cooling = heat_transfer * thermal["external_area"] / area
    return {
        "ambient": cell.temperature,
        "reference_temperature": cell.reference_temperature,
        "heat_capacity": heat_capacity,
        "cooling": cooling,
        "area": area,
        "one_c": cell.current_density,
        "salt": salt.initial_concentration,
        "transference": salt.transference_number,
        "conductivity_factor": salt.conductivity_factor * _size(salt.conductivity),
        "conductivity_energy": salt.conductivity_activation_energy,
        "diffusivity_factor": salt.diffusivity_factor * _size(salt.diffusivity),
        "diffusivity_energy": salt.diffusivity_activation_energy,
    }


def _layer_fields(cell: Cell) -> list[dict[str, Any]]:
    def fields(layer: Layer, resistivity: Any) -> dict[str, Any]:
        return {
            "thickness": layer.thickness,
            "porosity": layer.porosity,
            "efficiency": layer.transport_efficiency,
            "resistivity": resistivity,
        }

    return [
        fields(cell.anode, 1 / cell.anode.effective_conductivity),
        fields(cell.separator, 0.0),
        fields(cell.cathode, 1 / cell.cathode.effective_conductivity),
    ]


def _material_fields(coating: Coating, material: Substance, fraction: Any) -> dict[str, Any]:
    return {
        "radius": material.particle_radius,
        "fraction": fraction,
        "share": fraction / coating.active_fraction,
        "max_concentration": material.max_concentration,
        "start": material.initial_stoichiometry,
        "exchange": material.exchange_coefficient,
        "exchange_energy": material.rate_constant_activation_energy,
        "diffusivity_factor": material.diffusivity_factor * _size(material.diffusivity),
        "diffusivity_energy": material.diffusivity_activation_energy,
        "ocp_factor": material.ocp_factor * _size(material.ocp),
        "entropic_factor": material.entropic_coefficient_factor
        * _size(material.entropic_coefficient),
    }


@lru_cache(maxsize=8)
def _tables(shapes: tuple[Curve, ...]) -> tuple[np.ndarray, Any]:
    asked = [(curve, MAX_CONCENTRATION, True) for curve in shapes[:2]]
    asked += [(curve, 1.0, k % 3 == 2) for k, curve in enumerate(shapes[2:])]  # D_s is positive
    tables = [tabulate(*each) for each in asked]
    splines, lengths = blank(system.Spline, len(asked)), np.array([len(t) for t in tables])
    splines["first"], splines["intervals"] = lengths.cumsum() - lengths, lengths
    splines["density"] = lengths / [span for _, span, _ in asked]
    return np.concatenate(tables), splines
