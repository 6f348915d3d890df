"""Finite volumes across the cell, finest beside the separator, where the reaction front forms."""

import math

from cellchaos.p2d.jit import kernel
from cellchaos.p2d.system import ANODE, CONDUCTIVITY, SEPARATOR, System, Volume
from cellchaos.p2d.tables import look_up


def separator_cells(cells: int) -> int:
    return max(2, min(4, cells // 4), cells // 6)


@kernel
def lay_out(system: System, current: float) -> None:
    """Set each volume's size for a current in A/m²."""
    cells, count = system.whole.cells, len(system.volumes)
    edges = (0, cells + 0, count - cells, count)
    for layer in range(3):
        volumes, design = (
            system.volumes[edges[layer] : edges[layer + 1]],
            system.layer_designs[layer],
        )
        grading = 0.0 if layer == SEPARATOR else _grading(system, layer, current)
        ratio = math.exp(grading / len(volumes) * (-1 if layer == ANODE else 1))
        total, share = 0.0, 1.0
        for volume in volumes:
            volume.share, total, share = share, total + share, share * ratio
        for volume in volumes:
            volume.layer, volume.share = layer, volume.share / total
            volume.width = volume.share * design.thickness
            volume.pores = design.porosity * volume.width
            volume.half_path = volume.width / (2 * design.efficiency)
            volume.solid_resistance = volume.width / 2 * design.resistivity
        _weigh_middle(volumes)


@kernel
def _grading(system: System, layer: int, current: float) -> float:
    """The logarithm of the widest volume over the narrowest.

    The front is thin where the ohmic drop across the pores is many times 2RT/F. Where it is not,
    the reaction reaches the back of the electrode, and an even mesh is the more accurate.
    """
    design, whole = system.layer_designs[layer], system.whole
    conductivity = look_up(system.cubics, system.splines[CONDUCTIVITY], system.design.salt)[0]
    drop = current * design.thickness / (conductivity * whole.conductivity_factor)
    return (
        min(0.4 * math.log(1 + (drop / design.efficiency / whole.thermal_voltage) ** 2), 6) + 0.01
    )


@kernel
def _weigh_middle(volumes: list[Volume]) -> None:
    """The weights of a polynomial through up to four volumes around a layer's middle."""
    edge, before = -0.5, 0
    for volume in volumes:
        volume.offset, volume.middle_weight = edge + volume.share / 2, 0.0
        edge, before = edge + volume.share, before + (volume.offset < 0)
    first = max(min(before - 2, len(volumes) - 4), 0)
    for volume in volumes[first : first + 4]:
        volume.middle_weight = 1.0
        for other in volumes[first : first + 4]:
            if other.offset != volume.offset:
                volume.middle_weight *= other.offset / (other.offset - volume.offset)
