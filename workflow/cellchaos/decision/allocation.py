"""The plan: found on virtual cells, checked by simulation, and mended until it holds."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.optimiser import Planner
from cellchaos.decision.yield_estimate import YieldEstimate, YieldEstimator, probit, probit_shift

NEARLY = 0.002  # where the target is out of reach, the plan comes this near the highest yield
_SEARCH_CELLS = 2**14
_MOST_CHECKS = 7
_SEARCHED_CHECKS = 4  # after these, a plan is only scaled
# In scores. The aim is a little above the target, so that the check seldom falls just short.
_AIM_ABOVE = 0.01
_CLOSE_ENOUGH = 0.025
_CURVE_POINTS = 6
_CURVE_BEYOND = 5  # it ends where this many times fewer cells fail than the target allows


class Found(NamedTuple):
    settings: np.ndarray
    assessment: YieldEstimate
    planner: Planner


def find_plan(
    assessor: YieldEstimator, options: DesignSpace, today: YieldEstimate, target: float
) -> Found:
    settings = _for_goal(planner_near(assessor, options, today), target, None)
    latest = assessor.assess(options.plan(settings), simulates=False)
    checked: list[Found] = []
    for number in range(_MOST_CHECKS):
        shortfalls = [found for found in checked if found.assessment.level < target]
        above = _AIM_ABOVE * (1 + len(shortfalls)) + _slack(latest) / 2
        aim = float(ndtr(probit(target) + above))
        searches = number == 0 or (number < _SEARCHED_CHECKS and _is_far(latest.level, target))
        if searches:
            assessor.refit_around(latest)
            planner = planner_near(assessor, options, latest)
        goal = float(probit_shift(aim, latest.level, planner.yield_of(settings)))
        is_out_of_reach = _is_out_of_reach(planner, settings, goal)
        if (
            checked
            and is_out_of_reach
            and _is_near_utmost(planner, settings)
            and latest.level < target
        ):
            break
        between = _between(checked, target, aim)
        if between is not None and not searches:
            settings = between
        elif searches or not planner.is_within_reach(settings, goal):
            settings = _for_goal(planner, goal, settings)
        else:
            settings = planner.scaled(settings, goal)
        if any(np.array_equal(settings, found.settings) for found in checked):
            break
        latest = assessor.assess(options.plan(settings))
        checked.append(Found(settings, latest, planner))
        is_thriftiest = options.cost(settings) <= options.cost(options.lowest)
        is_close = probit(latest.level) < probit(aim) + _CLOSE_ENOUGH + _slack(latest)
        if latest.level >= target and (is_thriftiest or is_close):
            break
    reaching = [found for found in checked if found.assessment.level >= target]
    if not reaching:
        return max(checked, key=lambda found: found.assessment.level)
    return min(reaching, key=lambda found: options.cost(found.settings))


def _slack(assessment: YieldEstimate) -> float:
    """A yield from simulation alone is too rough to aim at the target itself."""
    return assessment.score_error if assessment.score_error > _CLOSE_ENOUGH else 0.0


def _between(checked: list[Found], target: float, aim: float) -> np.ndarray | None:
    """Between the nearest plans on either side of the target, going by their simulations alone."""
    by_level = sorted(checked, key=lambda found: found.assessment.level)
    for short, enough in pairwise(by_level):
        if short.assessment.level < target <= enough.assessment.level:
            scores = probit(np.array([short.assessment.level, enough.assessment.level]))
            share = np.interp(probit(aim), scores, [0, 1])
            return short.settings + share * (enough.settings - short.settings)
    return None


def _is_near_utmost(planner: Planner, settings: np.ndarray) -> bool:
    return planner.yield_of(settings) >= planner.yield_of(planner.max_yield) - 2 * NEARLY


def planner_near(
    assessor: YieldEstimator, options: DesignSpace, assessment: YieldEstimate
) -> Planner:
    """On cells of the lines that decide whether a plan like this one reaches its target."""
    cells = assessor.judge.pooled(assessment.near, assessment.plan, _SEARCH_CELLS)
    intact = 1 - float(np.mean([line.defects[0] for line in assessment.near]))
    return Planner(assessor.judge, cells, options, intact)


def _is_far(level: float, target: float) -> bool:
    return bool(abs(probit(level) - probit(target)) > 4 * _CLOSE_ENOUGH)


def _is_out_of_reach(planner: Planner, near: np.ndarray | None, goal: float) -> bool:
    """Finding the utmost takes a while, so it is not asked for where something less will do."""
    if near is not None and planner.is_within_reach(near, goal):
        return False
    return (
        planner.yield_of(planner.thriftiest) < goal and planner.yield_of(planner.max_yield) < goal
    )


def _for_goal(planner: Planner, goal: float, near: np.ndarray | None) -> np.ndarray:
    if _is_out_of_reach(planner, near, goal):
        highest = planner.yield_of(planner.max_yield)
        goal = highest - min(NEARLY, (1 - highest) / 5)
    return planner.cheapest(goal, near)


def cost_curve(
    found: Found, options: DesignSpace, today: float, target: float
) -> list[tuple[float, float]]:
    """The least cost of yields from today's to beyond the target, with the plan among them."""
    planner = found.planner
    on_cells = planner.yield_of(found.settings)
    lowest = planner.yield_of(planner.thriftiest)
    beyond = probit_shift(1 - (1 - target) / _CURVE_BEYOND, found.assessment.level, on_cells)
    highest = min(planner.yield_of(planner.max_yield) - NEARLY / 4, float(beyond))
    plans = [planner.thriftiest] if planner.thriftiest.any() else []
    if highest > lowest:
        levels = ndtr(np.linspace(probit(max(lowest, 1e-3)), probit(highest), _CURVE_POINTS)[1:])
        plans += [planner.cheapest(min(level, highest), near=found.settings) for level in levels]
    points = [(0.0, today), (options.cost(found.settings), found.assessment.level)]
    for settings in plans:
        level = float(probit_shift(planner.yield_of(settings), on_cells, found.assessment.level))
        points.append((options.cost(settings), level))
    rising: list[tuple[float, float]] = []
    for cost, level in sorted(set(points)):
        if not rising or level >= rising[-1][1]:
            rising.append((cost, level))
    return rising
