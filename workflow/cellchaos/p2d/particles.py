"""Diffusion in the particles, decoupled from the rest as in the paper's appendix.

    ∂θ/∂t = r⁻² ∂r(D_s r² ∂r θ)        −D_s ∂r θ = j / (a F c_max) at the surface

Within one implicit step this is linear in the reaction current J of a volume. Each particle is
solved for no current (`rest`) and for a unit current (`response`), so that

    θ_surface = surface_rest + surface_response · J

and the particles stay out of the Newton system. A particle's state is a few decaying modes where
D_s is constant, and the stoichiometry of its shells where D_s depends on it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from cellchaos.p2d.history import Formula, combine
from cellchaos.p2d.jit import kernel, view
from cellchaos.p2d.records import ROWS
from cellchaos.p2d.system import Material, Site, System
from cellchaos.p2d.tables import look_up

SHELLS_PER_MODE = 8
PROBES = np.sin(np.linspace(0, np.pi / 2, 8))  # radii at which the heat of mixing looks at θ
# ∫ r² (∂r θ)² dr over Δθ² between probes: exact for the steady profile, which is linear in r².
PROBE_STIFFNESS = 0.8 * np.diff(PROBES**5) / np.diff(PROBES**2) ** 2


class Sphere(NamedTuple):
    """A discretised sphere of radius 1. The arrays have one entry per mode or shell."""

    stiffness: np.ndarray  # a mode's decay rate; a shell's conductance to the next one out
    capacity: np.ndarray  # a mode's share of the flux; a shell's volume
    probes: np.ndarray  # (probe, mode or shell): weights that give θ at `PROBES`


@lru_cache(maxsize=8)
def modes(count: int) -> Sphere:
    """Galerkin modes from even polynomials in r. Their sum is the surface stoichiometry.

    The slow ones are the sphere's eigenmodes and the fast ones stand in for all the others, so the
    surface is right both in the first instants and in the steady state.
    """
    r, weights = legendre.leggauss(2 * count + 1)
    weights = weights * r**2 / 2
    even = np.eye(2 * count - 1)[:, ::2]
    values, slopes = legendre.legval(r, even), legendre.legval(r, legendre.legder(even))
    whiten = np.linalg.inv(np.linalg.cholesky(values * weights @ values.T))
    rates, shapes = np.linalg.eigh(whiten @ (slopes * weights @ slopes.T) @ whiten.T)
    rates[0] = 0.0
    at_surface = shapes.T @ whiten.sum(axis=1)
    inside = legendre.legval(PROBES, even).T @ whiten.T @ shapes
    return Sphere(rates, at_surface**2, inside / at_surface)


@lru_cache(maxsize=8)
def shells(count: int) -> Sphere:
    """Shells around nodes that crowd toward the surface, on which the last node lies."""
    nodes = 1 - np.expm1(3 * np.linspace(1, 0, count)) / np.expm1(3)
    faces = (nodes[1:] + nodes[:-1]) / 2
    volume = np.diff(np.r_[0, faces, 1] ** 3) / 3
    probes = np.column_stack([np.interp(PROBES, nodes, unit) for unit in np.eye(count)])
    return Sphere(np.r_[faces**2 / np.diff(nodes), 0], volume, probes)


@kernel
def prepare_particles(system: System, formula: Formula, step: float) -> None:
    """Find how the particles will end the step, as a linear function of the reaction current."""
    flat, predicted = system.particles.flat, False
    combine(formula.past, flat, flat[ROWS])
    for material in system.materials:
        predicted |= material.has_shells
    if predicted:
        combine(formula.predictor, flat, flat[ROWS + 1])
    for number, material in enumerate(system.materials):
        if material.has_shells:
            _prepare_shells(system, number, step)
        else:
            _prepare_modes(system, number, step)


@view
def _sites(system: System, material: Material) -> list[Site]:
    return system.sites[material.first_site : material.first_site + system.whole.cells]


@kernel
def _prepare_modes(system: System, number: int, step: float) -> None:
    """dq/dt = −stiffness · (D_s / r²) · q − flux · capacity, for each mode q."""
    material, particles = system.materials[number], system.particles
    rest, sites = particles.rest[number], _sites(system, material)
    response, decay = particles.response[number], particles.flat[-1]
    total_gain = 0.0
    for mode in range(material.size):
        decay[mode] = 1 / (1 + step * material.diffusion_rate * particles.stiffness[number, mode])
        gain = -step * decay[mode] * particles.capacity[number, mode]
        total_gain += gain
        for i in range(len(sites)):
            response[mode, i] = gain * sites[i].drain
    for i in range(len(sites)):
        surface = 0.0
        for mode in range(material.size):
            rest[mode, i] *= decay[mode]
            surface += rest[mode, i]
        sites[i].rest, sites[i].response = surface, total_gain * sites[i].drain


@kernel
def _prepare_shells(system: System, number: int, step: float) -> None:
    """A tridiagonal solve per particle, with D_s taken at the predicted stoichiometry."""
    material, particles = system.materials[number], system.particles
    rest, sites = particles.rest[number], _sites(system, material)
    response = predicted = particles.response[number]
    carry, spline = particles.carry[number], system.splines[material.diffusivity]
    capacity, last = particles.capacity[number], material.size - 1
    pivot = carry[last]
    for shell in range(last):
        scale = step * particles.stiffness[number, shell] * material.diffusion_rate
        for i in range(len(sites)):
            between = (predicted[shell, i] + predicted[shell + 1, i]) / 2
            carry[shell, i] = scale * look_up(system.cubics, spline, between)[0]
    for i in range(len(sites)):
        pivot[i] = capacity[0]
        rest[0, i] *= capacity[0]
    for shell in range(last):  # eliminate outward
        for i in range(len(sites)):
            link = carry[shell, i]
            inverse = 1 / (pivot[i] + link)
            rest[shell, i] *= inverse
            carry[shell, i] = link * inverse
            pivot[i] = capacity[shell + 1] + pivot[i] * carry[shell, i]
            rest[shell + 1, i] = rest[shell + 1, i] * capacity[shell + 1] + link * rest[shell, i]
    for i, site in enumerate(sites):
        site.rest = rest[last, i] = rest[last, i] / pivot[i]
        site.response = response[last, i] = -step * site.drain / pivot[i]
    for shell in range(last - 1, -1, -1):  # substitute inward
        for i in range(len(sites)):
            rest[shell, i] += carry[shell, i] * rest[shell + 1, i]
            response[shell, i] = carry[shell, i] * response[shell + 1, i]


@kernel
def commit_particles(system: System, row: int) -> None:
    """Store the state that the step's reaction currents lead to."""
    particles = system.particles
    for number, material in enumerate(system.materials):
        rest, sites = particles.rest[number], _sites(system, material)
        response = particles.response[number]
        state, reaction = particles.history[row, number], particles.flat[-1]
        for i in range(len(sites)):
            reaction[i] = sites[i].reaction
        for k in range(material.size):
            for i in range(len(sites)):
                state[k, i] = rest[k, i] + response[k, i] * reaction[i]
