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

from cellchaos.p2d.history import ROWS, Formula, combine
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.tables import Table, look_up

SHELLS_PER_MODE = 8


class Sphere(NamedTuple):
    """A discretised sphere of radius 1. The arrays have one entry per mode or shell."""

    has_shells: bool
    stiffness: np.ndarray  # a mode's decay rate; a shell's conductance to the next one out
    capacity: np.ndarray  # a mode's inverse share of the flux; a shell's volume
    uniform: np.ndarray  # the state in which θ = 1 everywhere
    average: np.ndarray  # weights that give the mean θ


class Particles(NamedTuple):
    """One particle for each volume of an electrode. 2-D arrays are (mode or shell, volume)."""

    sphere: Sphere
    diffusion_rate: Table  # D_s / r², 1/s
    drain: np.ndarray  # flux out of the unit sphere per reaction current, m²/(A s)
    history: np.ndarray  # (row, state), each state flattened
    rest: np.ndarray
    response: np.ndarray
    carry: np.ndarray  # for the elimination over shells
    surface_rest: np.ndarray
    surface_response: np.ndarray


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
    mean_mode = np.eye(count)[0]
    return Sphere(False, rates, 1 / at_surface**2, mean_mode, mean_mode)


@lru_cache(maxsize=8)
def shells(count: int) -> Sphere:
    """Shells around nodes that crowd toward the surface, on which the last node lies."""
    nodes = 1 - np.expm1(3 * np.linspace(1, 0, count)) / np.expm1(3)
    faces = (nodes[1:] + nodes[:-1]) / 2
    volume = np.diff(np.r_[0, faces, 1] ** 3) / 3
    return Sphere(True, np.r_[faces**2 / np.diff(nodes), 0], volume, np.ones(count), 3 * volume)


def new_particles(sphere: Sphere, rate: Table, drain: np.ndarray, start: float) -> Particles:
    """Particles at the uniform stoichiometry `start`."""
    size, volumes = sphere.uniform.size, drain.size
    history = np.zeros((ROWS, size * volumes))
    history[0] = np.repeat(start * sphere.uniform, volumes)
    rest, response, carry = np.empty((3, size, volumes))
    surface_rest, surface_response = np.empty((2, volumes))
    return Particles(
        sphere, rate, drain, history, rest, response, carry, surface_rest, surface_response
    )


@kernel
def prepare_particles(particles: Particles, formula: Formula, step: float) -> None:
    """Find how the particles will end the step, as a linear function of the reaction current."""
    combine(formula.past, particles.history, particles.rest.reshape(-1))
    if particles.sphere.has_shells:
        combine(formula.predictor, particles.history, particles.response.reshape(-1))
        _prepare_shells(particles, step)
    else:
        _prepare_modes(particles, step)


@kernel
def _prepare_modes(particles: Particles, step: float) -> None:
    """dq/dt = −stiffness · (D_s / r²) · q − flux / capacity, for each mode q."""
    sphere, rest, response = particles.sphere, particles.rest, particles.response
    rate, _ = look_up(particles.diffusion_rate, 0.0)
    size, volumes = rest.shape
    for i in range(volumes):
        particles.surface_rest[i] = 0.0
    total_gain = 0.0
    for mode in range(size):
        decay = 1 / (1 + step * rate * sphere.stiffness[mode])
        gain = -step * decay / sphere.capacity[mode]
        for i in range(volumes):
            rest[mode, i] *= decay
            particles.surface_rest[i] += rest[mode, i]
        for i in range(volumes):
            response[mode, i] = gain * particles.drain[i]
        total_gain += gain
    for i in range(volumes):
        particles.surface_response[i] = total_gain * particles.drain[i]


@kernel
def _prepare_shells(particles: Particles, step: float) -> None:
    """A tridiagonal solve per particle, with D_s taken at the predicted stoichiometry."""
    sphere, rest, response = particles.sphere, particles.rest, particles.response
    predicted, carry, pivot = particles.response, particles.carry, particles.surface_rest
    size, volumes = rest.shape
    for i in range(volumes):
        pivot[i] = sphere.capacity[0]
        rest[0, i] *= sphere.capacity[0]
    for shell in range(size - 1):  # eliminate outward
        for i in range(volumes):
            between = (predicted[shell, i] + predicted[shell + 1, i]) / 2
            link = step * sphere.stiffness[shell] * look_up(particles.diffusion_rate, between)[0]
            inverse = 1 / (pivot[i] + link)
            rest[shell, i] *= inverse
            carry[shell, i] = link * inverse
            pivot[i] = sphere.capacity[shell + 1] + pivot[i] * carry[shell, i]
            rest[shell + 1, i] *= sphere.capacity[shell + 1]
            rest[shell + 1, i] += link * rest[shell, i]
    for i in range(volumes):
        rest[size - 1, i] /= pivot[i]
        response[size - 1, i] = -step * particles.drain[i] / pivot[i]
        particles.surface_rest[i] = rest[size - 1, i]
        particles.surface_response[i] = response[size - 1, i]
    for shell in range(size - 2, -1, -1):  # substitute inward
        for i in range(volumes):
            rest[shell, i] += carry[shell, i] * rest[shell + 1, i]
            response[shell, i] = carry[shell, i] * response[shell + 1, i]


@kernel
def commit_particles(particles: Particles, reaction: np.ndarray, row: int) -> None:
    """Store the state that the step's reaction currents lead to."""
    size, volumes = particles.rest.shape
    state = particles.history[row].reshape((size, volumes))
    for k in range(size):
        for i in range(volumes):
            state[k, i] = particles.rest[k, i] + particles.response[k, i] * reaction[i]
