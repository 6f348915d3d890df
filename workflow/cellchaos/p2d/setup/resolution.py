"""Mesh resolution: how many volumes and modes a cell needs for a test.

These are rules of thumb. Their constants were found by trial, to hold 0.5 mV on the cells of
docs/performance.md from C/20 to 10C.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from cellchaos.cell.curves import value_at
from cellchaos.cell.particle_modes import modes_for
from cellchaos.cell.parts import Coating
from cellchaos.cell.stack import Stack
from cellchaos.constants import FARADAY, SECONDS_PER_HOUR
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.loads import Profile, Size, Voltage
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.steps import Step

FEWEST_VOLUMES = 6
FEWEST_FOR_HOLDS = 10  # a hold's length hangs on tenths of a mV
MOST_FOR_DEPLETION = 128
MOST_VOLUMES = 200
_VOLUMES_PER_DEPTH = 3.5  # at the first instant, per depth to which the reaction reaches
_MOST_FOR_FIRST_INSTANT = 32
_SUDDEN_HOLD = 5.0  # the C-rate assumed for a hold that no step has led up to
_LOWEST_VOLTAGE = 2.0  # at which a power is assumed to be drawn
_SLOWEST_RATE = 1e-3


class Resolution(NamedTuple):
    cells: int
    particle_modes: int
    peak_rate: float  # for which the mesh is graded


class _Polarisation(NamedTuple):
    total: float  # the drops across the pores, of potential over 2RT/F and of salt over c, summed
    depletion: float  # how much of that threatens to use up the salt
    depths: float  # an electrode's thickness over the depth that a weak reaction reaches at first


@lru_cache(maxsize=8)  # every batch of a study asks for the same
def resolution_for(cell: Stack, procedure: Procedure, settings: SolverSettings) -> Resolution:
    """What the settings leave open follows from the cell and the test."""
    if procedure.temperature:
        cell = cell.model_copy(update={"temperature": procedure.temperature})
    steps = procedure.all_steps
    rate = _peak_rate(cell, steps)
    if settings.cells and settings.particle_modes:
        return Resolution(settings.cells, settings.particle_modes, rate)
    polarisation = _polarisation(cell, rate)
    cells = settings.cells or _volumes(steps, polarisation)
    return Resolution(
        cells, settings.particle_modes or _modes(cell, steps, rate, polarisation), rate
    )


def _volumes(steps: tuple[Step, ...], polarisation: _Polarisation) -> int:
    for_front = min(9 * polarisation.total**0.65, 34 + 0.3 * polarisation.total)
    for_salt = min(30 * polarisation.depletion**2, MOST_FOR_DEPLETION)
    for_first_instant = min(_VOLUMES_PER_DEPTH * polarisation.depths, _MOST_FOR_FIRST_INSTANT)
    fewest = FEWEST_FOR_HOLDS if any(step.is_hold for step in steps) else FEWEST_VOLUMES
    return min(round(max(for_front, for_salt, for_first_instant, fewest)), MOST_VOLUMES)


def _modes(cell: Stack, steps: tuple[Step, ...], rate: float, polarisation: _Polarisation) -> int:
    # A sharp front loads each particle for a shorter time, and soon ends the step.
    sharpness = (
        1 + polarisation.total / 5 + (polarisation.total / 12) ** 2 + polarisation.depletion**2 / 2
    )
    until_empty = SECONDS_PER_HOUR / max(rate, _SLOWEST_RATE) / sharpness
    briefest = min(map(_briefest, steps))
    return max(modes_for(cell, material, briefest, until_empty) for material in cell.materials)


def _briefest(step: Step) -> float:
    return step.load.briefest if isinstance(step.load, Profile) else step.seconds or math.inf


def _peak_rate(cell: Stack, steps: tuple[Step, ...]) -> float:
    """About the largest C-rate of a test."""
    size = Size(cell.current_density, cell.area or 1.0, max(cell.cutoff_voltage, _LOWEST_VOLTAGE))
    rates = [0.0]
    reached = None
    for step in steps:
        if not isinstance(step.load, Voltage):
            rates.append(step.load.peak_rate(size))
        elif step.load.amount != reached:
            rates.append(_SUDDEN_HOLD)
        reached = step.until_voltage
    return max(rates)


def _polarisation(cell: Stack, rate: float) -> _Polarisation:
    salt = cell.electrolyte
    start = salt.initial_concentration
    conductivity = value_at(salt.conductivity, start) * salt.conductivity_factor
    conductivity *= cell.arrhenius(salt.conductivity_activation_energy)
    diffusivity = value_at(salt.diffusivity, start) * salt.diffusivity_factor
    diffusivity *= cell.arrhenius(salt.diffusivity_activation_energy)
    by_current = 1 / (conductivity * cell.thermal_voltage)
    by_salt = (1 - salt.transference_number) / (FARADAY * diffusivity * start)
    # The thermodynamic factor turns the salt's errors into larger ones of the voltage.
    factor = value_at(salt.thermodynamic_factor, start) * salt.thermodynamic_factor_factor
    sides = (cell.anode, cell.cathode)
    paths = [side.thickness / side.transport_efficiency for side in sides]
    load = rate * cell.current_density * max(paths)
    # The pores' resistance over the reaction's, as in Newman and Tobias (1962).
    ratios = [
        2 * _exchange(cell, side) * by_current * path
        for side, path in zip(sides, paths, strict=True)
    ]
    return _Polarisation(
        total=load * (by_current + by_salt * math.sqrt(max(factor, 1.0))),
        depletion=load * by_salt**2 / (by_current + by_salt),
        depths=math.sqrt(max(ratios)),
    )


def _exchange(cell: Stack, side: Coating) -> float:
    """An electrode's exchange current when half full, A/m²."""
    per_volume = 0.0
    for material, fraction in side.materials:
        warmed = cell.arrhenius(material.rate_constant_activation_energy)
        surface = 3 * fraction / material.particle_radius
        per_volume += surface * material.exchange_coefficient * warmed
    return per_volume * side.thickness * math.sqrt(cell.electrolyte.initial_concentration) / 2
