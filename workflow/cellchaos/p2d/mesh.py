"""Finite volumes across the cell, finest beside the separator, where the reaction front forms."""

import math
from typing import NamedTuple

import numpy as np

from cellchaos.cell.curves import value_at
from cellchaos.cell.parameters import Cell, Electrode


class Mesh(NamedTuple):
    layer: np.ndarray  # per volume: 0 in the anode, 1 in the separator, 2 in the cathode
    share: np.ndarray  # per volume: its width over the thickness of its layer
    middle_start: np.ndarray  # per layer: the first of the four volumes around its middle
    middle_weights: np.ndarray  # (layer, 4): they interpolate to its middle


def build_mesh(cell: Cell, current: float, cells: int) -> Mesh:
    """`cells` volumes per electrode, and a sixth as many in the separator."""
    separator_cells = max(4, cells // 6)
    shares = [
        _graded(cells, _grading(cell, cell.anode, current))[::-1],
        np.full(separator_cells, 1 / separator_cells),
        _graded(cells, _grading(cell, cell.cathode, current)),
    ]
    starts, weights = zip(*map(_middle, shares), strict=True)
    return Mesh(
        layer=np.repeat([0, 1, 2], [cells, separator_cells, cells]),
        share=np.concatenate(shares),
        middle_start=np.add([0, cells, cells + separator_cells], starts),
        middle_weights=np.array(weights),
    )


def _grading(cell: Cell, electrode: Electrode, current: float) -> float:
    """The logarithm of the widest volume over the narrowest.

    The front is thin where the ohmic drop across the pores is many times 2RT/F. Where it is not,
    the reaction reaches the back of the electrode, and an even mesh is the more accurate.
    """
    salt = cell.electrolyte
    conductivity = (
        value_at(salt.conductivity, salt.initial_concentration) * salt.conductivity_factor
    )
    conductivity *= cell.arrhenius(salt.conductivity_activation_energy)
    drop = current * electrode.thickness / (conductivity * electrode.transport_efficiency)
    return min(0.4 * math.log1p((drop / cell.thermal_voltage) ** 2), 6.0) + 0.01


def _graded(cells: int, grading: float) -> np.ndarray:
    widths = np.exp(np.arange(cells) * (grading / cells))
    return widths / widths.sum()


def _middle(share: np.ndarray) -> tuple[int, list[float]]:
    offsets = share.cumsum() - share / 2 - 0.5
    start = min(max(int(offsets.searchsorted(0)) - 2, 0), share.size - 4)
    near = offsets[start : start + 4].tolist()
    return start, [math.prod(b / (b - a) for b in near if b != a) for a in near]
