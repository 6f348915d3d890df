"""The yield today and under the plan, and the tables that tell of both."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.decision import capability
from cellchaos.decision.allocation import Found, cost_curve, find_plan
from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.importance_sampling import ImportanceSampler
from cellchaos.decision.moves import moves_table, suggested_levers
from cellchaos.decision.uncertainty_budget import doubts_table
from cellchaos.decision.yield_estimate import YieldEstimate, YieldEstimator
from cellchaos.line.inference import Posterior
from cellchaos.line.line_tables import INTERVAL
from cellchaos.line.lines import Plan
from cellchaos.line.metric_surrogate import fit_to
from cellchaos.line.posterior_lines import failing_specs
from cellchaos.study.direct import Simulated, simulate_metrics
from cellchaos.study.simulated import simulated_in

MEDIAN = 0.5
_SUMMARY_CELLS = 2**14
_COLUMNS = {
    "yield": (
        *("case", "predicted", "low", "high", "simulated", "cost", "samples", "failed", "ppm"),
        *("chance", "cannot_finish", "good_rejected", "bad_passed", "by_simulation"),
    ),
    "plan": (
        "input",
        "factor",
        "tolerance",
        "new_tolerance",
        "unit",
        "cost",
        "shift",
        "mean",
        "new_mean",
    ),
    "plan_curve": ("cost", "yield"),
    "plan_metrics": (
        *("metric", "mean", "std", "pass_rate", "cpk", "utmost_mean", "utmost_pass_rate", "cp"),
    ),
    "pass_rates": ("metric", *capability.COLUMNS),
    "doubts": ("source", "width", "cure", "width_planned", "input"),
    "tested_yield": ("cells", "passed", "predicted", "low", "high"),
}


def plan_reach(study: Study) -> tuple[Plan, Plan]:
    """The least and the most that this study's plan, or its advice, may do."""
    nothing = Plan.nothing(len(study.inputs))
    return (
        DesignSpace(suggested_levers(study)).reach
        if study.config.target_yield
        else (nothing, nothing)
    )


def yield_tables(
    study: Study, drawn: Posterior, validation: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], Plan]:
    """Without specs all tables are empty, and without a target those of the plan."""
    tables = {name: pd.DataFrame(columns=columns) for name, columns in _COLUMNS.items()}
    tables["moves"] = moves_table(study, None, None)
    nothing = Plan.nothing(len(study.inputs))
    if not study.specs:
        return tables, nothing
    assessor = _assessor(study, drawn, list(study.specs))
    today = assessor.assess(nothing, confidence=MEDIAN)
    cases = [
        _case(study, assessor, "today", today, 0.0, _simulated_today(study, drawn, validation))
    ]
    planned = None
    if study.config.target_yield:
        if np.median(today.yields) < study.config.target_yield:
            tables["moves"] = moves_table(study, assessor, today)
        options = DesignSpace([row.adjustments for row in study.rows.values()])
        found = find_plan(assessor, options, today, study.config.target_yield)
        planned = found.assessment
        fresh = _fresh_cells(study, drawn, planned.plan)
        cases.append(
            _case(study, assessor, "planned", planned, options.cost(found.settings), fresh)
        )
        tables |= _plan_tables(study, assessor, options, found, today)
    tables["yield"] = pd.DataFrame(cases, columns=_COLUMNS["yield"])
    tables["pass_rates"] = capability.specs_table(assessor.judge, today, planned or today)
    tables["doubts"] = doubts_table(drawn.possible.doubts, today, planned)
    if drawn.learned:
        tables["tested_yield"] = _tested_yield(study, drawn, today)
    return tables, planned.plan if planned else nothing


def _assessor(study: Study, drawn: Posterior, metrics: list[str]) -> YieldEstimator:
    limits = np.transpose([study.specs[metric].limits for metric in metrics])
    judge = ImportanceSampler(
        drawn.response, metrics, limits, drawn.possible.middle.causes, study.random("cells")
    )
    simulate = partial(simulate_metrics, study, metrics)
    return YieldEstimator(
        judge,
        drawn.possible,
        simulate,
        partial(fit_to, study, metrics),
        study.config.confidence or MEDIAN,
        study.config.seed,
    )


def _simulated_today(study: Study, drawn: Posterior, validation: pd.DataFrame) -> Simulated:
    if drawn.learned:  # the validation samples are of the guessed spreads
        return _fresh_cells(study, drawn, Plan.nothing(len(study.inputs)))
    return simulated_in(validation, list(study.specs))


def _fresh_cells(study: Study, drawn: Posterior, plan: Plan) -> Simulated:
    """Plain random cells of the middle line, which have had no say in the plan."""
    line = drawn.possible.middle
    causes = study.random("plan").standard_normal((study.config.validation_samples, line.causes))
    cells = line.cells(causes, list(map(drawn.response.metrics.index, study.specs)))
    values, unable = simulate_metrics(study, list(study.specs), cells.inputs(plan))
    return Simulated(values + cells.added + cells.gauge_errors, unable)


