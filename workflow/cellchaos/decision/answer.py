"""The answer to a study's specs: the yield today, and the plan. Its tables are read off this."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.decision import what_if
from cellchaos.decision.allocation import Allocation, Allocator
from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.inspection import Inspection
from cellchaos.decision.what_if import WhatIf
from cellchaos.decision.yield_estimate import MEDIAN, YieldEstimate, YieldEstimator
from cellchaos.line.inference import Posterior
from cellchaos.line.lines import Lines, Plan
from cellchaos.line.wide_samples import wide_inputs
from cellchaos.study.direct import simulate_metrics

_CELLS_FOR_PRUNING = 512


@dataclass(frozen=True, eq=False)
class Answer:
    study: Study
    posterior: Posterior
    estimator: YieldEstimator
    best_estimate: Lines  # with the specs' metrics alone
    space: DesignSpace
    today: YieldEstimate
    allocation: Allocation | None
    cost_curve: list[tuple[float, float]]
    what_if: WhatIf

    @property
    def planned(self) -> YieldEstimate | None:
        return self.allocation.estimate if self.allocation else None

    @property
    def final_plan(self) -> Plan:
        return (self.planned or self.today).plan


def answer(study: Study, posterior: Posterior) -> Answer:
    specs = list(study.specs)
    estimator = yield_estimator(study, posterior, specs)
    space = DesignSpace([row.adjustments for row in study.rows.values()])
    today = estimator.estimate(Plan.nothing(len(study.inputs)))
    estimates = [today]
    allocation = None
    curve = []
    if study.config.target_yield:
        allocator = Allocator(estimator, space, study.config.target_yield)
        allocation = allocator.allocate(today, study.config.confidence or MEDIAN)
        curve = allocator.cost_curve(allocation, today)
        estimates.append(allocation.estimate)
    places = posterior.surrogate.places(specs)
    line = posterior.best_estimate.only(places)
    explorer = WhatIf(
        inspection=estimator.inspection,
        cells=estimator.cells(line, estimates[-1].plan, what_if.CELLS),
        defects=posterior.defects.only(places),
        plans=[estimate.plan for estimate in estimates],
        sound_rates=np.array([estimate.sound_rates for estimate in estimates]),
    )
    return Answer(study, posterior, estimator, line, space, today, allocation, curve, explorer)


def yield_estimator(study: Study, posterior: Posterior, specs: list[str]) -> YieldEstimator:
    places = posterior.surrogate.places(specs)
    surrogate = posterior.surrogate.only(specs).pruned_on(wide_inputs(study, _CELLS_FOR_PRUNING))
    errors = np.nan_to_num(posterior.validation.error_over_std) * posterior.distributions.stds
    return YieldEstimator(
        Inspection(surrogate, np.transpose([study.specs[metric].limits for metric in specs])),
        posterior.lines.only(places),
        posterior.defects.only(places),
        partial(simulate_metrics, study, specs),
        errors[places],
        study.config.seed,
    )
