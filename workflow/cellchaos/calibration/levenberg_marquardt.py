"""Levenberg–Marquardt least squares with Gaussian priors (Marquardt, J. SIAM 11, 1963).

A Jacobian costs as much as a dozen steps, so Broyden's update lets it serve for several.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import lsq_linear

from cellchaos.calibration.problem import Point, Problem
from cellchaos.errors import CellchaosError

_LEAST_ERROR = 0.003  # V: no model of a cell is trusted to do better
_ERROR_ROUNDS = 3
_MOST_ITERATIONS = 30
_MOST_STEPS = 6  # on one Jacobian
_MOST_FAILURES = 2  # on a Jacobian that is no longer fresh
_FIRST_DAMPING = 10.0
_MOST_DAMPING = 1e7
_DAMPING_FACTOR = 4.0
# Shares of the gain that the Jacobian predicts.
_GOOD_STEP = 0.6
_POOR_STEP = 0.2
_WORTHWHILE = 0.25  # in the sum of squares: as much as an unknown that is off by half its std


class Solution(NamedTuple):
    problem: Problem
    point: Point
    jacobian: np.ndarray  # (residual, unknown)
    error: float  # V: of one measurement, which weighs them against the priors

    @classmethod
    def at(cls, problem: Problem, point: Point, jacobian: np.ndarray) -> Self:
        """Each identified unknown takes up one degree of freedom (MacKay, 1992)."""
        eigenvalues = np.linalg.eigvalsh(jacobian.T @ jacobian)
        error = max(problem.rms_residual(point), _LEAST_ERROR)
        for _ in range(_ERROR_ROUNDS):
            identified = np.sum(eigenvalues / (eigenvalues + error**2))
            left = max(problem.measurements - identified, 1)
            error = max(float(point.residuals @ point.residuals / left) ** 0.5, _LEAST_ERROR)
        return cls(problem, point, jacobian, error)

    @property
    def theta(self) -> dict[str, float]:
        return self.problem.theta(self.point.unknowns)

    @property
    def rms_residual(self) -> float:
        return self.problem.rms_residual(self.point)


def levenberg_marquardt(problem: Problem, start: np.ndarray) -> Iterator[tuple[Solution, float]]:
    """The solution after each iteration, and by how much that lowered the sum of squares."""
    point = problem.point(start)
    damping = _FIRST_DAMPING
    for _ in range(_MOST_ITERATIONS):
        before = Solution.at(problem, point, problem.jacobian(point))
        point, damping = _descend(before, damping)
        gain = _gain(before, point)
        yield Solution.at(problem, point, before.jacobian), gain
        if gain < _WORTHWHILE:
            return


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
            damping *= _DAMPING_FACTOR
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
    except CellchaosError:  # too far for the solver
        return None


def _broyden_update(at: Solution, to: Point) -> Solution:
    """Broyden's update: the least change to the Jacobian that explains what the move did."""
    move = to.unknowns - at.point.unknowns
    surprise = to.residuals - at.point.residuals - at.jacobian @ move
    return at._replace(point=to, jacobian=at.jacobian + np.outer(surprise, move) / (move @ move))


def _gain(at: Solution, to: Point) -> float:
    def squares(point: Point) -> float:
        beyond = np.maximum(at.problem.limits @ point.unknowns - at.problem.slack, 0)
        scaled = point.residuals / at.error
        return float(scaled @ scaled + point.unknowns @ point.unknowns + beyond @ beyond)

    return squares(at.point) - squares(to)


def _step(at: Solution, damping: float) -> np.ndarray:
    """The best unknowns for the linearised residuals, near the present ones and within bounds."""
    problem = at.problem
    unknowns = at.point.unknowns
    jacobian = at.jacobian / at.error
    each = np.eye(len(unknowns))
    matrix = np.vstack([jacobian, each, np.sqrt(damping) * each])
    by_residuals = jacobian @ unknowns - at.point.residuals / at.error
    goal = np.r_[by_residuals, np.zeros(len(unknowns)), np.sqrt(damping) * unknowns]
    # With the goal as its last column, the triangle alone holds the whole problem.
    matrix, goal = np.hsplit(np.linalg.qr(np.column_stack([matrix, goal]), "r"), [-1])
    is_binding = problem.limits @ unknowns > problem.slack
    while True:  # ends, because each round adds to the limits that bind
        trial = lsq_linear(
            np.vstack([matrix, problem.limits[is_binding]]),
            np.r_[goal.ravel(), problem.slack[is_binding]],
            (problem.lowest, np.inf),
            method="bvls",
        ).x
        excess = np.where(is_binding, 0, problem.limits @ trial - problem.slack)
        if excess.max() <= 1:
            return trial
        is_binding[excess.argmax()] = True
