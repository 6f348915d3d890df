"""Conservation of salt and of charge, as residuals with their derivatives.

Every face puts the resistances of the two half volumes beside it in series.
"""

from cellchaos.cell.parts import FARADAY
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.system import CONDUCTIVITY, DIFFUSIVITY, SEPARATOR, System
from cellchaos.p2d.tables import look_up


@kernel
def update_transport(system: System) -> None:
    """The resistance of each half volume to current and to diffusion."""
    conduction, diffusion = system.whole.conductivity_factor, system.whole.diffusivity_factor
    for volume in system.volumes:
        kappa, kappa_slope = look_up(system.cubics, system.splines[CONDUCTIVITY], volume.salt)
        d, d_slope = look_up(system.cubics, system.splines[DIFFUSIVITY], volume.salt)
        inverse = 1 / (kappa * d)
        volume.resistance = volume.half_path * (1 / conduction) * d * inverse
        volume.resistance_slope = -volume.resistance * kappa_slope * d * inverse
        volume.hindrance = volume.half_path * (1 / diffusion) * kappa * inverse
        volume.hindrance_slope = -volume.hindrance * d_slope * kappa * inverse


@kernel
def salt_per_reaction(system: System, step: float) -> float:
    """The salt that a reaction current releases within the step, mol/A."""
    return step * (1 - system.design.transference) / FARADAY


@kernel
def balance_salt(system: System, step: float) -> None:
    """ε ∂c/∂t = ∂x(D ε^b ∂x c) + (1 − t₊) j / F, with no flux at the collectors."""
    volumes, released = system.volumes, salt_per_reaction(system, step)
    entered = entered_by_left = entered_by_own = 0.0
    for i in range(len(volumes)):
        own, block = volumes[i], system.blocks[i]
        left = left_by_own = left_by_right = 0.0
        if i + 1 < len(volumes):
            right = volumes[i + 1]
            conductance = 1 / (own.hindrance + right.hindrance)
            flux = conductance * (own.salt - right.salt)
            left = step * flux
            left_by_own = step * conductance * (1 - flux * own.hindrance_slope)
            left_by_right = -step * conductance * (1 + flux * right.hindrance_slope)
        gained = own.pores * (own.salt - own.salt_past)
        block.salt = gained + left - entered - released * own.reaction
        block.salt_by_left_salt, block.salt_by_right_salt = -entered_by_left, left_by_right
        block.salt_by_salt = own.pores + left_by_own - entered_by_own
        entered, entered_by_left, entered_by_own = left, left_by_own, left_by_right


@kernel
def balance_charge(system: System) -> None:
    """Δψ = i_e R_e − (I − i_e) R_s across each inner face of an electrode.

    At the other faces the current is known: I in the separator, and 0 at the collector.
    """
    volumes, current = system.volumes, 0.0
    for volume in volumes:
        current += volume.reaction
        volume.current = current
    total = system.whole.current = volumes[system.whole.cells - 1].current
    for i in range(len(volumes) - 1):
        own, right, block = volumes[i], volumes[i + 1], system.blocks[i]
        if own.layer == SEPARATOR or right.layer == SEPARATOR:
            block.charge_by_current, block.charge_by_total = 1.0, -1.0
            continue
        in_pores = own.resistance + right.resistance
        in_solid = own.solid_resistance + right.solid_resistance
        rise = right.potential - own.potential
        block.charge = rise + (total - own.current) * in_solid - own.current * in_pores
        block.charge_by_salt = -own.by_salt - own.current * own.resistance_slope
        block.charge_by_right_salt = right.by_salt - own.current * right.resistance_slope
        block.charge_by_left_current = own.by_reaction
        block.charge_by_current = -own.by_reaction - right.by_reaction - in_solid - in_pores
        block.charge_by_right_current, block.charge_by_total = right.by_reaction, in_solid
    last = system.blocks[len(volumes) - 1]
    last.charge, last.charge_by_current = current, 1.0
