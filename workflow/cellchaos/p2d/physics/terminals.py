"""The cell's voltage, and the anode's potential where lithium would plate first.

Newton's latest update is counted in to first order, which saves evaluating everything once more.
"""

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import total
from cellchaos.p2d.compiling.records import one
from cellchaos.p2d.physics.activity import diffusion_potential
from cellchaos.p2d.physics.kinetics import updated_potential
from cellchaos.p2d.state.system import System


@kernel
def terminal_voltage(system: System) -> float:
    """φ_s(L) − φ_s(0), V, on a path that crosses the electrolyte in the separator."""
    scalars = system.scalars
    voltage = 0.0
    current = scalars.current + scalars.current_update
    for volume in system.volumes:
        by_salt = scalars.current * volume.resistance_slope * volume.salt_update
        in_pores = volume.crossed * (current * volume.resistance + by_salt)
        right = volume.current + volume.current_update
        reaction = volume.reaction + volume.reaction_update
        in_solid = (2 * (current - right) + reaction) * volume.solid_resistance
        voltage += volume.terminal * updated_potential(volume) - in_pores - in_solid
    return total(voltage) - current * system.design.contact_resistance


@kernel
def anode_potential(system: System) -> float:
    """φ_s − φ_e at the anode's face with the separator, V."""
    scalars = system.scalars
    own = one(system.volumes, scalars.cells - 1)
    right = one(system.volumes, scalars.cells)
    salt = own.salt + own.salt_update
    beyond = right.salt + right.salt_update
    salt += (
        (beyond - salt)
        * own.diffusion_resistance
        / (own.diffusion_resistance + right.diffusion_resistance)
    )
    drop = (scalars.current + scalars.current_update) * own.resistance
    return updated_potential(own) + drop - diffusion_potential(system, max(salt, 1e-300))
