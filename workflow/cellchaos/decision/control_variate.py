"""Simulation has the last word: virtual cells whose verdict could be wrong are simulated."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellchaos.decision.importance_sampling import MOST_CELLS, ImportanceSampler
from cellchaos.line.lines import Cells, Line, Plan
from cellchaos.study.direct import Simulated

Simulate = Callable[[np.ndarray], Simulated]  # from inputs (cell, input), for the specs' metrics

ALL_SIMULATED = 2**11  # cells, where the fit is distrusted
_FEWEST_NEAR = 100  # simulations near the limits
_MOST_NEAR = 1500
_ANYWHERE = 50  # simulations of any cells, which would show a surprise
_PRECISION = 0.015  # of the failing share, that the correction aims for
_WRONG_NEAR_A_LIMIT = 0.4  # the standard deviation of the correction, for one cell there
_ERRORS_WIDE = 2.0  # the band around a limit, in errors of the fit
_ABILITY_ERROR = 0.25
_LEAST_ERROR = 1e-4  # of the standard deviation


class Checked(NamedTuple):
    """Cells over which any weighted sum is an unbiased estimate for the line.

    A simulated cell is there three times: as predicted, and then, standing for all that could have
    been chosen in its place, as simulated and with a negative weight as predicted.
    """

    values: np.ndarray  # (cell, spec), as tested
    gauge_errors: np.ndarray
    is_able: np.ndarray
    weights: np.ndarray
    errors: np.ndarray  # the standard errors of the pass rates: of all specs, and of each
    seen: tuple[np.ndarray, Simulated]  # the inputs that were simulated, and what came of that


def check(
    judge: ImportanceSampler, line: Line, plan: Plan, simulate: Simulate, rng: np.random.Generator
) -> Checked:
    if judge.response.is_distrusted.any():
        cells = judge.cells(line, plan, ALL_SIMULATED)
        values, is_able, seen = _simulated(cells, plan, simulate)
        errors = np.sqrt(_sampling_variance(cells, judge.passes(values, is_able)))
        return Checked(values, cells.gauge_errors, is_able, cells.weights, errors, seen)

    cells = judge.cells(line, plan, MOST_CELLS)
    predicted, abilities = judge.predict(cells, plan)
    passes = judge.passes(predicted, abilities >= 0)
    chances = _chances(judge, cells, predicted, abilities, cells.weights @ ~passes[:, 0])
    chosen = np.flatnonzero(rng.random(MOST_CELLS) < chances)
    values, is_able, seen = _simulated(cells.some(chosen), plan, simulate)
    weights = cells.weights[chosen] / chances[chosen]
    is_wrong = judge.passes(values, is_able) != passes[chosen]
    variance = _sampling_variance(cells, passes) + (weights**2 * (1 - chances[chosen])) @ is_wrong
    return Checked(
        values=np.vstack([predicted, values, predicted[chosen]]),
        gauge_errors=cells.gauge_errors[np.r_[np.arange(MOST_CELLS), chosen, chosen]],
        is_able=np.vstack([abilities >= 0, is_able, abilities[chosen] >= 0]),
        weights=np.r_[cells.weights, weights, -weights],
        errors=np.sqrt(variance),
        seen=seen,
    )


def _simulated(
    cells: Cells, plan: Plan, simulate: Simulate
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, Simulated]]:
    inputs = cells.inputs(plan)
    found = simulate(inputs)
    return found.values + cells.added + cells.gauge_errors, ~found.unable, (inputs, found)


def _chances(
    judge: ImportanceSampler,
    cells: Cells,
    values: np.ndarray,
    abilities: np.ndarray,
    failing: float,
) -> np.ndarray:
    """Each cell's chance to be simulated. It is high if a small error would turn its verdict."""
    errors = np.maximum(judge.response.errors, _LEAST_ERROR * values.std(axis=0) + 1e-300)
    errors = np.r_[errors, errors, np.full(len(errors), _ABILITY_ERROR)]
    least_margin = (judge.margins(values, abilities) / (_ERRORS_WIDE * errors)).clip(-1e3, 1e3)
    nearness = cells.weights * np.exp(-(np.abs(least_margin).min(axis=1) ** 2) / 2)
    allowed = _PRECISION * min(failing, 1 - failing) + 1e-300
    wanted = min(_WRONG_NEAR_A_LIMIT * nearness.sum() / allowed, _MOST_NEAR) ** 2
    near = np.clip(wanted, _FEWEST_NEAR, _MOST_NEAR) * nearness / (nearness.sum() + 1e-300)
    return np.minimum(near + _ANYWHERE / len(values), 1)


def _sampling_variance(cells: Cells, passes: np.ndarray) -> np.ndarray:
    """As if the cells were random. They are more even than that, so this is on the safe side."""
    fails = np.where(passes, 0.0, 1.0)
    deviations = cells.weights[:, None] * (fails - cells.weights @ fails)
    # Where no cell fails, or none passes, one could have.
    return np.maximum(np.sum(deviations**2, axis=0), cells.weights.min() ** 2)
