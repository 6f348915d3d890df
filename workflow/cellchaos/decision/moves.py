"""Which one move of a mean would help, in a study that has not said what may move."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cellchaos.config.adjustments import Adjustments
from cellchaos.config.definition import Study
from cellchaos.decision.allocation import planner_near
from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.yield_estimate import YieldEstimate, YieldEstimator

_KNOBS = ("loading", "thickness")  # what a line can set without buying anything
_FARTHEST = 0.05  # of the mean
_TRIALS = 41
_WORTH_SAYING = 0.1  # of the cells that fail today
_COLUMNS = ["input", "shift", "mean", "new_mean", "yield"]


def suggested_levers(study: Study) -> list[Adjustments]:
    """Those of the study, with the moves that it may be told of."""
    levers = []
    for name, row in study.rows.items():
        is_knob = name.endswith(_KNOBS) and not study.says_what_may_move
        reach = _FARTHEST * row.distribution.moments()[0]
        levers.append(
            replace(row.adjustments, may_lower=reach, may_raise=reach)
            if is_knob
            else row.adjustments
        )
    return levers


def moves_table(
    study: Study, assessor: YieldEstimator | None, today: YieldEstimate | None
) -> pd.DataFrame:
    """One row, or none if no move is worth a word. Its yield is checked like a plan's."""
    nothing = pd.DataFrame(columns=_COLUMNS)
    if not assessor or not today or study.says_what_may_move:
        return nothing
    options = DesignSpace(suggested_levers(study))
    planner = planner_near(assessor, options, today)
    trials = [options.nothing]
    for place in np.flatnonzero(options.is_move & (options.highest > 0)):
        trials += list(
            np.outer(np.linspace(0, 1, _TRIALS // 2 + 1)[1:], np.eye(len(options.nothing))[place])
        )
    yields = np.array(list(map(planner.yield_of, trials)))
    if 1 - yields.max() >= (1 - _WORTH_SAYING) * (1 - yields[0]):
        return nothing
    plan = options.plan(trials[yields.argmax()])
    reached = float(np.median(assessor.assess(plan, confidence=0.5).yields))
    if 1 - reached >= (1 - _WORTH_SAYING) * (1 - np.median(today.yields)):
        return nothing
    (k,) = np.flatnonzero(plan.shifts)
    mean = assessor.possible.middle.means[k]
    row = (list(study.rows)[k], plan.shifts[k] / mean, mean, mean + plan.shifts[k], reached)
    return pd.DataFrame([row], columns=_COLUMNS)
