"""Least squares with priors, by Levenberg and Marquardt's method.

The slopes cost as much as a dozen steps, so Broyden's update lets them serve for several.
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
_MOST_STEPS = 6  # on one set of slopes
_MOST_FAILURES = 2  # on slopes that are no longer fresh
_FIRST_DAMPING = 10.0
_MOST_DAMPING = 1e7
_DAMPING_FACTOR = 4.0
# Shares of the gain that the slopes promise.
_GOOD_STEP = 0.6
_POOR_STEP = 0.2
_WORTHWHILE = 0.25  # in the sum of squares: as much as one unknown that is off by half its doubt


class Solution(NamedTuple):
    problem: Problem
    point: Point
    slopes: np.ndarray  # (miss, unknown)
    error: float  # V: of one measurement, which weighs them against the priors

    @classmethod
    def at(cls, problem: Problem, point: Point, slopes: np.ndarray) -> Self:
        """Each unknown that the data decide hides one measurement's error (MacKay, 1992)."""
        strengths = np.linalg.eigvalsh(slopes.T @ slopes)
        error = max(problem.usual_miss(point), _LEAST_ERROR)
        for _ in range(_ERROR_ROUNDS):
            decided = np.sum(strengths / (strengths + error**2))
            left = max(problem.measurements - decided, 1)
            error = max(float(point.misses @ point.misses / left) ** 0.5, _LEAST_ERROR)
        return cls(problem, point, slopes, error)

    @property
    def turns(self) -> dict[str, float]:
        return self.problem.turns(self.point.unknowns)

    @property
    def usual_miss(self) -> float:
        return self.problem.usual_miss(self.point)


def levenberg_marquardt(problem: Problem, start: np.ndarray) -> Iterator[tuple[Solution, float]]:
    """The solution after each iteration, and by how much that lowered the sum of squares."""
    point = problem.point(start)
    damping = _FIRST_DAMPING
    for _ in range(_MOST_ITERATIONS):
        before = Solution.at(problem, point, problem.slopes(point))
        point, damping = _descend(before, damping)
        gain = _gain(before, point)
        yield Solution.at(problem, point, before.slopes), gain
        if gain < _WORTHWHILE:
            return


def _descend(at: Solution, damping: float) -> tuple[Point, float]:
    """As far as one set of slopes leads. Also returns the damping to go on with."""
    steps = 0
    failures = 0
    while steps < _MOST_STEPS and failures < _MOST_FAILURES and damping < _MOST_DAMPING:
        unknowns = _step(at, damping)
        expected = at.point.misses + at.slopes @ (unknowns - at.point.unknowns)
        promised = _gain(at, at.point._replace(unknowns=unknowns, misses=expected))
        if promised < _WORTHWHILE / _MOST_STEPS:
            break
        trial = _tried(at.problem, unknowns)
        if trial and _gain(at, trial) < _GOOD_STEP * promised:
            trial = _bent(at, trial, expected, damping)
        share = _gain(at, trial) / promised if trial else 0.0
        if share > _GOOD_STEP:
            damping /= _DAMPING_FACTOR
        elif not share >= _POOR_STEP:  # as NaN is not
            damping *= _DAMPING_FACTOR
        if trial and share > 0:
            at = _moved(at, trial)
            steps += 1
        elif steps:
            failures += 1
    return at.point, damping / _DAMPING_FACTOR**failures  # the slopes were to blame for those


def _bent(at: Solution, trial: Point, expected: np.ndarray, damping: float) -> Point:
    """The step again, allowing for what the slopes did not foresee: it follows a curved valley."""
    allowed = at.point._replace(misses=at.point.misses + trial.misses - expected)
    second = _tried(at.problem, _step(at._replace(point=allowed), damping))
    return second if second and _gain(at, second) > _gain(at, trial) else trial


def _tried(problem: Problem, unknowns: np.ndarray) -> Point | None:
    try:
        return problem.point(unknowns)
    except CellchaosError:  # too far for the solver
        return None


def _moved(at: Solution, to: Point) -> Solution:
    """With the least change to the slopes that explains what the move did."""
    move = to.unknowns - at.point.unknowns
    surprise = to.misses - at.point.misses - at.slopes @ move
    return at._replace(point=to, slopes=at.slopes + np.outer(surprise, move) / (move @ move))


def _gain(at: Solution, to: Point) -> float:
    def squares(point: Point) -> float:
        beyond = np.maximum(at.problem.limits @ point.unknowns - at.problem.slack, 0)
        scaled = point.misses / at.error
        return float(scaled @ scaled + point.unknowns @ point.unknowns + beyond @ beyond)

    return squares(at.point) - squares(to)


def _step(at: Solution, damping: float) -> np.ndarray:
    """The best unknowns for the linearised misses, near the present ones and within bounds."""
    problem = at.problem
    unknowns = at.point.unknowns
    slopes = at.slopes / at.error
    each = np.eye(len(unknowns))
    matrix = np.vstack([slopes, each, np.sqrt(damping) * each])
    by_misses = slopes @ unknowns - at.point.misses / at.error
    goal = np.r_[by_misses, np.zeros(len(unknowns)), np.sqrt(damping) * unknowns]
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
