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

from cellchaos.p2d.history import Formula, weigh
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.lanes import Lanes
from cellchaos.p2d.records import PROBES
from cellchaos.p2d.system import Node, Spline, System
from cellchaos.p2d.tables import look_up

SHELLS_PER_MODE = 8
_RADII = np.sin(np.linspace(0, np.pi / 2, PROBES))
# ∫ r² (∂r θ)² dr over Δθ² between probes: exact for the steady profile, which is linear in r².
PROBE_STIFFNESS = 0.8 * np.diff(_RADII**5) / np.diff(_RADII**2) ** 2


class Sphere(NamedTuple):
    """A discretised sphere of radius 1. The arrays have one entry per mode or shell."""

    stiffness: np.ndarray  # a mode's decay rate; a shell's conductance to the next one out
    capacity: np.ndarray  # a mode's share of the flux; a shell's volume
    probes: np.ndarray  # (mode or shell, probe): weights that give θ at each probe's radius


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
    inside = legendre.legval(_RADII, even).T @ whiten.T @ shapes
    return Sphere(rates, at_surface**2, (inside / at_surface).T)


@lru_cache(maxsize=8)
def shells(count: int) -> Sphere:
    """Shells around nodes that crowd toward the surface, on which the last node lies."""
    nodes = 1 - np.expm1(3 * np.linspace(1, 0, count)) / np.expm1(3)
    faces = (nodes[1:] + nodes[:-1]) / 2
    volume = np.diff(np.r_[0, faces, 1] ** 3) / 3
    probes = np.array([np.interp(_RADII, nodes, unit) for unit in np.eye(count)])
    return Sphere(np.r_[faces**2 / np.diff(nodes), 0], volume, probes)


@kernel
def prepare_particles(system: System, formula: Formula, step: float) -> None:
    """Find how the particles will end the step, as a linear function of the reaction current."""
    for site in system.sites:
        material = system.materials[site.material]
        nodes = system.nodes[site.first_node : site.end_node]
        pace, flux = step * material.diffusion_rate, step * site.drain
        if material.has_shells:
            _link_shells(system, nodes, system.splines[material.diffusivity], formula, pace)
            site.rest, site.response = _solve_shells(nodes, formula, flux)
        else:
            site.rest, site.response = _solve_modes(nodes, formula, pace, flux)


@kernel
def _solve_modes(
    modes: list[Node], formula: Formula, pace: float, flux: Lanes
) -> tuple[Lanes, Lanes]:
    """dq/dt = −stiffness · (D_s / r²) · q − flux · capacity, for each mode q."""
    rest = response = 0.0
    for mode in modes:
        decay = 1 / (1 + pace * mode.stiffness)
        mode.rest = decay * weigh(formula.past, mode.states)
        mode.response = -decay * mode.capacity * flux
        rest, response = rest + mode.rest, response + mode.response
    return rest, response


@kernel
def _link_shells(
    system: System, shells: list[Node], diffusivity: Spline, formula: Formula, pace: float
) -> None:
    """Set `carry` to the conductance to the next shell out, with D_s at the predicted θ."""
    inner = weigh(formula.predictor, shells[0].states)
    for k in range(len(shells) - 1):
        outer = weigh(formula.predictor, shells[k + 1].states)
        between = look_up(system.cubics, diffusivity, (inner + outer) / 2)[0]
        shells[k].carry, inner = pace * shells[k].stiffness * between, outer
    shells[-1].carry = 0.0


@kernel
def _solve_shells(shells: list[Node], formula: Formula, flux: Lanes) -> tuple[Lanes, Lanes]:
    """A tridiagonal system: eliminated outward, and substituted inward."""
    held = passed = inverse = 0.0
    for shell in shells:
        link, pivot = shell.carry, shell.capacity + held
        inverse = 1 / (pivot + link)
        shell.rest = (shell.capacity * weigh(formula.past, shell.states) + passed) * inverse
        shell.carry = link * inverse
        held, passed = pivot * link * inverse, link * shell.rest
    shells[-1].response = -flux * inverse
    for k in range(len(shells) - 2, -1, -1):
        shell, outer = shells[k], shells[k + 1]
        shell.rest += shell.carry * outer.rest
        shell.response = shell.carry * outer.response
    return shells[-1].rest, shells[-1].response
