"""How many polynomial modes resolve the diffusion in a particle, here and in PyBaMM.

This is a rule of thumb. Its constants were found by trial, to hold 0.5 mV on the cells of
docs/performance.md from C/20 to 10C.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellchaos.cell.curves import Curve, evaluate
from cellchaos.cell.parts import Material
from cellchaos.cell.stack import Stack

MOST_MODES = 24
_PROBED = np.linspace(0.05, 0.95, 19)  # stoichiometries
_MILD_E_FOLDS = 1.0  # of D_s, from one of those to the next
_MODES_PER_E_FOLD = 3.0
_MOST_FOR_FRONTS = 10
_TINY = 1e-30


class _Shape(NamedTuple):
    """Of a particle's diffusivity."""

    least: float
    usual: float
    modes_for_fronts: float


def modes_for(cell: Stack, material: Material, briefest: float, until_empty: float) -> int:
    """For a test whose briefest step and whose whole discharge last so many seconds."""
    shape = _shape_of(material.diffusivity)
    warmed = cell.arrhenius(material.diffusivity_activation_energy)
    diffusion_time = material.particle_radius**2 / max(material.diffusivity_factor * warmed, _TINY)
    # A brief step may stay where D_s is least, and a whole discharge passes all its values.
    inverse_fourier = diffusion_time * max(
        1 / (shape.least * briefest), 1 / (shape.usual * until_empty)
    )
    return math.ceil(min(2.7 + 3.3 * inverse_fourier**0.25 + shape.modes_for_fronts, MOST_MODES))


@lru_cache(maxsize=16)
def _shape_of(diffusivity: Curve) -> _Shape:
    values = np.fmax(evaluate(diffusivity, _PROBED), _TINY)
    # Where D_s changes sharply with the stoichiometry, a front runs through the particle.
    steepest = np.nan_to_num(np.abs(np.diff(np.log(values)))).max()
    for_fronts = np.clip(_MODES_PER_E_FOLD * (steepest - _MILD_E_FOLDS), 0, _MOST_FOR_FRONTS)
    return _Shape(float(values.min()), float(np.exp(np.log(values).mean())), float(for_fronts))
