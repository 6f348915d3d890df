"""A two-stage SDIRK method (Alexander 1977), for a load that is linear between a table's rows.

Every row is a corner, after which BDF would have to start anew. This singly diagonally implicit
Runge–Kutta method (SIAM J. Numer. Anal. 14) needs no history, is of second order and
L-stable, and moves exactly the charge of a linear load. Each stage has the form of history.py:

    inner = y + γ h · slope(inner)
    next  = y + (1 − γ)/γ · (inner − y) + γ h · slope(next)
"""

import math

import numpy as np

from cellchaos.p2d.compiling.jit import entry_point, kernel
from cellchaos.p2d.compiling.records import ROWS
from cellchaos.p2d.physics.start import begin_step
from cellchaos.p2d.state.history import Formula, weigh
from cellchaos.p2d.state.system import (
    AT_TIME,
    AT_VOLTAGE,
    NO_START,
    OUT_OF_STEPS,
    STALLED,
    Demand,
    Drive,
    Scalars,
    System,
)
from cellchaos.p2d.stepping.ends import MET, snap
from cellchaos.p2d.stepping.recording import commit, record
from cellchaos.p2d.stepping.time_step import solve_time_step, state_residual

_GAMMA = 1 - math.sqrt(0.5)
# The predictor is a straight line through the inner stage. For a mode of any speed under a
# ramp, the method's own error is about a twentieth of what that mode moves.
_ERROR_PER_STATE_RESIDUAL = 0.05
_ERROR_PER_VOLTAGE_RESIDUAL = 0.1
_BEND_PER_RATE = 0.05  # V: a change of 1C may bend the voltage by this much, through the kinetics
_SAFETY = 0.9
_MOST_GROWTH = 4.0
_MOST_SHRINKING = 0.2
_FAILING_ERROR = 0.002  # V: a time step with a larger error has failed, whatever the tolerance
_SHORTEST = 1e-12  # of the time scale
_LEAST_LANDING = 0.05  # of the time step that went beyond the end
_NEAREST_REVERSAL = 0.02  # of a row. Nearer to its ends, next to no charge flows the other way.


@entry_point
def follow_profile(
    system: System,
    drive: Drive,
    profile: np.ndarray,
    tolerance: float,
    keeps_to_rows: bool,
    peak_rate: float,
    rows: np.ndarray,
) -> tuple[int, int]:
    """As `follow_steady`, for a profile (row, 2) of times and loads.

    With `keeps_to_rows`, a time step is shorter than its row only where it fails, ends the step, or
    reverses a hysteresis. The result then changes smoothly with the cell's parameters.
    """
    scalars = system.scalars
    begin_step(system, peak_rate)
    formula = Formula(scalars.predictor, scalars.past)
    time = margin = 0.0
    length = math.inf
    count = int(0.0)  # numba would compile every callee anew for a literal
    ahead = 0  # the row of the profile that is to be reached next
    while count < len(rows):
        row_end = min(profile[ahead, 0], drive.seconds)
        if scalars.has_hysteresis:  # its closed form holds only while the current keeps its sign
            row_end = min(row_end, _reversal(profile, ahead, time))
        pieces = max(math.ceil((row_end - time) / length), 1)
        goal = row_end if pieces == 1 else time + (row_end - time) / pieces
        taken = goal - time
        start = scalars.newest
        error_in_volts = _take(system, drive, formula, profile, ahead, time, goal, tolerance)
        error = error_in_volts / tolerance
        if keeps_to_rows:
            error = 0.0 if error_in_volts < _FAILING_ERROR else error_in_volts / _FAILING_ERROR
        if not error <= 1:  # as NaN is not
            scalars.newest = start
            length = taken * max(_MOST_SHRINKING, _SAFETY / math.sqrt(error))
            if length < _SHORTEST * drive.time_scale:
                return (STALLED if count else NO_START), count
            continue

        new_margin = _margin(scalars, drive)
        can_land = taken > _SHORTEST * drive.time_scale
        if new_margin < -MET and can_land:  # take it again, about as far as the end
            scalars.newest = start
            share = min(margin, 1.0) / (min(margin, 1.0) - new_margin)
            length = taken * min(max(share, _LEAST_LANDING), _SAFETY)
            continue

        time = goal
        margin = new_margin
        commit(system, time, margin)
        if abs(margin) < MET:
            snap(scalars, drive, AT_VOLTAGE, 1.0)
        record(system, time, rows[count])
        count += 1
        if margin < MET:
            return AT_VOLTAGE, count
        if taken > 0:
            suggested = taken * _SAFETY / math.sqrt(error) if error > 0 else math.inf
            length = min(suggested, _MOST_GROWTH * length)
        if time == profile[ahead, 0]:
            ahead += 1
        if ahead == len(profile) or time >= drive.seconds:
            return AT_TIME, count
    return OUT_OF_STEPS, count


