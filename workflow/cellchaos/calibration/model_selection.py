"""Model selection by Bayes factor, in Laplace's approximation (Kass and Raftery, JASA 90, 1995).

The usual parameters come first. Where they leave much unexplained, the curves of the materials may
change their shapes too, and that fit is kept only if it gains more than its parameters cost.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from cellchaos.calibration.fit_parameters import FitParameter
from cellchaos.calibration.levenberg_marquardt import Solution, levenberg_marquardt
from cellchaos.calibration.problem import Problem
from cellchaos.calibration.segments import Segment
from cellchaos.cell.parameters import Cell
from cellchaos.errors import CellchaosError

_Test = Callable[[Solution, float], bool]  # of a solution, and of the gain that led to it

_GOOD_ENOUGH = 0.0035  # V: just above the least error, toward which a fit would only creep
_WORTH_ANOTHER_START = 0.006  # V
_STRONG_EVIDENCE = 10.0  # twice the logarithm of the Bayes factor


def best_fit(
    cell: Cell,
    segments: Sequence[Segment],
    parameters: list[FitParameter],
    further: list[FitParameter],
    show: Callable[[float], None],
) -> Solution:
    def fit(problem: Problem, start: Mapping[str, float], is_done: _Test) -> Solution:
        for solution, gain in levenberg_marquardt(problem, problem.unknowns(start)):
            show(solution.rms_residual)
            if is_done(solution, gain):
                break
        return solution

    plain = Problem(cell, parameters, segments)
    if not further:
        return fit(plain, {}, _never)
    first = fit(plain, {}, _levels_off_too_high)
    if _is_good_enough(first):
        return first
    best = None
    to_beat = _evidence(first) + _STRONG_EVIDENCE
    shaped = Problem(cell, parameters + further, segments)
    # There are several minima, and the plain fit may have biased a parameter to mimic the shapes.
    for start in (first.theta, {}):
        with suppress(CellchaosError):  # a start that the solver cannot follow
            found = fit(shaped, start, _is_good_enough)
            if _evidence(found) > to_beat:
                best = found
                to_beat = _evidence(found)
            if found.rms_residual < _WORTH_ANOTHER_START:
                break
    return best or fit(plain, first.theta, _never)


def _never(_solution: Solution, _gain: float) -> bool:
    return False


def _is_good_enough(solution: Solution, _gain: float = 0.0) -> bool:
    return solution.rms_residual < _GOOD_ENOUGH


def _levels_off_too_high(solution: Solution, gain: float) -> bool:
    """Whether even another gain like the last would leave it short of good enough."""
    gained = gain * solution.error**2 / solution.problem.measurements
    return solution.rms_residual**2 - gained > _GOOD_ENOUGH**2


def _evidence(solution: Solution) -> float:
    """Twice the logarithm of the curves' probability, by Laplace's method, up to a constant."""
    unknowns = solution.point.unknowns
    jacobian = solution.jacobian / solution.error
    residuals = solution.point.residuals / solution.error
    occam_penalty = np.linalg.slogdet(jacobian.T @ jacobian + np.eye(len(unknowns)))[1]
    misfit = residuals @ residuals + 2 * solution.problem.measurements * math.log(solution.error)
    return -float(misfit + unknowns @ unknowns + occam_penalty)
