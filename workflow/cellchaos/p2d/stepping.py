"""Following one step of a test in time, with time steps as long as the tolerance allows."""

import math

import numpy as np

from cellchaos.p2d.history import MAX_ORDER, Formula, lagrange, row_of, weigh
from cellchaos.p2d.jit import entry_point, kernel
from cellchaos.p2d.recording import commit, record
from cellchaos.p2d.records import ROWS
from cellchaos.p2d.start import prepare
from cellchaos.p2d.system import Drive, System, Whole
from cellchaos.p2d.time_step import attempt

AT_TIME, AT_VOLTAGE, AT_CURRENT, NO_START, STALLED, OUT_OF_STEPS = range(6)

MAX_GROWTH = 1.5
LONGEST = 0.04  # of the root of a step's time scale, so that no feature is leapt over
SAFETY = 0.8
_CLOSEST = 0.3  # of the time step before
_MET = 2e-4  # V or relative current: an end this near at the start has been reached


@entry_point
def integrate(
    system: System, drive: Drive, tolerance: float, peak_rate: float, rows: np.ndarray
) -> tuple[int, int]:
    """Go on from the present state to the step's end. Returns the outcome and the rows filled.

    A cell that is not yet laid on its mesh is first, for the C-rate `peak_rate`. The first instant
    is a time step of length zero.
    """
    whole = system.whole
    if not whole.has_started:
        prepare(system, peak_rate)
    formula = Formula(whole.predictor, whole.past)
    for row in range(ROWS):
        whole.roots[row] = whole.charges[row] = whole.energies[row] = whole.margins[row] = 0.0
    last, scale = math.sqrt(drive.seconds), math.sqrt(drive.time_scale)
    root = length = voltage_way = polarity = 0.0  # of the time: see history.py
    order, count = int(1.0), int(0.0)  # numba would compile every callee anew for a literal
    failures, landing = 0, AT_TIME
    while count < len(rows):
        goal, points = min(root + length, last), max(min(order + 1, count), 1)
        error = attempt(system, drive, formula, order, points, goal, tolerance) / tolerance
        if not error <= (1 if landing == AT_TIME else 4):
            # The steps before keep their length, so the error falls no faster than a cube.
            length = (goal - root) * max(0.25, SAFETY * error ** (-1 / min(points, 3)))
            failures, landing = failures + 1, AT_TIME
            order = max(order - 1, 1) if failures > 2 else order
            if length < 1e-13 * max(root, 1e-3 * scale):
                return STALLED if count else NO_START, count
            continue
        if count == 0:
            voltage_way = drive.voltage_way or math.copysign(1, drive.end_voltage - whole.voltage)
            polarity = math.copysign(1, whole.current)
        margin, nearest = _margin(whole, drive, voltage_way, polarity)
        if count and margin < 0 and landing == AT_TIME:  # take the step again, just to its end
            length, landing = _crossing(whole, formula, order, goal, margin) - root, nearest
            continue

        # Two rows close together would turn their tiny errors into wild cubics between the others.
        replaces = count > 2 and goal - root < _CLOSEST * (
            root - whole.roots[row_of(whole.newest, 1)]
        )
        root, count = goal, count + (0 if replaces and landing != AT_TIME else 1)
        commit(system, (whole.newest + 1) % ROWS, root, margin)
        _snap(whole, drive, landing, polarity)
        record(system, root**2 if root < last else drive.seconds, rows[count - 1])
        if landing != AT_TIME or (count == 1 and margin < _MET):
            return nearest, count
        if root >= last:
            return AT_TIME, count
        length *= min(SAFETY * error ** (-1 / points), 1.0 if failures else MAX_GROWTH)
        length = min(length or 0.3 * math.sqrt(tolerance) * scale, LONGEST * max(scale, root))
        if 0 < last - root - length < length:  # leave no sliver for the last step
            length = (last - root) / 2
        order, failures = max(min(order + 1, count - 1, MAX_ORDER), 1), 0
    return OUT_OF_STEPS, count


@kernel
def _margin(whole: Whole, drive: Drive, voltage_way: float, polarity: float) -> tuple[float, int]:
    """How far the nearer of a step's two ends is, and which it is."""
    voltage = voltage_way * (drive.end_voltage - whole.voltage)
    current = drive.current_way * (1 - polarity * whole.current / drive.end_current)
    return (voltage, AT_VOLTAGE) if voltage < current else (current, AT_CURRENT)


@kernel
def _crossing(whole: Whole, formula: Formula, order: int, root: float, margin: float) -> float:
    """When the margin is 0, on the polynomial through the history and a step beyond the end."""
    lagrange(whole.roots, whole.newest, order, root, formula.past)
    bend = margin - weigh(formula.past, whole.margins)
    before, after = whole.roots[whole.newest], root
    for _ in range(20):
        middle = (before + after) / 2
        lagrange(whole.roots, whole.newest, order, middle, formula.past)
        reach = 1.0
        for age in range(order):
            knot = whole.roots[row_of(whole.newest, age)]
            reach *= (middle - knot) / (root - knot)
        inside = weigh(formula.past, whole.margins) + reach * bend > 0
        before, after = (middle, after) if inside else (before, middle)
    return after


@kernel
def _snap(whole: Whole, drive: Drive, landing: int, polarity: float) -> None:
    """Report the end itself, which the last time step has met within the tolerance."""
    if landing == AT_VOLTAGE:
        whole.voltage = drive.end_voltage
    elif landing == AT_CURRENT:
        whole.current = polarity * drive.end_current
