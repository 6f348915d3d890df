"""Following a discharge in time, with steps as long as the tolerance allows."""

import math

import numpy as np

from cellchaos.p2d.balances import hold_outer_currents
from cellchaos.p2d.history import MAX_ORDER, ROWS, Formula, combine, copy, lagrange, plan_step
from cellchaos.p2d.jit import entry_point, kernel
from cellchaos.p2d.kinetics import update_surface
from cellchaos.p2d.newton import REACH, make_feasible, solve_step
from cellchaos.p2d.particles import commit_particles, prepare_particles
from cellchaos.p2d.system import System

FINISHED, NO_START, STARTS_BELOW_CUTOFF, STALLED, OUT_OF_STEPS = range(5)
TIME, VOLTAGE, ELECTROLYTE, SURFACE_ANODE, SURFACE_CATHODE, COLUMNS = 0, 1, 2, 5, 6, 7

MAX_GROWTH = 1.8
SAFETY = 0.8


@entry_point
def integrate(
    system: System, formula: Formula, duration: float, tolerance: float, record: np.ndarray
) -> tuple[int, int]:
    """Discharge to the cut-off, one row of `record` a step. Returns the outcome and the rows used.

    `duration` is the nominal length of the discharge, s, and sets the scale of the steps.
    """
    if not _start(system, formula, tolerance):
        return NO_START, 0
    time, length = 0.0, 0.002 * tolerance * duration
    order, newest = int(1.0), int(0.0)  # numba would compile every callee anew for a literal
    _commit(system, formula, newest, time)
    _record(system, time, record[newest])
    if system.state.voltage[0] <= system.cutoff:
        return STARTS_BELOW_CUTOFF, 1

    failed_before = False
    while newest + 1 < record.shape[0]:
        error = _attempt(system, formula, newest, order, time + length, tolerance) / tolerance
        factor = SAFETY * error ** (-1 / (order + 1))
        if not error <= 1:
            length *= max(factor, 0.25)
            order = max(order - 1, 1) if failed_before else order
            failed_before = True
            if length < 1e-13 * max(time, 1e-6 * duration):
                return STALLED, newest + 1
            continue
        time, newest = time + length, newest + 1
        _commit(system, formula, newest, time)
        if system.state.voltage[0] <= system.cutoff:
            _record(system, _land_on_cutoff(system, formula, newest, order), record[newest])
            return FINISHED, newest + 1
        _record(system, time, record[newest])
        length = min(length * min(factor, 1.0 if failed_before else MAX_GROWTH), duration / 25)
        order, failed_before = min(order + 1, newest, MAX_ORDER), False
    return OUT_OF_STEPS, newest + 1


@kernel
def _start(system: System, formula: Formula, tolerance: float) -> bool:
    """Spread the current at the first instant, which is a step of length zero."""
    hold_outer_currents(system)
    formula.past[0] = formula.predictor[0] = 1.0
    copy(system.state.salt, system.pores.salt_past)
    for solid in (system.anode, system.cathode):
        prepare_particles(solid.particles, formula, 0.0)
        update_surface(solid, system.state)
    return solve_step(system, 0.0, 0.01 * tolerance)


@kernel
def _attempt(
    system: System, formula: Formula, newest: int, order: int, time: float, tolerance: float
) -> float:
    """Try a step to `time`. Returns its estimated error, which is infinite if it has failed."""
    step, error_factor = plan_step(formula, newest, order, time)
    state, last = system.state, system.update
    combine(formula.past, system.history, system.pores.salt_past)
    combine(formula.predictor, system.history, system.predicted.vector)
    copy(system.predicted.vector, state.vector)
    copy(system.history[newest % ROWS], last.vector)
    for i in range(state.salt.size):
        state.salt[i] = max(state.salt[i], (1 - REACH) * last.salt[i])
    for face in range(system.anode.stop, system.cathode.start + 1):
        state.current[face] = system.current  # extrapolation would let rounding errors grow
    for solid in (system.anode, system.cathode):
        prepare_particles(solid.particles, formula, step)
        if not make_feasible(solid, state, last.surface):
            return math.inf
    if not solve_step(system, step, tolerance):
        return math.inf
    return error_factor * _predictor_miss(system)


@kernel
def _predictor_miss(system: System) -> float:
    """The largest of the misses in voltage, and in root-mean-square salt and stoichiometry."""
    state, predicted, share = system.state, system.predicted, system.mesh.share
    salt = surface = mean_salt = 0.0
    for i in range(share.size):
        mean_salt += share[i] * state.salt[i]
        salt += share[i] * (state.salt[i] - predicted.salt[i]) ** 2
        surface += share[i] * (state.surface[i] - predicted.surface[i]) ** 2
    voltage = abs(state.voltage[0] - predicted.voltage[0])
    return max(voltage, math.sqrt(salt / 3) / (mean_salt / 3), math.sqrt(surface / 2))


@kernel
def _commit(system: System, formula: Formula, newest: int, time: float) -> None:
    row = newest % ROWS
    formula.times[row] = time
    copy(system.state.vector, system.history[row])
    for solid in (system.anode, system.cathode):
        commit_particles(solid.particles, solid.reaction, row)


@kernel
def _land_on_cutoff(system: System, formula: Formula, newest: int, order: int) -> float:
    """Set the state to where the last step's polynomial meets the cut-off, and return that time."""
    before, after = formula.times[(newest - 1) % ROWS], formula.times[newest % ROWS]
    for _ in range(40):
        middle = (before + after) / 2
        lagrange(formula.times, newest, order + 1, middle, formula.predictor)
        voltage = 0.0
        for row in range(ROWS):
            voltage += formula.predictor[row] * system.history[row, -1]
        before, after = (middle, after) if voltage > system.cutoff else (before, middle)
    combine(formula.predictor, system.history, system.state.vector)
    system.state.voltage[0] = system.cutoff
    return after


@kernel
def _record(system: System, time: float, row: np.ndarray) -> None:
    state = system.state
    row[TIME], row[VOLTAGE] = time, state.voltage[0]
    for layer in range(3):
        row[ELECTROLYTE + layer] = _at_middle(system, state.salt, layer)
    for side, column in enumerate((SURFACE_ANODE, SURFACE_CATHODE)):
        row[column] = _at_middle(system, state.surface, 2 * side)


@kernel
def _at_middle(system: System, values: np.ndarray, layer: int) -> float:
    start, total = system.mesh.middle_start[layer], 0.0
    for k in range(4):
        total += system.mesh.middle_weights[layer, k] * values[start + k]
    return total
