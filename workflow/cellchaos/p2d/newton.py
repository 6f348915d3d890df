"""Newton's method for one implicit step, kept inside c > 0 and 0 < θ < 1."""

import math

import numpy as np

from cellchaos.p2d.balances import (
    balance_charge,
    balance_salt,
    potential_change,
    terminal_voltage,
    update_transport,
)
from cellchaos.p2d.block_solve import solve_blocks
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.kinetics import update_potential, update_surface
from cellchaos.p2d.system import Solid, State, System

REACH = 0.9  # how much of the way to a bound one move may go


@kernel
def solve_step(system: System, step: float, tolerance: float) -> bool:
    """Take `system.state` from a guess to the step's solution. False if that fails."""
    state, update, electrodes = system.state, system.update, (system.anode, system.cathode)
    # An update of this size leaves about half its square, times 2RT/F: the tolerance, in volts.
    small_enough = math.sqrt(2 * tolerance / system.thermal_voltage)
    # A time step that converges slowly is better shortened. The first instant has no such way out.
    for _ in range(8 if step > 0 else 500):
        update_transport(system.pores, state)
        balance_salt(system.pores, state, step, system.blocks)
        for solid in electrodes:
            update_potential(solid, state, system.thermal_voltage, system.diffusion_voltage)
            balance_charge(solid, system.pores, state, system.current, system.blocks)
        solve_blocks(system.blocks, system.elimination, update)

        size = overreach = 0.0
        for solid in electrodes:
            size = max(size, _update_size(solid, state, update, system.thermal_voltage))
            overreach = max(overreach, _overreach(solid, state, update))
        _apply(state, update, REACH / max(overreach, REACH))
        for solid in electrodes:
            update_surface(solid, state)
        if size < small_enough and overreach < REACH:
            state.voltage[0] = terminal_voltage(system)
            return math.isfinite(state.voltage[0])
    return False


@kernel
def _update_size(solid: Solid, state: State, update: State, thermal_voltage: float) -> float:
    """The largest change that the update makes to ln c, or to ψ in units of 2RT/F."""
    size = 0.0
    for k in range(solid.reaction.size):
        i = solid.start + k
        size = max(size, abs(potential_change(solid, update, k)) * (1 / thermal_voltage))
        size = max(size, abs(update.salt[i]) / state.salt[i])
    return size


@kernel
def _overreach(solid: Solid, state: State, update: State) -> float:
    """The largest share of the way to θ = 0, θ = 1 or η = 0 that the update would go.

    Toward η = 0 the asinh steepens, so that a full step from far away overshoots.
    """
    largest = 0.0
    for k in range(solid.reaction.size):
        i = solid.start + k
        reaction = update.current[i + 1] - update.current[i]
        change = solid.particles.surface_response[k] * reaction
        room = 1 - state.surface[i] if change > 0 else state.surface[i]
        largest = max(largest, abs(change) / room)
        if reaction * solid.drive[k] < 0:
            largest = max(largest, abs(reaction * solid.drive_by_reaction[k]))
    return largest


@kernel
def _apply(state: State, update: State, damping: float) -> None:
    for i in range(state.salt.size):
        salt = state.salt[i]
        state.salt[i] = max(salt + damping * update.salt[i], (1 - REACH) * salt)
        state.current[i + 1] += damping * update.current[i + 1]


@kernel
def make_feasible(solid: Solid, state: State, last_surface: np.ndarray) -> bool:
    """Move guessed reaction current away from particles that it would empty or fill.

    False if the electrode as a whole cannot carry its current for this long.
    """
    update_surface(solid, state)
    last, surface = last_surface[solid.start :], state.surface[solid.start :]
    inside = True
    for k in range(solid.reaction.size):
        inside &= _lowest(last[k]) <= surface[k] <= _highest(last[k])
    if inside:
        return True

    missing, room_up, room_down = solid.current, 0.0, 0.0
    for k in range(solid.reaction.size):
        least, most = _reaction_bounds(solid, k, last[k])
        solid.reaction[k] = min(max(solid.reaction[k], least), most)
        missing -= solid.reaction[k]
        room_up += most - solid.reaction[k]
        room_down += least - solid.reaction[k]
    share = missing / (room_up if missing > 0 else room_down)
    if not share < 1:
        return False
    for k in range(solid.reaction.size - 1):
        least, most = _reaction_bounds(solid, k, last[k])
        reaction = solid.reaction[k] + share * (
            (most if missing > 0 else least) - solid.reaction[k]
        )
        state.current[solid.start + k + 1] = state.current[solid.start + k] + reaction
    update_surface(solid, state)
    return True


@kernel
def _lowest(surface: float) -> float:
    return (1 - REACH) * surface


@kernel
def _highest(surface: float) -> float:
    return surface + REACH * (1 - surface)


@kernel
def _reaction_bounds(solid: Solid, k: int, surface: float) -> tuple[float, float]:
    rest, response = solid.particles.surface_rest[k], solid.particles.surface_response[k]
    return (_highest(surface) - rest) / response, (_lowest(surface) - rest) / response
