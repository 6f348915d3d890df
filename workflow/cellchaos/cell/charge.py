"""A cell's state of charge, which is linear between empty and full."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cellchaos.cell.curves import value_at
from cellchaos.cell.equilibrium import Branch, rest_ocp, rest_potential, rest_states
from cellchaos.cell.stack import AnyStack, Stack
from cellchaos.errors import InputError

# No current can start at a stoichiometry of exactly 0 or 1.
LOWEST = 1e-4
HIGHEST = 1 - LOWEST
_REACHED = 0.002  # V


@dataclass(frozen=True)
class RestVoltage:
    """A state of charge that is given by the cell's voltage at rest."""

    volts: float

    def __str__(self) -> str:
        return f"{self.volts!r} V"


class Level(NamedTuple):
    """A cell at rest at the reference temperature, such as full or empty."""

    voltage: Any
    stoichiometry: Sequence[float]  # of each material, or near enough to search from
    with_hysteresis: bool = False  # the voltage is that in the initial state of its hysteresis


def stacked(values: Sequence[Any]) -> np.ndarray:
    """(cell, value), from numbers and from arrays with an entry for each cell of a batch."""
    if np.ndarray not in set(map(type, values)):
        return np.array([values], float)
    table = np.empty((max(len(v) for v in values if type(v) is np.ndarray), len(values)))
    for column, value in enumerate(values):
        table[:, column] = value
    return table


def sites_of(cell: Stack) -> np.ndarray:
    """(cell, material), mol/m²."""
    return stacked(cell.anode.sites + cell.cathode.sites)


def open_circuit_voltage(
    cell: Stack, stoichiometry: Sequence[float], with_hysteresis: bool = False
) -> float:
    materials = cell.materials
    split = len(cell.anode.materials)
    anode = rest_potential(
        materials[:split], cell.anode.sites, stoichiometry[:split], with_hysteresis
    )
    cathode = rest_potential(
        materials[split:], cell.cathode.sites, stoichiometry[split:], with_hysteresis
    )
    return cathode - anode


def full_level(cell: Stack) -> Level:
    """By the file's stoichiometry limits. A cell without them is full as it starts."""
    full = [m.window[1] if m.window else m.initial_stoichiometry for m in cell.materials]
    return Level(open_circuit_voltage(cell, full), full)


def empty_level(cell: Stack) -> Level:
    """By the file's stoichiometry limits. A cell without them is empty at its cut-off."""
    if not cell.has_window:
        return Level(cell.cutoff_voltage, [m.initial_stoichiometry for m in cell.materials])
    empty = [material.window[0] for material in cell.materials if material.window]
    return Level(open_circuit_voltage(cell, empty), empty)


def settle(cell: Stack, level: Level, sites: np.ndarray, lithium: np.ndarray) -> np.ndarray:
    """The stoichiometries (cell, material) at which `sites` hold `lithium` at a level's voltage."""
    materials = cell.materials
    split = len(cell.anode.materials)
    ocps = [rest_ocp(material, level.with_hysteresis) for material in materials]
    # Each cell has curves of its own only if their weights vary.
    weights = stacked([weight for terms in ocps for weight, _ in terms]).tolist()
    found = []
    for number, row in enumerate(weights):
        own = iter(row)
        branches = []
        for k, (material, anchor) in enumerate(zip(materials, level.stoichiometry, strict=True)):
            offset = 0.0 if k < split else level.voltage
            terms = tuple((next(own), curve) for _, curve in ocps[k])
            branches.append(Branch(terms, material.ocp_range, anchor, offset))
        cells = slice(number, number + 1) if len(weights) > 1 else slice(None)
        found.append(rest_states(tuple(branches)).holding(sites[cells], lithium[cells])[1])
    return np.concatenate(found)


def with_stoichiometries(
    cell: AnyStack, start: np.ndarray, window: tuple[np.ndarray, np.ndarray] | None = None
) -> AnyStack:
    """An unchecked copy from arrays (cell, material): the start and, if given, empty and full."""

    def per_material(values: np.ndarray) -> list[Any]:
        return values[0].tolist() if len(values) == 1 else list(values.T)

    starts = per_material(np.minimum(np.maximum(start, LOWEST), HIGHEST))
    changes: list[dict[str, Any]] = [{"initial_stoichiometry": value} for value in starts]
    if window:
        for fields, empty, full in zip(changes, *map(per_material, window), strict=True):
            fields["window"] = (empty, full)
    split = len(cell.anode.materials)
    anode = cell.anode.with_materials(changes[:split])
    cathode = cell.cathode.with_materials(changes[split:])
    return cell.model_copy(update={"anode": anode, "cathode": cathode})


