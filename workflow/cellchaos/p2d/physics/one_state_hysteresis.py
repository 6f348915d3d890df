"""One-state hysteresis of the open-circuit potential (Plett 2004), in the form that BPX gives it.

    U = ½ (1 + h) U_delithiation(θ) + ½ (1 − h) U_lithiation(θ)
    dh/dt = (γ / 2) (r − |r| h)

r is the rate at which a particle's mean stoichiometry falls. While it keeps its sign s,

    h = s + (h_last − s) exp(−γ |∫ r dt| / 2)

A time step takes this form, which is exact and stays within ±1 for any γ. It makes h a function of
the site's reaction current, so that h stays out of the Newton system as the particles do.
"""

import math

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes, largest, where
from cellchaos.p2d.physics.elementary import exp_of_minus
from cellchaos.p2d.state.history import Formula, weigh
from cellchaos.p2d.state.lookup import look_up
from cellchaos.p2d.state.system import Site, System

_SURFACE_PER_VOLUME = 3.0  # of the unit sphere


@kernel
def prepare_hysteresis(system: System, formula: Formula, step: float) -> None:
    """Find the step's travel, (γ / 2) ∫ r dt, as a linear function of the reaction current."""
    row = system.scalars.newest
    for site in system.sites:
        half_decay = system.material_designs[site.material].hysteresis_decay / 2
        site.last_hysteresis = site.hystereses[row]
        site.travel_rest = weigh(formula.past, site.travels) - site.travels[row]
        site.travel_response = half_decay * _SURFACE_PER_VOLUME * step * site.flux_per_current


@kernel
def _travel(site: Site, reaction: Lanes) -> Lanes:
    return site.travel_rest + site.travel_response * reaction


@kernel
def _state_after(site: Site, travel: Lanes) -> tuple[Lanes, Lanes]:
    """h, and its slope by the travel."""
    side = math.copysign(1.0, travel)
    distance = (site.last_hysteresis - side) * exp_of_minus(abs(travel))
    return side + distance, abs(distance)


@kernel
def add_hysteresis(system: System) -> None:
    """In each site's ψ, put the mix of the branches in the place of the equilibrium OCP."""
    for site in system.sites:
        material = system.materials[site.material]
        if not material.has_hysteresis:
            continue
        design = system.material_designs[site.material]
        ocp, ocp_slope = _branch(system, material.ocp, design.ocp_factor, site)
        low, low_slope = _branch(system, material.lithiation, design.lithiation_factor, site)
        high, high_slope = _branch(system, material.delithiation, design.delithiation_factor, site)
        site.hysteresis, by_travel = _state_after(site, _travel(site, site.reaction))
        site.hysteresis_by_reaction = by_travel * site.travel_response
        site.half_gap = where(site.is_present, (high - low) / 2, 0.0)
        weight = (1 + site.hysteresis) / 2
        by_surface = low_slope + weight * (high_slope - low_slope) - ocp_slope
        site.potential += low + weight * (high - low) - ocp
        site.by_reaction += by_surface * site.response + site.half_gap * site.hysteresis_by_reaction


@kernel
def _branch(system: System, place: int, factor: float, site: Site) -> tuple[Lanes, Lanes]:
    value, slope = look_up(system.cubics, system.splines[place], site.surface)
    return factor * value, factor * slope


@kernel
def hysteresis_nonlinearity(system: System) -> tuple[float, float]:
    """By how many volts Newton's update misjudges h; and the largest share that it would go of the
    way to one e-fold beyond no travel.

    h is steepest at no travel, so that a full step from far away overshoots.
    """
    error = overreach = 0.0
    for site in system.sites:
        if not system.materials[site.material].has_hysteresis:
            continue
        travel = _travel(site, site.reaction)
        change = site.travel_response * site.update
        linear = site.hysteresis + site.hysteresis_by_reaction * site.update
        error = max(error, abs(site.half_gap * (_state_after(site, travel + change)[0] - linear)))
        share = abs(change) / (abs(travel) + 1)
        overreach = max(overreach, where(travel * change < 0, share, 0.0))
    return largest(error), largest(overreach)


@kernel
def commit_hysteresis(system: System, last: int, row: int) -> None:
    for site in system.sites:
        travel = _travel(site, site.reaction)
        site.travels[row] = site.travels[last] + travel
        site.hystereses[row] = _state_after(site, travel)[0]