def _case(
    study: Study,
    assessor: YieldEstimator,
    case: str,
    assessment: YieldEstimate,
    cost: float,
    simulated: Simulated,
) -> dict[str, object]:
    judge = assessor.judge
    checked = assessment.checked
    assert checked
    predicted = float(np.median(assessment.yields))
    low, high = np.quantile(assessment.yields, INTERVAL)
    target = study.config.target_yield
    passes = judge.passes(checked.values, checked.is_able)[:, 0]
    is_good = judge.passes(checked.values - checked.gauge_errors, checked.is_able)[:, 0]
    intact = 1 - assessor.possible.middle.defects[0]
    has_gauge = checked.gauge_errors.any()
    return {
        "case": case,
        "predicted": predicted,
        "low": low,
        "high": high,
        "simulated": intact * judge.passes(simulated.values, ~simulated.unable)[:, 0].mean(),
        "cost": cost,
        "samples": len(simulated.values),
        "failed": np.count_nonzero(np.isnan(simulated.values).any(axis=1)),
        "ppm": capability.PER_MILLION * (1 - predicted),
        "chance": np.mean(assessment.yields >= target) if target else math.nan,
        "cannot_finish": capability.share(checked, np.asarray(~checked.is_able.all(axis=1))),
        "good_rejected": capability.share(checked, is_good & ~passes) if has_gauge else math.nan,
        "bad_passed": capability.share(checked, passes & ~is_good) if has_gauge else math.nan,
        "by_simulation": bool(judge.response.is_distrusted.any()),
    }


def _plan_tables(
    study: Study, assessor: YieldEstimator, options: DesignSpace, found: Found, today: YieldEstimate
) -> dict[str, pd.DataFrame]:
    assert study.config.target_yield
    middle = assessor.possible.middle
    plan = found.assessment.plan
    steps = []
    for k, (name, row) in enumerate(study.rows.items()):
        mean, given = row.distribution.moments()
        tolerance = row.tolerance
        if study.config.end_of_line:  # as it was learned
            mean = middle.means[k]
            tolerance *= middle.stds[k] / given
        steps.append(
            {
                "input": name,
                "factor": plan.factors[k],
                "tolerance": tolerance,
                "new_tolerance": plan.factors[k] * tolerance,
                "unit": row.tolerance_unit.name,
                "cost": options.costs(found.settings)[k],
                "shift": plan.shifts[k] / mean if plan.shifts[k] else 0.0,
                "mean": mean,
                "new_mean": mean + plan.shifts[k],
            }
        )
    level = float(np.quantile(today.yields, 1 - (study.config.confidence or MEDIAN)))
    curve = cost_curve(found, options, level, study.config.target_yield)
    return {
        "plan": pd.DataFrame(steps, columns=_COLUMNS["plan"]),
        "plan_curve": pd.DataFrame(curve, columns=_COLUMNS["plan_curve"]),
        "plan_metrics": _plan_metrics(
            study, assessor, found.assessment, options.plan(found.planner.max_yield)
        ),
    }


def _plan_metrics(
    study: Study, assessor: YieldEstimator, planned: YieldEstimate, max_yield: Plan
) -> pd.DataFrame:
    judge = assessor.judge
    middle = assessor.possible.middle
    cells = judge.cells(middle, planned.plan, _SUMMARY_CELLS)
    values, _ = judge.predict(cells, planned.plan)
    weights = cells.weights
    if judge.response.is_distrusted.any() and planned.checked:
        is_finite = np.isfinite(planned.checked.values).all(axis=1)
        values = planned.checked.values[is_finite]
        weights = planned.checked.weights[is_finite]
    means = np.average(values, axis=0, weights=weights)
    stds = np.sqrt(np.average((values - means) ** 2, axis=0, weights=weights))
    stds[stds < 1e-10 * np.abs(means)] = 0
    limits = [spec.limits for spec in study.specs.values()]
    table = {
        "metric": list(study.specs),
        "mean": means,
        "std": stds,
        "pass_rate": np.median(planned.rates[:, 1:], axis=0),
        "cpk": list(map(capability.capability, means, stds, limits)),
        "utmost_mean": cells.weights @ judge.predict(cells, max_yield)[0],
        "utmost_pass_rate": judge.pass_rates(cells, max_yield)[1:] * (1 - middle.defects[1:]),
        "cp": list(map(capability.potential, stds, limits)),
    }
    return pd.DataFrame(table)


def _tested_yield(study: Study, drawn: Posterior, today: YieldEstimate) -> pd.DataFrame:
    """The share that passed in the table, beside the prediction for the specs that it tests."""
    assert drawn.learned
    tested = drawn.learned.tested
    places = [k for k, metric in enumerate(study.specs) if metric in tested.metrics]
    metrics = [list(study.specs)[k] for k in places]
    is_complete = np.isfinite(tested.values[:, list(map(tested.metrics.index, metrics))]).all(
        axis=1
    )
    if not metrics or not is_complete.any():
        return pd.DataFrame(columns=_COLUMNS["tested_yield"])
    yields = today.yields
    if len(metrics) < len(study.specs):
        kept = [0, *(1 + k for k in places)]
        lines = [replace(line, defects=line.defects[kept]) for line in drawn.possible.lines]
        narrowed = drawn._replace(possible=drawn.possible._replace(lines=lines))
        yields = _assessor(study, narrowed, metrics).assess(today.plan, confidence=MEDIAN).yields
    passed = 1 - failing_specs(study, tested)[is_complete].any(axis=1).mean()
    row = (np.count_nonzero(is_complete), passed, np.median(yields), *np.quantile(yields, INTERVAL))
    return pd.DataFrame([row], columns=_COLUMNS["tested_yield"])
