"""Conservation of salt and of charge, as residuals with their derivatives.

Every face puts the resistances of the two half volumes beside it in series.
"""

from cellchaos.constants import FARADAY
from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import on_the_left, on_the_right, running_total, where
from cellchaos.p2d.compiling.records import one
from cellchaos.p2d.state.lookup import look_up
from cellchaos.p2d.state.system import CONDUCTIVITY, DIFFUSIVITY, System


@kernel
def update_transport(system: System) -> None:
    """The resistance of each half volume to current and to diffusion."""
    conduction = system.scalars.conductivity_factor
    diffusion = system.scalars.diffusivity_factor
    for volume in system.volumes:
        kappa, kappa_slope = look_up(system.cubics, system.splines[CONDUCTIVITY], volume.salt)
        d, d_slope = look_up(system.cubics, system.splines[DIFFUSIVITY], volume.salt)
        inverse = 1 / (kappa * d)
        volume.resistance = volume.half_path * (1 / conduction) * d * inverse
        volume.resistance_slope = -volume.resistance * kappa_slope * d * inverse
        volume.diffusion_resistance = volume.half_path * (1 / diffusion) * kappa * inverse
        volume.diffusion_resistance_slope = -volume.diffusion_resistance * d_slope * kappa * inverse


@kernel
def salt_per_reaction(system: System, step: float) -> float:
    """The salt that a reaction current releases within the step, mol/A."""
    return step * (1 - system.design.transference) / FARADAY


@kernel
def balance_salt(system: System, step: float) -> None:
    """ε ∂c/∂t = ∂x(D ε^b ∂x c) + (1 − t₊) j / F, with no flux at the collectors."""
    volumes = system.volumes
    released = salt_per_reaction(system, step)
    before = before_by_own = before_by_right = 0.0
    for i in range(len(volumes)):
        own = volumes[i]
        after = volumes[min(i + 1, len(volumes) - 1)]
        block = system.blocks[i]
        diffusion_resistance = own.diffusion_resistance + on_the_right(
            own.diffusion_resistance, after.diffusion_resistance
        )
        conductance = where(own.is_open, 1 / diffusion_resistance, 0.0)
        flux = conductance * (own.salt - on_the_right(own.salt, after.salt))
        right_slope = on_the_right(own.diffusion_resistance_slope, after.diffusion_resistance_slope)
        lost = step * flux
        lost_by_own = step * conductance * (1 - flux * own.diffusion_resistance_slope)
        lost_by_right = -step * conductance * (1 + flux * right_slope)
        gained = own.pores * (own.salt - own.salt_past)
        block.salt = gained + lost - on_the_left(before, lost) - released * own.reaction
        block.salt_by_left_salt = -on_the_left(before_by_own, lost_by_own)
        block.salt_by_salt = own.pores + lost_by_own - on_the_left(before_by_right, lost_by_right)
        block.salt_by_right_salt = lost_by_right
        before = lost
        before_by_own = lost_by_own
        before_by_right = lost_by_right


@kernel
def balance_charge(system: System) -> None:
    """Δψ = i_e R_e − (I − i_e) R_s across each inner face of an electrode.

    At the other faces the current is known: I in the separator, and 0 at the collector.
    """
    volumes = system.volumes
    current = 0.0
    for volume in volumes:
        current = volume.current = running_total(current, volume.reaction)
    total = system.scalars.current = one(volumes, system.scalars.cells - 1).current
    for i in range(len(volumes)):
        own = volumes[i]
        after = volumes[min(i + 1, len(volumes) - 1)]
        block = system.blocks[i]
        inner = own.is_inner
        current = own.current
        in_pores = own.resistance + on_the_right(own.resistance, after.resistance)
        in_solid = own.solid_resistance + on_the_right(own.solid_resistance, after.solid_resistance)
        rise = on_the_right(own.potential, after.potential) - own.potential
        right_by_salt = on_the_right(own.by_salt, after.by_salt)
        right_slope = on_the_right(own.resistance_slope, after.resistance_slope)
        right_by_reaction = on_the_right(own.by_reaction, after.by_reaction)
        imbalance = rise + (total - current) * in_solid - current * in_pores
        block.charge = where(inner, imbalance, where(own.is_open, 0.0, current))
        block.charge_by_salt = where(inner, -own.by_salt - current * own.resistance_slope, 0.0)
        block.charge_by_right_salt = where(inner, right_by_salt - current * right_slope, 0.0)
        block.charge_by_left_current = where(inner, own.by_reaction, 0.0)
        block.charge_by_right_current = where(inner, right_by_reaction, 0.0)
        around = own.by_reaction + right_by_reaction + in_solid + in_pores
        block.charge_by_current = where(inner, -around, 1.0)
        block.charge_by_total = where(inner, in_solid, where(own.is_open, -1.0, 0.0))
