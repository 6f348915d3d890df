"""The surrogate as a control variate: the difference estimator, with Horvitz–Thompson weights.

Virtual cells whose verdict could be wrong are simulated, and the shares are corrected by what that
shows. The worse the fit, the more cells are simulated.
"""

from collections.abc import Callable

import numpy as np

from cellchaos.decision.inspection import Inspection, Outcomes, Verdict, with_any
from cellchaos.line.lines import Cells, Plan
from cellchaos.study.direct import Simulated

Simulate = Callable[[np.ndarray], Simulated]  # from inputs (cell, input), for the specs' metrics

_PILOT = 40  # simulations that show how large the fit's errors are on these cells
_FEWEST_NEAR = 40  # simulations near the limits
_MOST_NEAR = 2048
_ANYWHERE = 24  # simulations of any cells, which would show a surprise
_IN_HEAVY_TAILS = 0.3  # of those near the limits
_PRECISION = 0.015  # of the failing share, that the correction aims for
_WRONG_NEAR_A_LIMIT = 0.4  # the standard deviation of the correction, for one cell there
_ERRORS_WIDE = 2.0  # the band around a limit, in errors of the fit
_FEASIBILITY_ERROR = 0.25
_LEAST_ERROR = 1e-4  # of the standard deviation
_FARTHEST = 1e6  # bands
_TINY = 1e-300


def corrected_outcomes(
    inspection: Inspection,
    cells: Cells,
    plan: Plan,
    simulate: Simulate,
    least_errors: np.ndarray,
    rng: np.random.Generator,
) -> tuple[Outcomes, np.ndarray]:
    """With the standard errors of their pass rates. `least_errors` are the validation's."""
    values, feasibility = inspection.predict(cells, plan)
    predicted = inspection.verdicts(values, feasibility < 0)
    fails = with_any(predicted != Verdict.PASSES)

    def simulated(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        some = cells[chosen]
        found = simulate(some.inputs(plan))
        return some.as_tested(found.values), found.is_infeasible

    pilot = rng.choice(len(values), _PILOT, replace=False)
    true, is_infeasible = simulated(pilot)
    errors = np.sqrt(np.mean(np.where(is_infeasible, 0, true - values[pilot]) ** 2, axis=0))
    errors = np.max([errors, least_errors, _LEAST_ERROR * values.std(axis=0) + _TINY], axis=0)
    of_feasibility = np.where(np.ptp(feasibility, axis=0) > 0, _FEASIBILITY_ERROR, _TINY)
    bands = _ERRORS_WIDE * np.r_[errors, errors, of_feasibility]
    distances = (
        np.abs(inspection.margins(values, feasibility)).clip(max=_FARTHEST * bands)
    ) / bands
    chances = _chances(cells.weights, distances.min(axis=1), cells.weights @ fails[:, 0])
    chosen = np.flatnonzero(rng.random(len(values)) < chances)
    found = inspection.verdicts(*simulated(chosen))

    # A simulated cell stands for all that could have been chosen in its place.
    weights = cells.weights[chosen] / chances[chosen]
    outcomes = Outcomes.of(
        np.vstack([predicted, found, predicted[chosen]]), np.r_[cells.weights, weights, -weights]
    )
    is_wrong = with_any(found != Verdict.PASSES) != fails[chosen]
    of_correction = (weights**2 * (1 - chances[chosen])) @ is_wrong
    return outcomes, np.sqrt(_sampling_variance(cells.weights, fails) + of_correction)


def _chances(weights: np.ndarray, distances: np.ndarray, failing: float) -> np.ndarray:
    """Each cell's chance to be simulated. It is high if a small error would change its verdict."""
    nearness = weights * np.exp(-(distances**2) / 2)
    allowed = _PRECISION * min(failing, abs(1 - failing)) + _TINY
    wanted = min(_WRONG_NEAR_A_LIMIT * nearness.sum() / allowed, _MOST_NEAR) ** 2
    count = np.clip(wanted, _FEWEST_NEAR, _MOST_NEAR)
    with_heavy_tails = weights / (1 + distances**2) ** 1.5  # as the errors of a fit can have
    near = (1 - _IN_HEAVY_TAILS) * nearness / (nearness.sum() + _TINY)
    further = _IN_HEAVY_TAILS * with_heavy_tails / with_heavy_tails.sum()
    return np.minimum(count * (near + further) + _ANYWHERE / len(weights), 1)


def _sampling_variance(weights: np.ndarray, fails: np.ndarray) -> np.ndarray:
    """As if the cells were random. They are more even than that, so this is on the safe side."""
    indicators = np.where(fails, 1.0, 0.0)
    deviations = weights[:, None] * (indicators - weights @ indicators)
    # Where no cell fails, or none passes, one could have.
    return np.maximum(np.sum(deviations**2, axis=0), weights.min() ** 2)
