"""Levenberg–Marquardt least squares with priors (Marquardt, J. SIAM 11, 1963).

A Jacobian costs as much as dozens of steps, so Broyden's update lets it serve for several.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import lsq_linear

from cellchaos.calibration.problem import Point, Problem
from cellchaos.calibration.solution import Solution
from cellchaos.errors import DischargeError

_MOST_ITERATIONS = 40
_MOST_STEPS = 12  # on one Jacobian
_MOST_FAILURES = 3  # on a Jacobian that is no longer fresh
_FIRST_DAMPING = 10.0
_LEAST_RAISED_DAMPING = 0.1  # less would change no step, beside a prior of 1
_MOST_DAMPING = 1e7
_DAMPING_FACTOR = 4.0
# Shares of the gain that the Jacobian predicts.
_GOOD_STEP = 0.6
_POOR_STEP = 0.2
_MOST_ACTIVE_SETS = 30
_SHARES_OF_A_STEP = np.geomspace(0.01, 1, 12)
_NEAR = 0.5  # of the cost, as the gain of an iteration
_WORTHWHILE = 0.1  # in the sum of squares: an unknown that is off by a third of its std


def levenberg_marquardt(
    problem: Problem, starts: Sequence[np.ndarray], show: Callable[[Solution], None]
) -> tuple[Solution, bool]:
    """From the start that fits best: the solution, and whether it has converged."""
    points = [point for start in starts if (point := _tried(problem, start))]
    points = points or [problem.point(starts[0])]  # which raises, and says why
    point = min(points, key=lambda each: each.residuals @ each.residuals)
    variances = np.ones(len(point.unknowns))
    for group in problem.groups:  # wide enough for the start, until they are estimated
        variances[group.places] = max(np.mean(point.unknowns[group.places] ** 2), 1)
    at = Solution(problem, point, problem.jacobian(point), variances)
    damping = _FIRST_DAMPING
    is_near = False
    for _ in range(_MOST_ITERATIONS):
        point, damping = _descend(at, damping)
        gain = _gain(at, point)
        at = at._replace(point=point)
        show(at)
        if is_near and gain < _WORTHWHILE:
            return at, True
        with suppress(DischargeError):  # the last Jacobian may still lead away from there
            at = at._replace(jacobian=problem.jacobian(point))
        # Far from the optimum, a large miss would pass for noise, and the priors would win.
        is_near = is_near or gain < _NEAR * at.cost(point)
        if is_near:
            at = at.with_estimated_variances()
    return at, False


def _descend(at: Solution, damping: float) -> tuple[Point, float]:
    """As far as one Jacobian leads. Also returns the damping to go on with."""
    steps = 0
    failures = 0
    while steps < _MOST_STEPS and failures < _MOST_FAILURES and damping < _MOST_DAMPING:
        unknowns = _step(at, damping)
        expected = at.point.residuals + at.jacobian @ (unknowns - at.point.unknowns)
        predicted = _gain(at, at.point._replace(unknowns=unknowns, residuals=expected))
        if predicted < _WORTHWHILE / _MOST_STEPS:
            break
        trial = _tried(at.problem, unknowns)
        if trial and _gain(at, trial) < _GOOD_STEP * predicted:
            trial = _corrected_step(at, trial, expected, damping)
        share = _gain(at, trial) / predicted if trial else 0.0
        if share > _GOOD_STEP:
            damping /= _DAMPING_FACTOR
        elif not share >= _POOR_STEP:  # as NaN is not
            damping = max(damping, _LEAST_RAISED_DAMPING) * _DAMPING_FACTOR
        if trial and share > 0:
            at = _broyden_update(at, trial)
            steps += 1
        elif steps:
            failures += 1
    return at.point, damping / _DAMPING_FACTOR**failures  # the Jacobian was to blame for those


def _corrected_step(at: Solution, trial: Point, expected: np.ndarray, damping: float) -> Point:
    """The step again with a second-order correction, so that it follows a curved valley."""
    allowed = at.point._replace(residuals=at.point.residuals + trial.residuals - expected)
    second = _tried(at.problem, _step(at._replace(point=allowed), damping))
    return second if second and _gain(at, second) > _gain(at, trial) else trial


def _tried(problem: Problem, unknowns: np.ndarray) -> Point | None:
    try:
        return problem.point(unknowns)
    except DischargeError:  # too far for the solver
        return None


def _broyden_update(at: Solution, to: Point) -> Solution:
    """Broyden's update: the least change to the Jacobian that explains what the move did."""
    move = to.unknowns - at.point.unknowns
    surprise = to.residuals - at.point.residuals - at.jacobian @ move
    return at._replace(point=to, jacobian=at.jacobian + np.outer(surprise, move) / (move @ move))


def _gain(at: Solution, to: Point) -> float:
    return at.cost(at.point) - at.cost(to)


def _step(at: Solution, damping: float) -> np.ndarray:
    """The best unknowns for the linearised residuals, near the present ones and within bounds."""
    problem = at.problem
    unknowns = at.point.unknowns
    std = np.sqrt(at.error_variance)
    weights = np.sqrt(1 / at.variances + damping)
    matrix = np.vstack([at.jacobian / std, np.diag(weights)])
    goal = np.r_[(at.jacobian @ unknowns - at.point.residuals) / std, damping * unknowns / weights]
    # With the goal as its last column, the triangle alone holds the whole problem.
    matrix, goal = np.hsplit(np.linalg.qr(np.column_stack([matrix, goal]), "r"), [-1])
    return _least_squares(matrix, goal.ravel(), problem, unknowns)


def _least_squares(
    matrix: np.ndarray, goal: np.ndarray, problem: Problem, start: np.ndarray
) -> np.ndarray:
    """With the problem's bounds and limits. Newton's method finds which limits bind."""
    limits = problem.limits

    def squares(unknowns: np.ndarray) -> float:
        return float(np.sum((matrix @ unknowns - goal) ** 2) + np.sum(limits.excess(unknowns) ** 2))

    best = start
    for _ in range(_MOST_ACTIVE_SETS):
        is_binding = limits.excess(best) > 0
        trial = lsq_linear(
            np.vstack([matrix, limits.rows[is_binding]]),
            np.r_[goal, limits.slack[is_binding]],
            (problem.lowest, np.inf),
            method="bvls",
        ).x
        if np.array_equal(limits.excess(trial) > 0, is_binding):
            return trial
        best = min(best + _SHARES_OF_A_STEP[:, None] * (trial - best), key=squares)
    return best
