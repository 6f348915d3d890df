"""Butler–Volmer kinetics, inverted to give the potential that a reaction current needs.

    ψ = φ_s − φ_e + (2RT/F)(1 − t₊) χ ln c
      = U(θ) + (2RT/F) asinh(j / 2 a i_ex) + (2RT/F)(1 − t₊) χ ln c

With the diffusion potential counted in, ψ changes from volume to volume by ohmic drops alone. The
materials of a blend share ψ, so that to Newton's method they are resistors in parallel.
χ is the thermodynamic factor.
"""

import math

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, where
from cellchaos.p2d.physics.activity import activity_varies, add_activity
from cellchaos.p2d.physics.elementary import log
from cellchaos.p2d.physics.one_state_hysteresis import add_hysteresis
from cellchaos.p2d.state.lookup import look_up
from cellchaos.p2d.state.system import Site, System, Volume

# V. An OCP that stays finite would let θ approach 0 or 1 without end, past rounding error. So U has
# BARRIER · (1/θ − 1/(1 − θ)) added, which is 10 µV at θ = 0.001.
BARRIER = 1e-8


@kernel
def open_circuit(system: System, number: int, stoichiometry: Lanes) -> tuple[Lanes, Lanes]:
    """A material's equilibrium U at the present temperature, and its slope."""
    material = system.materials[number]
    factor = system.material_designs[number].ocp_factor
    value, slope = look_up(system.cubics, system.splines[material.ocp], stoichiometry)
    value = factor * value
    slope = factor * slope
    shift = material.entropic_shift
    if shift != 0:
        per_kelvin, bend = look_up(system.cubics, system.splines[material.entropic], stoichiometry)
        value = value + shift * per_kelvin
        slope = slope + shift * bend
    return value, slope


@kernel
def update_potentials(system: System) -> None:
    """ψ and its derivatives, for each site and each volume."""
    thermal = system.scalars.thermal_voltage
    diffusion = system.scalars.diffusion_voltage
    # Short loops, because the processor then works on several sites at once.
    for site in system.sites:
        site.potential, site.by_reaction = open_circuit(system, site.material, site.surface)
    for site in system.sites:
        material = system.materials[site.material]
        inverse_exchange_current = site.inverse_exchange_current * material.inverse_arrhenius
        salt = system.volumes[site.volume].salt
        _linearise(site, inverse_exchange_current, salt, thermal, diffusion)
    if activity_varies(system):
        add_activity(system)
    if system.scalars.has_hysteresis:
        add_hysteresis(system)
    for site in system.sites:
        volume = system.volumes[site.volume]
        asinh = math.copysign(log(site.growth), site.sinh)
        site.potential += thermal * asinh + diffusion * log(volume.salt)
        _join(volume, site, system.materials[site.material].is_first)


@kernel
def _linearise(
    site: Site, inverse_exchange_current: Lanes, salt: Lanes, thermal: float, diffusion: float
) -> None:
    vacancy = site.surface * (1 - site.surface)
    inverse = 1 / (salt * vacancy)
    per_vacancy = salt * inverse
    per_reaction = math.sqrt(inverse) * inverse_exchange_current
    sinh = site.reaction * per_reaction
    lean = (0.5 - site.surface) * per_vacancy
    cosh = math.sqrt(1 + sinh * sinh)
    sech = 1 / cosh
    site.growth = abs(sinh) + cosh
    slope = site.by_reaction - BARRIER * (per_vacancy - 2) * per_vacancy
    site.sinh = sinh
    site.overpotential_by_reaction = sech * (per_reaction - sinh * lean * site.response)
    site.potential += 2 * BARRIER * lean
    site.by_reaction = slope * site.response + thermal * site.overpotential_by_reaction
    site.by_salt = (diffusion - 0.5 * thermal * sinh * sech) * vacancy * inverse


@kernel
def _join(volume: Volume, site: Site, is_first: bool) -> None:
    reaction = site.reaction
    potential = site.potential
    by_reaction = site.by_reaction
    by_salt = site.by_salt
    if not is_first:
        kept = by_reaction / (volume.by_reaction + by_reaction)
        reaction = reaction + volume.reaction
        by_reaction = kept * volume.by_reaction
        potential += kept * (volume.potential - potential)
        by_salt += kept * (volume.by_salt - by_salt)
    volume.reaction = where(site.is_present, reaction, volume.reaction)
    volume.potential = where(site.is_present, potential, volume.potential)
    volume.by_reaction = where(site.is_present, by_reaction, volume.by_reaction)
    volume.by_salt = where(site.is_present, by_salt, volume.by_salt)


@kernel
def updated_potential(volume: Volume) -> Lanes:
    """ψ after Newton's update, to first order."""
    by_salt = volume.by_salt * volume.salt_update
    return volume.potential + volume.by_reaction * volume.reaction_update + by_salt


@kernel
def share_update(system: System) -> None:
    """Split each volume's update of the reaction among its materials."""
    for site in system.sites:
        volume = system.volumes[site.volume]
        update = volume.reaction_update
        if system.materials[site.material].is_blended:
            unmoved = site.potential + site.by_salt * volume.salt_update
            update = (updated_potential(volume) - unmoved) / site.by_reaction
        site.update = where(site.is_present, update, 0.0)
