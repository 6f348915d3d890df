"""Backward differentiation formulas (BDF) on uneven steps.

The last few values of a quantity lie in the rows of a ring buffer. A step of any order then has
the form

    y = past + step · dy/dt

in which `past` is a weighted sum of those rows and `step` is an effective step length.

The polynomials are in √t, the `root`. After a change of load a particle's surface moves as √t,
which in t itself would take dozens of tiny steps to follow.
"""

from typing import NamedTuple

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import Lanes
from cellchaos.p2d.compiling.records import ROWS, LaneRows, Rows

MAX_ORDER = ROWS - 1


class Formula(NamedTuple):
    predictor: Rows  # weights that extrapolate the rows to the new time
    past: Rows  # weights that give `past`


@kernel
def row_of(newest: int, age: int) -> int:
    return newest - age if newest >= age else newest - age + ROWS


@kernel
def lagrange(roots: Rows, newest: int, count: int, root: float, weights: Rows) -> None:
    """Weights that evaluate, at `root`, the polynomial through the `count` newest rows."""
    for row in range(ROWS):
        weights[row] = 0.0
    for age in range(count):
        row = row_of(newest, age)
        numerator = 1.0
        denominator = 1.0
        for other_age in range(count):
            if other_age != age:
                other = roots[row_of(newest, other_age)]
                numerator *= root - other
                denominator *= roots[row] - other
        weights[row] = numerator / denominator


@kernel
def plan_step(
    formula: Formula, roots: Rows, newest: int, order: int, points: int, root: float
) -> tuple[float, float]:
    """Set the weights for a step to `root`, predicted from `points` rows.

    Returns the effective step in s, and the factor from the predictor's residual to the error.
    """
    lagrange(roots, newest, points, root, formula.predictor)
    oldest = roots[row_of(newest, order)]
    inverse_step = 0.0
    if order == 1:  # in t itself, in which a constant current gives the exact charge
        lagrange(roots, newest, order, root, formula.past)
        # Like the others, this vanishes with the step. Else a tiny jump could stall it for good.
        if points > 1:
            factor = (root - roots[newest]) / (root - oldest)
        else:
            factor = 0.5 if root > 0 else 0.0
        return root**2 - roots[newest] ** 2, factor
    for age in range(order):
        inverse_step += 1 / (root - roots[row_of(newest, age)])
    scale = 1 / (inverse_step * (root - oldest))
    for row in range(ROWS):
        formula.past[row] = 0.0
    for age in range(order):  # the predictor's weights, without the factor of its oldest row
        row = row_of(newest, age)
        formula.past[row] = (
            formula.predictor[row] * scale * (roots[row] - oldest) / (root - roots[row])
        )
    return 2 * root / inverse_step, scale


@kernel
def weigh(weights: Rows, rows: Rows | LaneRows) -> Lanes:
    older = weights[3] * rows[3] + weights[4] * rows[4]
    return weights[0] * rows[0] + weights[1] * rows[1] + weights[2] * rows[2] + older
