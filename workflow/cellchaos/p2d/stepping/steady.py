"""Following a steady load by BDF, with time steps as long as the tolerance allows.

All times here are roots, √t: see history.py.
"""

import math

import numpy as np

from cellchaos.p2d.compiling.jit import entry_point, kernel
from cellchaos.p2d.physics.start import begin_step
from cellchaos.p2d.state.history import MAX_ORDER, Formula, lagrange, plan_step, row_of, weigh
from cellchaos.p2d.state.system import (
    AT_TIME,
    NO_START,
    OUT_OF_STEPS,
    STALLED,
    Demand,
    Drive,
    Scalars,
    System,
)
from cellchaos.p2d.stepping.ends import MET, nearest_end, snap
from cellchaos.p2d.stepping.recording import commit, record
from cellchaos.p2d.stepping.time_step import solve_time_step, state_residual, terminal_residual

# The next length is the last one times SAFETY · error^(-1/order), within these factors
# (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.4).
_SAFETY = 0.8
_MOST_GROWTH = 1.5
_MOST_SHRINKING = 0.25
# The time steps before a rejected one keep their length, so its error falls no faster than a cube.
_HIGHEST_POWER = 3
_REJECTIONS_PER_ORDER = 2  # after more of them in a row, the order drops

# Lengths, as shares of the root of the step's time scale.
_FIRST_LENGTH = 0.3  # times √tolerance
_LONGEST = 0.04  # so that no feature is leapt over
_EARLY = 1e-3  # before this, a length is compared with it and not with the time so far
_SHORTEST = 1e-13  # of the time so far: rounding error

_LANDING_ERROR = 4.0  # tolerances allowed in a time step that is taken again to land on the end
_CLOSEST_ROWS = 0.3  # of the time step before
_BISECTIONS = 20
_NOT_LANDING = -1


@entry_point
def follow_steady(
    system: System, drive: Drive, tolerance: float, peak_rate: float, rows: np.ndarray
) -> tuple[int, int]:
    """Go on from the present state to the step's end. Returns the outcome and the rows filled.

    The first instant is a time step of length zero.
    """
    scalars = system.scalars
    begin_step(system, peak_rate)
    formula = Formula(scalars.predictor, scalars.past)
    demand = Demand(drive.control, drive.target)
    last = math.sqrt(drive.seconds)
    scale = math.sqrt(drive.time_scale)
    root = length = polarity = 0.0
    order = int(1.0)  # numba would compile every callee anew for a literal
    count = int(0.0)
    rejections = 0
    landing = _NOT_LANDING  # or the end on which the next time step is to land
    while count < len(rows):
        goal = min(root + length, last)
        points = max(min(order + 1, count), 1)
        step, error_per_residual = plan_step(
            formula, scalars.roots, scalars.newest, order, points, goal
        )
        error = math.inf  # in tolerances
        if solve_time_step(system, demand, formula, step, tolerance):
            residual = max(terminal_residual(system, formula), state_residual(system, formula))
            error = error_per_residual * residual / tolerance

        is_landing = landing != _NOT_LANDING
        allowed = _LANDING_ERROR if is_landing else 1.0
        if not error <= allowed:  # as NaN is not
            shrinking = _SAFETY * error ** (-1 / min(points, _HIGHEST_POWER))
            length = (goal - root) * max(_MOST_SHRINKING, shrinking)
            landing = _NOT_LANDING
            rejections += 1
            if rejections > _REJECTIONS_PER_ORDER:
                order = max(order - 1, 1)
            if length < _SHORTEST * max(root, _EARLY * scale):
                return (STALLED if count else NO_START), count
            continue

        is_first_instant = count == 0
        if is_first_instant:
            polarity = math.copysign(1, scalars.current)
        margin, end = nearest_end(scalars, drive, polarity)
        if margin < 0 and not is_first_instant and not is_landing:
            length = _crossing(scalars, formula, order, goal, margin) - root
            landing = end
            continue

        if not (is_landing and _crowds_last_row(scalars, count, goal)):
            count += 1
        root = goal
        commit(system, root, margin)
        snap(scalars, drive, landing, polarity)
        record(system, root**2 if root < last else drive.seconds, rows[count - 1])
        if is_landing or (is_first_instant and margin < MET):
            return end, count
        if root >= last:
            return AT_TIME, count

        if is_first_instant:
            length = _FIRST_LENGTH * math.sqrt(tolerance) * scale
        else:
            most_growth = 1.0 if rejections else _MOST_GROWTH
            length *= min(_SAFETY * error ** (-1 / points), most_growth)
        length = min(length, _LONGEST * max(scale, root))
        if 0 < last - root - length < length:  # leave no sliver for the last time step
            length = (last - root) / 2
        order = max(min(order + 1, count - 1, MAX_ORDER), 1)
        rejections = 0
    return OUT_OF_STEPS, count


@kernel
def _crowds_last_row(scalars: Scalars, count: int, root: float) -> bool:
    """Two rows close together would turn their tiny errors into wild cubics between the others."""
    latest = scalars.roots[scalars.newest]
    before = scalars.roots[row_of(scalars.newest, 1)]
    return count > 2 and root - latest < _CLOSEST_ROWS * (latest - before)


@kernel
def _crossing(scalars: Scalars, formula: Formula, order: int, root: float, margin: float) -> float:
    """When the margin is 0, on the polynomial through the history and a step beyond the end."""
    lagrange(scalars.roots, scalars.newest, order, root, formula.past)
    bend = margin - weigh(formula.past, scalars.margins)
    before = scalars.roots[scalars.newest]
    after = root
    for _ in range(_BISECTIONS):
        middle = (before + after) / 2
        lagrange(scalars.roots, scalars.newest, order, middle, formula.past)
        reach = 1.0
        for age in range(order):
            knot = scalars.roots[row_of(scalars.newest, age)]
            reach *= (middle - knot) / (root - knot)
        if weigh(formula.past, scalars.margins) + reach * bend > 0:
            before = middle
        else:
            after = middle
    return after
