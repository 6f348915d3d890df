"""How many volumes and modes a cell needs for a test. docs/model.md gives the errors."""

import math
from typing import NamedTuple

from cellchaos.cell.curves import Curve, value_at
from cellchaos.cell.parameters import Cell
from cellchaos.cell.parts import FARADAY
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.procedure import Procedure

FEWEST, FEWEST_FOR_HOLDS, MOST = 6, 10, 200  # volumes; a hold's length hangs on tenths of a mV
MOST_MODES = 24
_SUDDEN_HOLD = 5.0  # the C-rate assumed for a hold that no step has led up to


class Resolution(NamedTuple):
    cells: int
    particle_modes: int
    peak_rate: float  # for which the mesh is graded


def resolution_for(cell: Cell, procedure: Procedure, settings: SolverSettings) -> Resolution:
    """What the settings leave open follows from the cell and the test."""
    if procedure.temperature:
        cell = cell.model_copy(update={"temperature": procedure.temperature})
    rate = _peak_rate(cell, procedure)
    strain, depletion = _strain(cell, rate)
    cells = max(min(9 * strain**0.65, 34 + 0.3 * strain), min(30 * depletion**2, 128), FEWEST)
    if any(step.is_hold for step in procedure.steps):
        cells = max(cells, FEWEST_FOR_HOLDS)
    # A sharp front loads each particle for a shorter time, and soon ends the step.
    brief = min(step.seconds or math.inf for step in procedure.steps)
    sharpness = 1 + strain / 5 + (strain / 12) ** 2 + depletion**2 / 2
    brief = min(brief, 3600 / max(rate, 1e-3) / sharpness)
    modes = 2.7 + 3.3 * (_diffusion_time(cell) / brief) ** 0.25
    return Resolution(
        settings.cells or min(round(cells), MOST),
        settings.particle_modes or math.ceil(min(modes, MOST_MODES)),
        rate,
    )


def _peak_rate(cell: Cell, procedure: Procedure) -> float:
    """About the largest C-rate of a test."""
    rates, reached, amperes = [0.0], None, cell.current_density * (cell.area or 1.0)
    for step in procedure.steps:
        amount, unit = step.load
        if step.is_hold:
            rates.append(0.0 if amount == reached else _SUDDEN_HOLD)
        else:
            per_rate = {"C": 1.0, "A": amperes, "W": amperes * max(cell.cutoff_voltage, 2.0)}
            rates.append(abs(amount) / per_rate[unit])
        reached = step.until_voltage
    return max(rates)


def _strain(cell: Cell, rate: float) -> tuple[float, float]:
    """The drops across an electrode's pores, of potential over 2RT/F and of salt over c, together;
    and how much of that threatens to use up the salt."""
    salt, start = cell.electrolyte, cell.electrolyte.initial_concentration
    conductivity = value_at(salt.conductivity, start) * salt.conductivity_factor
    conductivity *= cell.arrhenius(salt.conductivity_activation_energy)
    diffusivity = value_at(salt.diffusivity, start) * salt.diffusivity_factor
    diffusivity *= cell.arrhenius(salt.diffusivity_activation_energy)
    by_current = 1 / (conductivity * cell.thermal_voltage)
    by_salt = (1 - salt.transference_number) / (FARADAY * diffusivity * start)
    path = max(side.thickness / side.transport_efficiency for side in (cell.anode, cell.cathode))
    load = rate * cell.current_density * path
    return load * (by_current + by_salt), load * by_salt**2 / (by_current + by_salt)


def _diffusion_time(cell: Cell) -> float:
    """r² / D_s of the slowest particles, s."""
    return max(
        m.particle_radius**2
        / max(_least(m.diffusivity), 1e-30)
        / (m.diffusivity_factor * cell.arrhenius(m.diffusivity_activation_energy) + 1e-30)
        for m in cell.materials
    )


def _least(curve: Curve) -> float:
    return curve if isinstance(curve, float) else min(value_at(curve, x) for x in (0.2, 0.5, 0.8))
