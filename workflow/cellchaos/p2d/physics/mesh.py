"""Finite volumes across the cell, finest beside the separator, where the reaction front forms."""

import math
from typing import Any

import numpy as np

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import largest
from cellchaos.p2d.compiling.records import one
from cellchaos.p2d.state.lookup import look_up
from cellchaos.p2d.state.system import ANODE, CONDUCTIVITY, SEPARATOR, System, Volume

_GRADING_PER_POLARISATION = 0.4  # found by trial on the cells of docs/performance.md
_LEAST_GRADING = 0.01
_MOST_GRADING = 6.0


@kernel
def lay_out(system: System, current: float) -> None:
    """Set each volume's size for a current in A/m²."""
    cells = np.int64(system.scalars.cells)
    count = np.int64(system.scalars.volume_count)
    edges: Any = (0, cells, count - cells, count)
    for layer in range(3):
        first = edges[layer]
        end = edges[layer + 1]
        design = system.layer_designs[layer]
        grading = 0.0 if layer == SEPARATOR else _grading(system, layer, current)
        ratio = math.exp(grading / (end - first) * (-1 if layer == ANODE else 1))
        thickness = 0.0
        share = 1.0
        for i in range(first, end):
            one(system.volumes, i).share = share
            thickness = thickness + share
            share = share * ratio
        for i in range(first, end):
            volume = one(system.volumes, i)
            volume.share /= thickness
            volume.width = volume.share * design.thickness
            volume.pores = design.porosity * volume.width
            volume.half_path = volume.width / (2 * design.efficiency)
            volume.solid_resistance = volume.width / 2 * design.resistivity
        _weigh_middle(system.volumes, first, end)


@kernel
def _grading(system: System, layer: int, current: float) -> float:
    """The logarithm of the widest volume over the narrowest.

    The front is thin where the ohmic drop across the pores is many times 2RT/F. Where it is not,
    the reaction reaches the back of the electrode, and an even mesh is the more accurate.
    """
    design = system.layer_designs[layer]
    scalars = system.scalars
    salt = system.volumes[0].salts[0]
    conductivity = largest(look_up(system.cubics, system.splines[CONDUCTIVITY], salt)[0])
    drop = current * design.thickness / (conductivity * scalars.conductivity_factor)
    polarisation = drop / design.efficiency / scalars.thermal_voltage
    return (
        min(_GRADING_PER_POLARISATION * math.log(1 + polarisation**2), _MOST_GRADING)
        + _LEAST_GRADING
    )


@kernel
def _weigh_middle(volumes: list[Volume], first: int, end: int) -> None:
    """The weights of a polynomial through up to four volumes around a layer's middle."""
    edge = -0.5
    beyond = first
    for i in range(first, end):
        volume = one(volumes, i)
        volume.offset = edge + volume.share / 2
        volume.middle_weight = 0.0
        edge = edge + volume.share
        if volume.offset < 0:
            beyond += 1
    first = max(min(beyond - 2, end - 4), first)
    end = min(first + 4, end)
    for i in range(first, end):
        volume = one(volumes, i)
        volume.middle_weight = 1.0
        for k in range(first, end):
            if k != i:
                other = one(volumes, k).offset
                volume.middle_weight *= other / (other - volume.offset)
