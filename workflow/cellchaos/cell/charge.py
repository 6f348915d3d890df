"""A cell's state of charge, which is linear between empty and full."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cellchaos.cell.equilibrium import branch, rest_potential, rest_states

if TYPE_CHECKING:
    from cellchaos.cell.parameters import Cell

# No current can start at a stoichiometry of exactly 0 or 1.
LOWEST, HIGHEST = 1e-4, 1 - 1e-4


class Level(NamedTuple):
    """A cell at rest, full or empty."""

    voltage: Any
    stoichiometry: Sequence[float]  # of each material, or near enough to search from


def stacked(values: Sequence[Any]) -> np.ndarray:
    """(cell, value), from numbers and from arrays with an entry for each cell of a batch."""
    if np.ndarray not in set(map(type, values)):
        return np.array([values], float)
    table = np.empty((max(len(v) for v in values if type(v) is np.ndarray), len(values)))
    for column, value in enumerate(values):
        table[:, column] = value
    return table


def sites_of(cell: "Cell") -> np.ndarray:
    """(cell, material), mol/m²."""
    return stacked(cell.anode.sites + cell.cathode.sites)


def open_circuit_voltage(cell: "Cell", stoichiometry: Sequence[float]) -> float:
    materials, split = cell.materials, len(cell.anode.materials)
    anode = rest_potential(materials[:split], cell.anode.sites, stoichiometry[:split])
    return rest_potential(materials[split:], cell.cathode.sites, stoichiometry[split:]) - anode


def full_level(cell: "Cell") -> Level:
    """By the file's stoichiometry limits. A cell without them is full as it starts."""
    full = [m.window[1] if m.window else m.initial_stoichiometry for m in cell.materials]
    return Level(open_circuit_voltage(cell, full), full)


def empty_level(cell: "Cell") -> Level:
    """By the file's stoichiometry limits. A cell without them is empty at its cut-off."""
    if not all(material.window for material in cell.materials):
        return Level(cell.cutoff_voltage, [m.initial_stoichiometry for m in cell.materials])
    empty = [material.window[0] for material in cell.materials if material.window]
    return Level(open_circuit_voltage(cell, empty), empty)


def settle(cell: "Cell", level: Level, sites: np.ndarray, lithium: np.ndarray) -> np.ndarray:
    """The stoichiometries (cell, material) at which `sites` hold `lithium` at a level's voltage."""
    materials, split = cell.materials, len(cell.anode.materials)
    # Each cell has curves of its own only if an OCP's factor varies.
    factors = stacked([material.ocp_factor for material in materials]).tolist()
    found = []
    for number, own in enumerate(factors):
        branches = (
            branch(material, anchor, level.voltage * (k >= split))._replace(factor=own[k])
            for k, (material, anchor) in enumerate(zip(materials, level.stoichiometry, strict=True))
        )
        cells = slice(number, number + 1) if len(factors) > 1 else slice(None)
        found.append(rest_states(tuple(branches)).holding(sites[cells], lithium[cells])[1])
    return np.concatenate(found)


def with_stoichiometries(cell: "Cell", start: np.ndarray, *window: np.ndarray) -> "Cell":
    """An unchecked copy from arrays (cell, material): the start and, if given, empty and full."""

    def per_material(values: np.ndarray) -> list[Any]:
        return values[0].tolist() if len(values) == 1 else list(values.T)

    starts = per_material(np.minimum(np.maximum(start, LOWEST), HIGHEST))
    changes: list[dict[str, Any]] = [{"initial_stoichiometry": value} for value in starts]
    for fields, limits in zip(changes, zip(*map(per_material, window), strict=True), strict=False):
        fields["window"] = limits
    split = len(cell.anode.materials)
    anode = cell.anode.with_materials(changes[:split])
    cathode = cell.cathode.with_materials(changes[split:])
    return cell.model_copy(update={"anode": anode, "cathode": cathode})


def window_of(cell: "Cell", nominal: "Cell") -> tuple[np.ndarray, np.ndarray]:
    """The stoichiometries (cell, material) when empty and when full."""
    if all(windows := [material.window for material in cell.materials]):
        empty, full = (stacked([each[end] for each in windows if each]) for end in (0, 1))
        return empty, full
    starts = stacked([material.initial_stoichiometry for material in cell.materials])
    count = stacked([material.ocp_factor for material in cell.materials])
    sites, full, _ = np.broadcast_arrays(sites_of(cell), starts, count)
    return settle(cell, empty_level(nominal), sites, (sites * full).sum(axis=1)), full


def at_state_of_charge(cell: "Cell", nominal: "Cell", state_of_charge: float) -> "Cell":
    """`cell` may be a batch of variations on `nominal`."""
    empty, full = window_of(cell, nominal)
    return with_stoichiometries(cell, empty + state_of_charge * (full - empty))
