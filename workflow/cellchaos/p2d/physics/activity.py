"""A thermodynamic factor χ = 1 + d ln f / d ln c that depends on the concentration.

The diffusion potential is (2RT/F)(1 − t₊) ∫ χ d ln c = (2RT/F)(1 − t₊)(ln c + ln f), where f is the
salt's activity coefficient (Newman and Thomas-Alyea, Electrochemical Systems). A constant χ only
scales ln c, and needs nothing of this file.
"""

import math

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, in_each_lane, largest
from cellchaos.p2d.physics.elementary import log
from cellchaos.p2d.state.lookup import look_up
from cellchaos.p2d.state.system import ACTIVITY, System

# The table of ln f is over ln c, from here on. No cell's voltage takes the salt lower.
LEAST_LOG_SALT = math.log(1e-40)


@kernel
def activity_varies(system: System) -> bool:
    return system.splines[ACTIVITY].intervals > 1


@kernel
def _log_coefficient(system: System, salt: Lanes) -> tuple[Lanes, Lanes]:
    """ln f, and its slope by ln c."""
    return look_up(system.cubics, system.splines[ACTIVITY], log(salt) - LEAST_LOG_SALT)


@kernel
def add_activity(system: System) -> None:
    """Add the term in ln f to each site's ψ."""
    diffusion = system.scalars.diffusion_voltage
    for site in system.sites:
        salt = system.volumes[site.volume].salt
        value, slope = _log_coefficient(system, salt)
        site.potential += diffusion * value
        site.by_salt += diffusion * slope / salt


@kernel
def diffusion_potential(system: System, salt: float) -> float:
    """At one concentration, V."""
    log_activity = math.log(salt)
    if activity_varies(system):
        log_activity += largest(_log_coefficient(system, in_each_lane(salt))[0])
    return system.scalars.diffusion_voltage * log_activity
