"""Backward differentiation formulas (BDF) on uneven steps.

The last few states lie in the rows of a ring buffer. A step of any order then has the form

    y = past + step · dy/dt

in which `past` is a weighted sum of those rows and `step` is an effective step length.
"""

from typing import NamedTuple

import numpy as np

from cellchaos.p2d.jit import kernel

MAX_ORDER = 4
ROWS = MAX_ORDER + 1


class Formula(NamedTuple):
    times: np.ndarray  # s, of each row
    predictor: np.ndarray  # weights that extrapolate the rows to the new time
    past: np.ndarray  # weights that give `past`


def new_formula() -> Formula:
    return Formula(np.zeros(ROWS), np.zeros(ROWS), np.zeros(ROWS))


@kernel
def lagrange(times: np.ndarray, newest: int, count: int, time: float, weights: np.ndarray) -> None:
    """Weights that evaluate, at `time`, the polynomial through the `count` newest rows."""
    for row in range(ROWS):
        weights[row] = 0.0
    for age in range(count):
        row = (newest - age) % ROWS
        numerator, denominator = 1.0, 1.0
        for other_age in range(count):
            if other_age != age:
                other = times[(newest - other_age) % ROWS]
                numerator *= time - other
                denominator *= times[row] - other
        weights[row] = numerator / denominator


@kernel
def plan_step(formula: Formula, newest: int, order: int, time: float) -> tuple[float, float]:
    """Set the weights for a step to `time`.

    Returns the effective step, and the factor from the predictor's miss to the step's own error.
    """
    points = min(order + 1, newest + 1)
    lagrange(formula.times, newest, points, time, formula.predictor)
    lagrange(formula.times, newest, order, time, formula.past)
    inverse_step = 0.0
    for age in range(order):
        row = (newest - age) % ROWS
        inverse_gap = 1 / (time - formula.times[row])
        formula.past[row] *= inverse_gap
        inverse_step += inverse_gap
    step = 1 / inverse_step
    for row in range(ROWS):
        formula.past[row] *= step
    return step, step / (time - formula.times[(newest - points + 1) % ROWS])


@kernel
def combine(weights: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """out = weights @ rows, written out so that it compiles to vector instructions."""
    a, b, c, d, e = weights[0], weights[1], weights[2], weights[3], weights[4]
    for i in range(out.size):
        out[i] = a * rows[0, i] + b * rows[1, i] + c * rows[2, i] + d * rows[3, i] + e * rows[4, i]


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(source.size):
        target[i] = source[i]