def window_of(cell: Stack, nominal: Stack) -> tuple[np.ndarray, np.ndarray]:
    """The stoichiometries (cell, material) when empty and when full."""
    windows = [material.window for material in cell.materials]
    if all(windows):
        empty, full = (stacked([each[end] for each in windows if each]) for end in (0, 1))
        return empty, full
    sites, full = _sites_and_start(cell)
    return settle(cell, empty_level(nominal), sites, (sites * full).sum(axis=1)), full


def _sites_and_start(cell: Stack) -> tuple[np.ndarray, np.ndarray]:
    """Each as (cell, material), with a row for every cell that differs in anything at rest."""
    starts = stacked([material.initial_stoichiometry for material in cell.materials])
    factors = stacked([material.ocp_factor for material in cell.materials])
    states = stacked([material.initial_hysteresis for material in cell.materials])
    sites, starts, *_ = np.broadcast_arrays(sites_of(cell), starts, factors, states)
    return sites, starts


def at_state_of_charge(cell: AnyStack, nominal: Stack, state: float | RestVoltage) -> AnyStack:
    """`cell` may be a batch of variations on `nominal`."""
    if isinstance(state, RestVoltage):
        return at_level(cell, rest_level(nominal, state.volts))
    empty, full = window_of(cell, nominal)
    return with_stoichiometries(cell, empty + state * (full - empty))


def at_level(cell: AnyStack, level: Level) -> AnyStack:
    """With the lithium that it has."""
    sites, start = _sites_and_start(cell)
    return with_stoichiometries(cell, settle(cell, level, sites, (sites * start).sum(axis=1)))


def rest_level(cell: Stack, volts: float) -> Level:
    """The level at which the cell shows this voltage at its own temperature and hysteresis."""
    level = nearest_rest_level(cell, volts)
    reached = open_circuit_voltage(cell, _settled_at(cell, level).tolist(), with_hysteresis=True)
    if abs(reached - level.voltage) > _REACHED:
        raise InputError(
            f"state_of_charge: the cell cannot rest at {volts:g} V. Give a voltage from "
            f"{empty_level(cell).voltage:.3f} to {full_level(cell).voltage:.3f} V."
        )
    return level


def nearest_rest_level(cell: Stack, volts: float) -> Level:
    """As `rest_level`. If the cell cannot reach it, an electrode ends up full or empty."""
    level = Level(volts, _sites_and_start(cell)[1][0].tolist(), with_hysteresis=True)
    has_entropy = any(material.entropic_coefficient != 0.0 for material in cell.materials)
    if has_entropy and cell.temperature != cell.reference_temperature:
        for _ in range(2):  # the shift changes little from one state to the next
            level = level._replace(voltage=volts - _entropic_shift(cell, _settled_at(cell, level)))
    return level


def _settled_at(cell: Stack, level: Level) -> np.ndarray:
    sites, start = _sites_and_start(cell)
    return settle(cell, level, sites, (sites * start).sum(axis=1))[0]


def after_load(cell: AnyStack, sign: int) -> AnyStack:
    """With the hysteresis that a long discharge (1) or charge (−1) leaves, or midway (0)."""
    coatings = {}
    for side, state in (("anode", float(sign)), ("cathode", float(-sign))):
        coating = getattr(cell, side)
        if any(material.has_hysteresis for material, _ in coating.materials):
            changes = [
                {"initial_hysteresis": state} if material.has_hysteresis else {}
                for material, _ in coating.materials
            ]
            coatings[side] = coating.with_materials(changes)
    return cell.model_copy(update=coatings) if coatings else cell


def _entropic_shift(cell: Stack, stoichiometry: np.ndarray) -> float:
    """The rest voltage at the cell's temperature, less that at the reference temperature."""
    slopes = [
        material.entropic_coefficient_factor * value_at(material.entropic_coefficient, float(x))
        for material, x in zip(cell.materials, stoichiometry, strict=True)
    ]
    split = len(cell.anode.materials)
    anode = np.average(slopes[:split], weights=cell.anode.sites)
    cathode = np.average(slopes[split:], weights=cell.cathode.sites)
    return float(cathode - anode) * (cell.temperature - cell.reference_temperature)
