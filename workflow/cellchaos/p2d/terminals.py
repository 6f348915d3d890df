"""The cell's voltage, and the current that holds a voltage or gives a power.

Newton's latest update is counted in to first order, which saves evaluating everything once more.
"""

import math

from cellchaos.p2d.block_solve import set_updates
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.kinetics import updated_potential
from cellchaos.p2d.lanes import total
from cellchaos.p2d.records import one
from cellchaos.p2d.system import BY_CURRENT, BY_POWER, Drive, System


@kernel
def terminal_voltage(system: System) -> float:
    """φ_s(L) − φ_s(0), V, on a path that crosses the electrolyte in the separator."""
    whole, voltage = system.whole, 0.0
    current = whole.current + whole.current_update
    for volume in system.volumes:
        by_salt = whole.current * volume.resistance_slope * volume.salt_update
        in_pores = volume.crossed * (current * volume.resistance + by_salt)
        right = volume.current + volume.current_update
        reaction = volume.reaction + volume.reaction_update
        in_solid = (2 * (current - right) + reaction) * volume.solid_resistance
        voltage += volume.terminal * updated_potential(volume) - in_pores - in_solid
    return total(voltage)


@kernel
def anode_potential(system: System) -> float:
    """φ_s − φ_e at the anode's face with the separator, V."""
    whole = system.whole
    own, right = one(system.volumes, whole.cells - 1), one(system.volumes, whole.cells)
    salt, beyond = own.salt + own.salt_update, right.salt + right.salt_update
    salt += (beyond - salt) * own.hindrance / (own.hindrance + right.hindrance)
    drop = (whole.current + whole.current_update) * own.resistance
    return updated_potential(own) + drop - whole.diffusion_voltage * math.log(max(salt, 1e-300))


@kernel
def obey(system: System, drive: Drive) -> bool:
    """Complete the update with the current that the step asks for. False past peak power."""
    current = system.whole.current
    if drive.control == BY_CURRENT:
        set_updates(system, drive.target - current)
        return True
    voltage = slope = 0.0
    for trial in (0.0, 1.0):  # A/m²
        set_updates(system, trial)
        voltage, slope = slope, terminal_voltage(system)
    value, slope = voltage, slope - voltage
    if drive.control == BY_POWER:
        value, slope = voltage * current, voltage + current * slope
    set_updates(system, (drive.target - value) / slope)
    return drive.control != BY_POWER or slope > 0