@kernel
def _take(
    system: System,
    drive: Drive,
    formula: Formula,
    profile: np.ndarray,
    ahead: int,
    time: float,
    goal: float,
    tolerance: float,
) -> float:
    """Solve both stages, or the one instant of a jump. Returns the error in V, or infinity."""
    scalars = system.scalars
    start = scalars.newest
    length = goal - time
    # As a loop, the code of a time step is compiled only once.
    for stage in range(2 if length > 0 else 1):
        if stage == 1:
            commit(system, time + _GAMMA * length, 0.0)
        _weigh_stage(formula, start, scalars.newest)
        moment = goal if stage == 1 else time + _GAMMA * length
        demand = Demand(drive.control, drive.target * _load_at(profile, ahead, moment))
        if not solve_time_step(system, demand, formula, _GAMMA * length, tolerance):
            return math.inf
    if length == 0:
        return 0.0
    bend = _BEND_PER_RATE * abs(scalars.current - scalars.currents[start]) / system.design.one_c
    voltage_residual = abs(scalars.voltage - weigh(formula.predictor, scalars.voltages)) - bend
    by_state = _ERROR_PER_STATE_RESIDUAL * state_residual(system, formula)
    return max(by_state, _ERROR_PER_VOLTAGE_RESIDUAL * voltage_residual)


@kernel
def _weigh_stage(formula: Formula, start: int, inner: int) -> None:
    """`inner` is the row of the inner stage, or `start` while that is yet to be solved."""
    for row in range(ROWS):
        formula.past[row] = formula.predictor[row] = 0.0
    formula.past[start] = formula.predictor[start] = 1.0
    if inner != start:
        formula.past[inner] = (1 - _GAMMA) / _GAMMA
        formula.past[start] -= formula.past[inner]
        formula.predictor[inner] = 1 / _GAMMA
        formula.predictor[start] -= formula.predictor[inner]


@kernel
def _load_at(profile: np.ndarray, ahead: int, time: float) -> float:
    if time >= profile[ahead, 0]:
        return profile[ahead, 1]
    share = (profile[ahead, 0] - time) / (profile[ahead, 0] - profile[ahead - 1, 0])
    return profile[ahead, 1] + share * (profile[ahead - 1, 1] - profile[ahead, 1])


@kernel
def _reversal(profile: np.ndarray, ahead: int, time: float) -> float:
    """When the load next changes its sign on the way to the row ahead, or infinity."""
    if ahead == 0:
        return math.inf
    before = profile[ahead - 1, 1]
    share = before / (before - profile[ahead, 1])
    moment = profile[ahead - 1, 0] + share * (profile[ahead, 0] - profile[ahead - 1, 0])
    if _NEAREST_REVERSAL < share < 1 - _NEAREST_REVERSAL and moment > time:
        return moment
    return math.inf


@kernel
def _margin(scalars: Scalars, drive: Drive) -> float:
    """To the voltage that ends it. Each limit holds only while the load drives the cell its way."""
    if scalars.current > 0:
        return scalars.voltage - drive.lowest
    if scalars.current < 0:
        return drive.highest - scalars.voltage
    return math.inf
