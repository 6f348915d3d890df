"""Newton's method for one implicit step, kept inside c > 0 and 0 < θ < 1."""

import math

from cellchaos.p2d.balances import balance_charge, balance_salt, salt_per_reaction, update_transport
from cellchaos.p2d.block_solve import solve_blocks
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.kinetics import share_update, update_potentials
from cellchaos.p2d.system import ANODE, CATHODE, Drive, Site, System
from cellchaos.p2d.terminals import anode_potential, obey, terminal_voltage

REACH = 0.9  # how much of the way to a bound one move may go


@kernel
def solve_step(system: System, drive: Drive, step: float, tolerance: float) -> bool:
    """Take the system from a guess to the step's solution. False if that fails."""
    whole = system.whole
    # An update of this size leaves about half its square, times 2RT/F: the tolerance, in volts.
    small_enough = math.sqrt(2 * tolerance / whole.thermal_voltage)
    # A time step that converges slowly is better shortened. The first instant has no such way out.
    for _ in range(8 if step > 0 else 500):
        update_transport(system)
        update_potentials(system)
        balance_salt(system, step)
        balance_charge(system)
        solve_blocks(system.blocks, system.volumes, salt_per_reaction(system, step))
        if not obey(system, drive):
            return False
        share_update(system)

        size, overreach = _judge_update(system)
        converged = size < small_enough and overreach < REACH
        if converged:
            whole.voltage, whole.anode_potential = terminal_voltage(system), anode_potential(system)
        _apply(system, REACH / max(overreach, REACH))
        if converged:
            return math.isfinite(whole.voltage)
    return False


@kernel
def _judge_update(system: System) -> tuple[float, float]:
    """Its largest change to ln c, or to ψ in units of 2RT/F; and the largest share of the way to
    θ = 0, θ = 1 or η = 0 that it would go.

    Toward η = 0 the asinh steepens, so that a full step from far away overshoots.
    """
    potential = salt = overreach = 0.0
    for site in system.sites:
        volume, change = system.volumes[site.volume], site.response * site.update
        moved = site.by_reaction * site.update + site.by_salt * volume.salt_update
        potential = max(potential, abs(moved))
        salt = max(salt, abs(volume.salt_update) / volume.salt)
        room = 1 - site.surface if change > 0 else site.surface
        if abs(change) > REACH * room:
            overreach = max(overreach, abs(change) / room)
        swing = abs(site.update * site.drive_by_reaction)
        if swing > REACH and site.update * site.drive < 0:
            overreach = max(overreach, swing)
    return max(salt, potential / system.whole.thermal_voltage), overreach


@kernel
def _apply(system: System, damping: float) -> None:
    system.whole.current += damping * system.whole.current_update
    for volume in system.volumes:
        volume.salt = max(volume.salt + damping * volume.salt_update, (1 - REACH) * volume.salt)
    for site in system.sites:
        site.reaction += damping * site.update
        site.surface = site.rest + site.response * site.reaction


@kernel
def make_feasible(system: System) -> bool:
    """Move guessed reaction current away from particles that it would empty or fill.

    False if an electrode as a whole cannot carry its current for this long.
    """
    row, inside = system.whole.newest, True
    for site in system.sites:
        site.surface = site.rest + site.response * site.reaction
        inside &= _lowest(site.surfaces[row]) <= site.surface <= _highest(site.surfaces[row])
    if inside:
        return True
    in_anode = 0
    for material in system.materials:
        in_anode += system.whole.cells * (material.layer == ANODE)
    for layer in (ANODE, CATHODE):
        if not _respread(system.sites[in_anode:] if layer else system.sites[:in_anode], row):
            return False
    return True


@kernel
def _respread(sites: list[Site], row: int) -> bool:
    missing = room_up = room_down = 0.0
    for site in sites:
        least, most = _reaction_bounds(site, row)
        allowed = min(max(site.reaction, least), most)
        missing, site.reaction = missing + site.reaction - allowed, allowed
        room_up, room_down = room_up + most - allowed, room_down + least - allowed
    share = missing / (room_up if missing > 0 else room_down)
    for site in sites:
        least, most = _reaction_bounds(site, row)
        site.reaction += share * ((most if missing > 0 else least) - site.reaction)
        site.surface = site.rest + site.response * site.reaction
    return share < 1


@kernel
def _lowest(surface: float) -> float:
    return (1 - REACH) * surface


@kernel
def _highest(surface: float) -> float:
    return surface + REACH * (1 - surface)


@kernel
def _reaction_bounds(site: Site, row: int) -> tuple[float, float]:
    last = site.surfaces[row]
    return (_highest(last) - site.rest) / site.response, (_lowest(last) - site.rest) / site.response
