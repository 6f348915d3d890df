"""Spectral Galerkin diffusion in a unit sphere, with even polynomials of the radius."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from cellchaos.p2d.compiling.records import MOST_NODES
from cellchaos.p2d.physics.heat import PROBE_RADII


class Sphere(NamedTuple):
    """The arrays have one entry per mode or node."""

    stiffness: np.ndarray  # a mode's decay rate
    couplings: np.ndarray  # (node, node): the conductances between nodes
    capacity: np.ndarray  # a mode's share of the flux; a node's share of the volume
    probes: np.ndarray  # (mode or node, probe): weights that give θ at each probe's radius


class _Galerkin(NamedTuple):
    """Matrices between polynomials that are orthonormal over the sphere."""

    coefficients: np.ndarray  # (Legendre degree, polynomial)
    stiffness: np.ndarray  # ∫ r² p' q' dr
    squared_radius: np.ndarray  # ∫ r⁴ p q dr

    def at(self, radii: np.ndarray) -> np.ndarray:
        """(polynomial, radius)."""
        return legendre.legval(radii, self.coefficients)


def _galerkin(count: int) -> _Galerkin:
    r, weights = legendre.leggauss(2 * count + 1)
    weights = weights * r**2 / 2
    even = np.eye(2 * count - 1)[:, ::2]
    values = legendre.legval(r, even)
    coefficients = even @ np.linalg.inv(np.linalg.cholesky(values * weights @ values.T)).T
    values = legendre.legval(r, coefficients)
    slopes = legendre.legval(r, legendre.legder(coefficients))
    return _Galerkin(coefficients, slopes * weights @ slopes.T, values * weights * r**2 @ values.T)


@lru_cache(maxsize=32)
def modes(count: int) -> Sphere:
    """For a constant D_s: modes that decay each on its own, and whose sum is the surface's θ.

    The slow ones are the sphere's eigenmodes and the fast ones stand in for all the others, so the
    surface is right both in the first instants and in the steady state.
    """
    polynomials = _galerkin(count)
    rates, shapes = np.linalg.eigh(polynomials.stiffness)
    rates[0] = 0.0
    inside = shapes.T @ polynomials.at(PROBE_RADII)
    at_surface = inside[:, -1]
    no_couplings = np.zeros((count, MOST_NODES))
    return Sphere(rates, no_couplings, at_surface**2, inside / at_surface[:, None])


@lru_cache(maxsize=32)
def nodes(count: int) -> Sphere:
    """For a D_s that varies: the values at the Gauss–Radau radii, the last of them the surface.

    For a constant D_s they give just what as many modes give.
    """
    polynomials = _galerkin(count)
    at_surface = polynomials.at(np.ones(1))[:, 0]
    # Golub's rule: the last entry of the Jacobi matrix that makes r² = 1 an eigenvalue.
    jacobi = polynomials.squared_radius.copy()
    jacobi[-1, -1] = 1 - jacobi[-1, -2] * at_surface[-2] / at_surface[-1]
    values = polynomials.at(np.sqrt(np.linalg.eigvalsh(jacobi)))
    volumes = 1 / np.sum(values**2, axis=0)
    lagrange = values * volumes  # (polynomial, node): each is 1 at its own node, 0 at the others
    couplings = np.zeros((count, MOST_NODES))
    couplings[:, :count] = lagrange.T @ polynomials.stiffness @ lagrange
    return Sphere(np.zeros(count), couplings, volumes, lagrange.T @ polynomials.at(PROBE_RADII))
