"""Newton's method for one implicit step, kept inside c > 0 and 0 < θ < 1."""

import math

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, largest, total, where
from cellchaos.p2d.physics.balances import (
    balance_charge,
    balance_salt,
    salt_per_reaction,
    update_transport,
)
from cellchaos.p2d.physics.kinetics import share_update, update_potentials
from cellchaos.p2d.physics.one_state_hysteresis import hysteresis_nonlinearity
from cellchaos.p2d.physics.terminals import anode_potential, terminal_voltage
from cellchaos.p2d.state.system import BY_CURRENT, BY_POWER, Demand, Site, System
from cellchaos.p2d.stepping.block_solve import set_updates, solve_blocks

REACH = 0.9  # how much of the way to a bound one move may go


# A time step that converges slowly is better shortened. The first instant has no such way out.
_MOST_ITERATIONS = 8
_MOST_ITERATIONS_AT_FIRST = 500
# Of the tolerance. Hysteresis has a kink, across which even a small update is far from linear.
_MOST_MISJUDGED = 0.01


@kernel
def solve_step(system: System, demand: Demand, step: float, tolerance: float) -> bool:
    """Take the system from a guess to the step's solution. False if that fails."""
    scalars = system.scalars
    # An update of this size leaves about half its square, times 2RT/F: the tolerance, in volts.
    small_enough = math.sqrt(2 * tolerance / scalars.thermal_voltage)
    for _ in range(_MOST_ITERATIONS if step > 0 else _MOST_ITERATIONS_AT_FIRST):
        update_transport(system)
        update_potentials(system)
        balance_salt(system, step)
        balance_charge(system)
        solve_blocks(system.blocks, scalars.volume_count, salt_per_reaction(system, step))
        if not _apply_control(system, demand):
            return False
        share_update(system)

        size, overreach = _update_size(system)
        converged = size < small_enough
        if scalars.has_hysteresis:
            misjudged, overshoot = hysteresis_nonlinearity(system)
            converged = converged and misjudged < _MOST_MISJUDGED * tolerance
            overreach = max(overreach, overshoot)
        converged = converged and overreach < REACH
        if converged:
            scalars.voltage = terminal_voltage(system)
            scalars.anode_potential = anode_potential(system)
        _apply(system, REACH / max(overreach, REACH))
        if converged:
            return math.isfinite(scalars.voltage)
    return False


@kernel
def _apply_control(system: System, demand: Demand) -> bool:
    """Complete the update with the current that meets the demand. False past peak power."""
    current = system.scalars.current
    if demand.control == BY_CURRENT:
        set_updates(system, demand.target - current)
        return True
    # The voltage as it is, and with 1 A/m² more. As a loop, its code is compiled only once.
    voltage = with_more = 0.0
    for more in (0.0, 1.0):
        set_updates(system, more)
        voltage = with_more
        with_more = terminal_voltage(system)
    slope = with_more - voltage
    if demand.control == BY_POWER:
        power_slope = voltage + current * slope
        change = (demand.target - voltage * current) / power_slope
        is_possible = power_slope > 0
    else:
        change = (demand.target - voltage) / slope
        is_possible = True
    set_updates(system, change)
    return is_possible


@kernel
def _update_size(system: System) -> tuple[float, float]:
    """Its largest change to ln c, or to ψ in units of 2RT/F; and the largest share of the way to
    θ = 0, θ = 1 or η = 0 that it would go.

    Toward η = 0 the asinh steepens, so that a full step from far away overshoots.
    """
    size = overreach = 0.0
    for site in system.sites:
        volume = system.volumes[site.volume]
        change = site.response * site.update
        moved = site.by_reaction * site.update + site.by_salt * volume.salt_update
        size = max(size, abs(moved) * (1 / system.scalars.thermal_voltage))
        size = max(size, abs(volume.salt_update) / volume.salt)
        overreach = max(overreach, abs(change) / where(change > 0, 1 - site.surface, site.surface))
        swing = abs(site.update * site.overpotential_by_reaction)
        overreach = max(overreach, where(site.update * site.sinh < 0, swing, 0.0))
    return largest(size), largest(overreach)


@kernel
def _apply(system: System, damping: float) -> None:
    system.scalars.current += damping * system.scalars.current_update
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
    row = system.scalars.newest
    split = system.scalars.anode_sites
    outside = 0.0
    for site in system.sites:
        last = site.surfaces[row]
        site.surface = site.rest + site.response * site.reaction
        outside = max(outside, max(_lowest(last) - site.surface, site.surface - _highest(last)))
    if largest(outside) == 0:
        return True
    return _respread(system.sites[:split], row) and _respread(system.sites[split:], row)


@kernel
def _respread(sites: list[Site], row: int) -> bool:
    excess = room_up = room_down = 0.0
    for site in sites:
        least, most = _reaction_bounds(site, row)
        allowed = min(max(site.reaction, least), most)
        excess = excess + site.reaction - allowed
        site.reaction = allowed
        room_up = room_up + most - allowed
        room_down = room_down + least - allowed
    missing = total(excess)
    share = missing / total(room_up if missing > 0 else room_down)
    for site in sites:
        least, most = _reaction_bounds(site, row)
        site.reaction += share * ((most if missing > 0 else least) - site.reaction)
        site.surface = site.rest + site.response * site.reaction
    return share < 1


@kernel
def _lowest(surface: Lanes) -> Lanes:
    return (1 - REACH) * surface


@kernel
def _highest(surface: Lanes) -> Lanes:
    return surface + REACH * (1 - surface)


@kernel
def _reaction_bounds(site: Site, row: int) -> tuple[Lanes, Lanes]:
    last = site.surfaces[row]
    per_surface = where(site.is_present, 1 / site.response, 0.0)
    return (_highest(last) - site.rest) * per_surface, (_lowest(last) - site.rest) * per_surface
