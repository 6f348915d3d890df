"""Conservation of salt and of charge, as residuals with their derivatives.

Every face puts the resistances of the two half volumes beside it in series.
"""

import numpy as np

from cellchaos.p2d.jit import kernel
from cellchaos.p2d.system import Blocks, Pores, Solid, State, System
from cellchaos.p2d.tables import Table, look_up_all


@kernel
def update_transport(pores: Pores, state: State) -> None:
    """The resistance of each half volume to current and to diffusion."""
    _resist(
        pores.conductivity, state.salt, pores.half_path, pores.resistance, pores.resistance_slope
    )
    _resist(pores.diffusivity, state.salt, pores.half_path, pores.hindrance, pores.hindrance_slope)


@kernel
def _resist(
    table: Table, salt: np.ndarray, path: np.ndarray, resistance: np.ndarray, slope: np.ndarray
) -> None:
    look_up_all(table, salt, resistance, slope)
    for i in range(salt.size):
        inverse = 1 / resistance[i]
        resistance[i] = path[i] * inverse
        slope[i] *= -resistance[i] * inverse


@kernel
def balance_salt(pores: Pores, state: State, step: float, blocks: Blocks) -> None:
    """ε ∂c/∂t = ∂x(D ε^b ∂x c) + (1 − t₊) j / F, with no flux at the collectors."""
    c, current, passed = state.salt, state.current, pores.passed
    for i in range(c.size - 1):
        conductance = 1 / (pores.hindrance[i] + pores.hindrance[i + 1])
        flux = conductance * (c[i] - c[i + 1])
        passed[i + 1] = step * flux
        blocks.salt_by_left_salt[i + 1] = step * conductance * (flux * pores.hindrance_slope[i] - 1)
        blocks.salt_by_right_salt[i] = (
            -step * conductance * (flux * pores.hindrance_slope[i + 1] + 1)
        )
    released = step * pores.salt_per_charge
    for i in range(c.size):
        gained = pores.volume[i] * (c[i] - pores.salt_past[i]) + passed[i + 1] - passed[i]
        blocks.salt[i] = gained - released * (current[i + 1] - current[i])
    for i in range(c.size):
        blocks.salt_by_salt[i] = pores.volume[i]
        blocks.salt_by_left_current[i] = released
        blocks.salt_by_current[i] = -released
    for i in range(c.size - 1):  # what a neighbour gains by diffusion, the volume itself loses
        blocks.salt_by_salt[i] -= blocks.salt_by_left_salt[i + 1]
    for i in range(c.size - 1):
        blocks.salt_by_salt[i + 1] -= blocks.salt_by_right_salt[i]


@kernel
def hold_outer_currents(system: System) -> None:
    """The current is known at the collectors and all through the separator: it gets no update."""
    for i in range(system.state.salt.size):
        system.blocks.charge_by_current[i] = 1.0


@kernel
def balance_charge(solid: Solid, pores: Pores, state: State, total: float, blocks: Blocks) -> None:
    """Δψ = i_e R_e − (I − i_e) R_s across each inner face of an electrode."""
    for k in range(solid.reaction.size - 1):
        i = solid.start + k
        ionic = state.current[i + 1]
        in_pores = pores.resistance[i] + pores.resistance[i + 1]
        in_solid = solid.half_resistance[k] + solid.half_resistance[k + 1]
        left, right = solid.by_reaction[k], solid.by_reaction[k + 1]
        rise = solid.potential[k + 1] - solid.potential[k]
        blocks.charge[i] = rise + (total - ionic) * in_solid - ionic * in_pores
        blocks.charge_by_salt[i] = -solid.by_salt[k] - ionic * pores.resistance_slope[i]
        blocks.charge_by_right_salt[i] = (
            solid.by_salt[k + 1] - ionic * pores.resistance_slope[i + 1]
        )
        blocks.charge_by_left_current[i] = left
        blocks.charge_by_current[i] = -left - right - in_solid - in_pores
        blocks.charge_by_right_current[i] = right


@kernel
def potential_change(solid: Solid, update: State, k: int) -> float:
    """How much Newton's update changes ψ in an electrode's volume k, V."""
    i = solid.start + k
    reaction = update.current[i + 1] - update.current[i]
    return solid.by_reaction[k] * reaction + solid.by_salt[k] * update.salt[i]


@kernel
def terminal_voltage(system: System) -> float:
    """φ_s(L) − φ_s(0), V, on a path that crosses the electrolyte in the separator.

    The latest update is counted in to first order, which saves evaluating everything once more.
    """
    anode, cathode, pores, update = system.anode, system.cathode, system.pores, system.update
    last = anode.stop - 1
    voltage = cathode.potential[0] + potential_change(cathode, update, 0)
    voltage -= anode.potential[last] + potential_change(anode, update, last)
    for i in range(last, cathode.start + 1):
        halves = 1 if i == last or i == cathode.start else 2
        resistance = pores.resistance[i] + pores.resistance_slope[i] * update.salt[i]
        voltage -= system.current * halves * resistance
    for solid in (anode, cathode):
        ionic = system.state.current[solid.start :]
        for k in range(solid.reaction.size):
            voltage -= (2 * system.current - ionic[k] - ionic[k + 1]) * solid.half_resistance[k]
    return voltage
