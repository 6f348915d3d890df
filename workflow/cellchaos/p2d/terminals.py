"""The cell's voltage, and the current that holds a voltage or gives a power.

Newton's latest update is counted in to first order, which saves evaluating everything once more.
"""

import math

from cellchaos.p2d.block_solve import shift_total
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.kinetics import updated_potential
from cellchaos.p2d.system import BY_CURRENT, BY_VOLTAGE, Drive, System


@kernel
def terminal_voltage(system: System) -> float:
    """φ_s(L) − φ_s(0), V, on a path that crosses the electrolyte in the separator."""
    volumes, whole = system.volumes, system.whole
    last, first = whole.cells - 1, len(volumes) - whole.cells
    total = whole.current + whole.current_update
    voltage = updated_potential(volumes[first]) - updated_potential(volumes[last])
    for i in range(last, first + 1):
        volume, halves = volumes[i], 1 + (last < i < first)
        by_salt = whole.current * volume.resistance_slope * volume.salt_update
        voltage -= halves * (total * volume.resistance + by_salt)
    left = 0.0
    for volume in volumes:
        right = volume.current + volume.current_update
        voltage -= (2 * total - left - right) * volume.solid_resistance
        left = right
    return voltage


@kernel
def anode_potential(system: System) -> float:
    """φ_s − φ_e at the anode's face with the separator, V."""
    whole = system.whole
    own, right = system.volumes[whole.cells - 1], system.volumes[whole.cells]
    salt, beyond = own.salt + own.salt_update, right.salt + right.salt_update
    salt += (beyond - salt) * own.hindrance / (own.hindrance + right.hindrance)
    drop = (whole.current + whole.current_update) * own.resistance
    return updated_potential(own) + drop - whole.diffusion_voltage * math.log(max(salt, 1e-300))


@kernel
def obey(system: System, drive: Drive) -> bool:
    """Complete the update with the current that the step asks for. False past peak power."""
    current = system.whole.current
    system.whole.current_update = 0.0
    if drive.control == BY_CURRENT:
        shift_total(system, drive.target - current)
        return True
    voltage = slope = 0.0
    for trial in (0.0, 1.0):  # A/m²
        shift_total(system, trial)
        voltage, slope = slope, terminal_voltage(system)
    slope -= voltage
    if drive.control == BY_VOLTAGE:
        shift_total(system, (drive.target - voltage) / slope - 1)
        return True
    power_slope = voltage + current * slope
    shift_total(system, (drive.target - voltage * current) / power_slope - 1)
    return power_slope > 0
