"""Electrode balancing: how lithium spreads over the materials at a given open-circuit voltage.

Potentials are those of the reference temperature, so a cell's lithium does not move with its own.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellchaos.cell.curves import Curve, evaluate, value_at
from cellchaos.cell.parts import Material

_POINTS = 8193
_TILT = 1e-7  # V over the whole range, so that even a flat curve can be inverted

Terms = tuple[tuple[float, Curve], ...]  # a sum of curves, each with its weight


class Branch(NamedTuple):
    """A material's open-circuit curve, as seen from a stoichiometry at which it is trusted."""

    terms: Terms
    span: tuple[float, float]
    anchor: float
    offset: float  # V: the cell's voltage for a cathode, and 0 for an anode


class RestStates(NamedTuple):
    """All states in which some materials are at rest together, from least lithium to most."""

    potential: np.ndarray  # V
    stoichiometry: np.ndarray  # (state, material)

    def holding(self, sites: np.ndarray, lithium: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The potential and stoichiometries at which `sites` (cell, material) hold `lithium`."""
        last = len(self.potential) - 2
        width = math.isqrt(len(self.potential)) + 1
        index = np.zeros(len(sites), int)
        sites = sites[:, :, None]
        for stride in (width, 1):  # a coarse search, then a fine one
            probes = index[:, None] + stride * np.arange(1, width)
            held = (self.stoichiometry.take(probes, axis=0, mode="clip") @ sites)[:, :, 0]
            index += stride * np.count_nonzero(held <= lithium[:, None], axis=1)
        index = np.minimum(index, last)
        low = self.stoichiometry[index]
        high = self.stoichiometry[index + 1]
        below = (low * sites[:, :, 0]).sum(axis=1)
        gap = ((high - low) * sites[:, :, 0]).sum(axis=1)
        part = np.minimum(np.maximum(lithium - below, 0), gap) / (gap + 1e-300)
        potential = self.potential[index] * (1 - part) + self.potential[index + 1] * part
        return potential, low + part[:, None] * (high - low)


def rest_ocp(material: Material, with_hysteresis: bool) -> Terms:
    """The equilibrium OCP, or the mix of its branches in which the material starts."""
    factor = material.ocp_factor
    if not (with_hysteresis and material.has_hysteresis):
        return ((factor, material.ocp),)
    upper = (1 + material.initial_hysteresis) / 2
    lithiation, delithiation = material.branches
    return (factor * (1 - upper), lithiation), (factor * upper, delithiation)


def _value_of(terms: Terms, x: float) -> float:
    return sum(weight * value_at(curve, x) for weight, curve in terms)


@lru_cache(maxsize=16)
def rest_states(branches: tuple[Branch, ...]) -> RestStates:
    curves = [_falling(each.terms, each.span, each.anchor) for each in branches]
    levels = [ocp - each.offset for (_, ocp), each in zip(curves, branches, strict=True)]
    potential = np.unique(np.concatenate(levels))[::-1]
    columns = [np.interp(-potential, -u, x) for (x, _), u in zip(curves, levels, strict=True)]
    return RestStates(potential, np.column_stack(columns))


@lru_cache(maxsize=32)
def _falling(
    terms: Terms, span: tuple[float, float], anchor: float
) -> tuple[np.ndarray, np.ndarray]:
    """The curve, held level wherever it rises again: fits have poles and extrema further out."""
    x = _grid(span)
    u = np.sum([weight * _sampled(curve, span) for weight, curve in terms], axis=0)
    at = int(x.searchsorted(anchor))
    if anchor not in x[at : at + 1]:
        x = np.insert(x, at, anchor)
        u = np.insert(u, at, _value_of(terms, anchor))
    u = np.clip(u, -100, 100)
    u[at:], u[at::-1] = np.fmin.accumulate(u[at:]), np.fmax.accumulate(u[at::-1])
    return x, u - _TILT * (x - anchor)


@lru_cache(maxsize=16)
def _grid(span: tuple[float, float]) -> np.ndarray:
    return np.linspace(max(span[0], 1e-6), min(span[1], 1 - 1e-6), _POINTS)


@lru_cache(maxsize=16)
def _sampled(ocp: Curve, span: tuple[float, float]) -> np.ndarray:
    return evaluate(ocp, _grid(span))


def rest_potential(
    materials: Sequence[Material],
    sites: Sequence[float],
    stoichiometry: Sequence[float],
    with_hysteresis: bool,
) -> float:
    """An electrode's potential once its materials have evened out their lithium, V."""
    if len(materials) == 1:
        return _value_of(rest_ocp(materials[0], with_hysteresis), stoichiometry[0])
    branches = (
        Branch(rest_ocp(material, with_hysteresis), material.ocp_range, anchor, 0.0)
        for material, anchor in zip(materials, stoichiometry, strict=True)
    )
    states = rest_states(tuple(branches))
    return float(states.holding(np.array([sites]), np.array([np.dot(sites, stoichiometry)]))[0][0])
