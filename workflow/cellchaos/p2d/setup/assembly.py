"""From a cell, or a batch of them, to the arrays of a `System`."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from cellchaos.cell.charge import stacked
from cellchaos.cell.curves import MAX_CONCENTRATION, Curve, Points
from cellchaos.cell.parts import Coating, Layer
from cellchaos.cell.parts import Material as Substance
from cellchaos.cell.stack import Stack
from cellchaos.p2d.compiling.records import blank, dtype_of
from cellchaos.p2d.setup import splines
from cellchaos.p2d.setup.layout import MaterialKind, arrange
from cellchaos.p2d.state import system
from cellchaos.p2d.state.system import System

_NO_BRANCHES = (0.0, 0.0)


class _Shapes(NamedTuple):
    """A number stays out of the tables, as the factor on a constant 1: it may vary in a batch."""

    electrolyte: tuple[Curve, Curve, Curve]  # conductivity, diffusivity, thermodynamic factor
    # OCP, entropic coefficient, diffusivity, and the two branches of the OCP if it has them.
    materials: tuple[tuple[Curve, ...], ...]


def systems(
    batch: Stack, count: int, heat_transfer: float | None, cells: int, modes: int
) -> Iterator[System]:
    """One for each cell of the batch. They share their working arrays, so use each before the next
    is taken, and within this thread."""
    in_anode = batch.anode.materials
    in_cathode = batch.cathode.materials
    parts = [(batch.anode, *part) for part in in_anode] + [(batch.cathode, *p) for p in in_cathode]
    designs = filled(system.CellDesign, [_cell_fields(batch, heat_transfer)], count)
    layers = filled(system.LayerDesign, _layer_fields(batch), count)
    materials = filled(system.MaterialDesign, [_material_fields(*part) for part in parts], count)
    salt = batch.electrolyte
    shapes = _Shapes(
        (_shape(salt.conductivity), _shape(salt.diffusivity), _shape(salt.thermodynamic_factor)),
        tuple([_material_shapes(material) for _, material, _ in parts]),
    )
    shared = _workspace(shapes, len(in_anode), cells, modes, threading.get_ident())
    for cell in range(count):
        yield System(designs[cell], layers[cell], materials[cell], *shared)


def filled(kind: type, fields: Sequence[Mapping[str, Any]], cells: int) -> Any:
    """Records (cell, entry of `fields`) of floats alone. A value may be an array over the cells."""
    table = stacked(sum(map(_in_order(kind), fields), ()))
    if len(table) != cells:
        table = table.repeat(cells, axis=0)
    return np.ndarray((cells, len(fields)), dtype_of(kind), table)  # quicker than a view


@cache
def _in_order(kind: type) -> Callable[[Mapping[str, Any]], Any]:
    return itemgetter(*kind.__annotations__)


@lru_cache(maxsize=16)
def _workspace(shapes: _Shapes, in_anode: int, cells: int, modes: int, _thread: int) -> Any:
    """The rest of a System. Making it would take longer than a discharge."""
    kinds = tuple(
        MaterialKind(diffusivity_varies=diffusivity != 1.0, has_hysteresis=bool(branches))
        for _, _, diffusivity, *branches in shapes.materials
    )
    return (*_tables(shapes), *_arranged(kinds, in_anode, cells, modes, _thread))


@lru_cache(maxsize=16)
def _arranged(
    kinds: tuple[MaterialKind, ...], in_anode: int, cells: int, modes: int, _thread: int
) -> Any:
    return arrange(kinds, in_anode, cells, modes)


def _material_shapes(material: Substance) -> tuple[Curve, ...]:
    ocp = _shape(material.ocp)
    shapes = ocp, _shape(material.entropic_coefficient), _shape(material.diffusivity)
    if material.has_hysteresis:
        return (*shapes, *map(_shape, material.branches))
    return shapes


def _shape(curve: Any) -> Curve:
    return curve if isinstance(curve, (str, Points)) else 1.0


def _size(curve: Any) -> Any:
    return 1.0 if isinstance(curve, (str, Points)) else curve


def _cell_fields(cell: Stack, heat_transfer: float | None) -> dict[str, Any]:
    salt = cell.electrolyte
    area = cell.area or 1.0
    heat_capacity = 0.0
    cooling = 0.0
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
        "contact_resistance": cell.contact_resistance * area,
        "salt": salt.initial_concentration,
        "transference": salt.transference_number,
        "thermodynamic_factor": salt.thermodynamic_factor_factor * _size(salt.thermodynamic_factor),
        "conductivity_factor": salt.conductivity_factor * _size(salt.conductivity),
        "conductivity_energy": salt.conductivity_activation_energy,
        "diffusivity_factor": salt.diffusivity_factor * _size(salt.diffusivity),
        "diffusivity_energy": salt.diffusivity_activation_energy,
    }


def _layer_fields(cell: Stack) -> list[dict[str, Any]]:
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
    lithiation = delithiation = decay = 0.0
    if material.hysteresis_decay is not None:
        lithiation, delithiation = (material.ocp_factor * _size(u) for u in material.branches)
        decay = material.hysteresis_decay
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
        "lithiation_factor": lithiation,
        "delithiation_factor": delithiation,
        "hysteresis_decay": decay,
        "initial_hysteresis": material.initial_hysteresis,
    }


@lru_cache(maxsize=8)
def _tables(shapes: _Shapes) -> tuple[np.ndarray, Any]:
    *transport, thermodynamic_factor = shapes.electrolyte
    tables = [*map(splines.of_electrolyte, transport), splines.of_activity(thermodynamic_factor)]
    spans = [MAX_CONCENTRATION, MAX_CONCENTRATION, splines.LOG_SALT_SPAN]
    for ocp, entropic, diffusivity, *branches in shapes.materials:
        tables += map(splines.of_potential, (ocp, entropic, *(branches or _NO_BRANCHES)))
        tables.append(splines.of_diffusivity(diffusivity))
    spans += [1.0] * (len(tables) - len(spans))
    lengths = np.array(list(map(len, tables)))
    places = blank(system.Spline, len(tables))
    places["first"] = lengths.cumsum() - lengths
    places["intervals"] = lengths
    places["density"] = lengths / spans
    return np.concatenate(tables), places
