"""The tables of the yield and the plan. docs/results.md describes them."""

import math
from collections.abc import Iterator

import numpy as np

from cellchaos.decision.answer import Answer, yield_estimator
from cellchaos.decision.capability import cp, cpk
from cellchaos.decision.inspection import Verdict
from cellchaos.decision.what_if import ROOM_LOSS, room
from cellchaos.decision.yield_estimate import WEIGHTED_CELLS, YieldEstimate
from cellchaos.line.best_estimate import best_estimate_cells, distributions_of
from cellchaos.line.validation import simulate_line
from cellchaos.study.direct import Simulated
from cellchaos.study.schema import (
    PER_MILLION,
    CostCurveRow,
    PassRateRow,
    PlanMetricRow,
    PlanRow,
    TestedYieldRow,
    YieldRow,
)

_SUMMARY_CELLS = 2**14


def yield_rows(answer: Answer) -> Iterator[YieldRow]:
    study = answer.study
    posterior = answer.posterior
    specs = list(study.specs)
    places = posterior.surrogate.places(specs)
    is_trusted = bool(posterior.validation.is_trusted[places].all())
    check = posterior.validation.cells.only(places)
    yield _yield_row(answer, answer.today, "today", 0.0, check, is_trusted)
    if answer.allocation:
        planned = answer.allocation.estimate
        cost = answer.space.cost(answer.allocation.settings)
        simulated, added = simulate_line(study, specs, answer.best_estimate, planned.plan)
        yield _yield_row(answer, planned, "planned", cost, simulated.plus(added), is_trusted)


def _yield_row(
    answer: Answer,
    estimate: YieldEstimate,
    case: str,
    cost: float,
    check: Simulated,
    is_trusted: bool,
) -> YieldRow:
    target = answer.study.config.target_yield
    verdicts = answer.estimator.inspection.verdicts(check.values, check.is_infeasible)
    good_rejected, bad_passed = _misjudged(answer, estimate)
    low, high = estimate.intervals[:, 0]
    return YieldRow(
        case=case,
        predicted=estimate.predicted,
        low=low,
        high=high,
        simulated=np.mean((verdicts == Verdict.PASSES).all(axis=1)),
        cost=cost,
        samples=len(verdicts),
        failed=int(np.count_nonzero(np.isnan(check.values).any(axis=1))),
        ppm=PER_MILLION * (1 - estimate.predicted),
        chance=estimate.chance(target) if target else math.nan,
        cannot_finish=estimate.outcomes.share_with(Verdict.CANNOT_FINISH)[0],
        good_rejected=good_rejected,
        bad_passed=bad_passed,
        by_simulation=not is_trusted,
        ppm_defects=PER_MILLION * estimate.outcomes.share_with(Verdict.DEFECT)[0],
    )


def _misjudged(answer: Answer, estimate: YieldEstimate) -> tuple[float, float]:
    """Through the gauges' errors: the shares that are good and rejected, and bad and passed."""
    if not estimate.typical.gauge.any():
        return math.nan, math.nan
    inspection = answer.estimator.inspection
    cells = answer.estimator.cells(estimate.typical, estimate.plan, WEIGHTED_CELLS)
    values, feasibility = inspection.predict(cells, estimate.plan)
    is_rejected, is_bad = (
        inspection.verdicts(each, feasibility < 0).any(axis=1)
        for each in (values, values - cells.gauge_errors)
    )
    weights = cells.weights * answer.estimator.defects.pass_rates[0]
    return weights @ (is_rejected & ~is_bad), weights @ (is_bad & ~is_rejected)


def pass_rate_rows(answer: Answer) -> Iterator[PassRateRow]:
    outcomes = answer.today.outcomes
    estimator = answer.estimator
    failing = 1 - outcomes.pass_rates
    cells = estimator.cells(answer.best_estimate, answer.final_plan, WEIGHTED_CELLS)
    loss = ROOM_LOSS / estimator.defects.pass_rates[0]
    for k, metric in enumerate(answer.study.specs):
        own = 1 + k
        shift = room(estimator.inspection, cells, answer.final_plan, k, loss)
        low, high = answer.today.intervals[:, own]
        yield PassRateRow(
            metric=metric,
            pass_rate=outcomes.pass_rates[own],
            pass_rate_low=low,
            pass_rate_high=high,
            share_of_failures=failing[own] / failing[0] if failing[0] else 0.0,
            fails_alone=outcomes.fails_alone[k],
            ppm_below=PER_MILLION * outcomes.share_with(Verdict.BELOW)[own],
            ppm_above=PER_MILLION * outcomes.share_with(Verdict.ABOVE)[own],
            cannot_finish=outcomes.share_with(Verdict.CANNOT_FINISH)[own],
            room=abs(shift),
            room_sign=np.sign(shift),
            ppm_defects=PER_MILLION * outcomes.share_with(Verdict.DEFECT)[own],
        )


def cost_curve_rows(answer: Answer) -> Iterator[CostCurveRow]:
    return (CostCurveRow(*point) for point in answer.cost_curve)


def plan_rows(answer: Answer) -> Iterator[PlanRow]:
    study = answer.study
    if not answer.allocation:
        return
    line = answer.best_estimate
    plan = answer.final_plan
    costs = answer.space.costs(answer.allocation.settings)
    for k, (name, row) in enumerate(study.rows.items()):
        mean, given = row.distribution.moments()
        tolerance = row.tolerance
        if study.config.end_of_line:  # as it was learned
            mean = line.means[0, k]
            tolerance *= line.stds[0, k] / given
        yield PlanRow(
            input=name,
            factor=plan.factors[k],
            tolerance=tolerance,
            new_tolerance=plan.factors[k] * tolerance,
            unit=row.tolerance_unit.name,
            cost=costs[k],
            shift=plan.shifts[k] / mean if plan.shifts[k] else 0.0,
            mean=mean,
            new_mean=mean + plan.shifts[k],
        )


def plan_metric_rows(answer: Answer) -> Iterator[PlanMetricRow]:
    study = answer.study
    posterior = answer.posterior
    if not answer.allocation or not study.config.target_yield:
        return
    places = posterior.surrogate.places(list(study.specs))
    cells = best_estimate_cells(study, answer.best_estimate, _SUMMARY_CELLS)
    today, planned, tightest = (
        distributions_of(answer.estimator.inspection.predict(cells, plan)[0])
        for plan in (answer.today.plan, answer.final_plan, answer.allocation.tightest)
    )
    at_any_cost = answer.estimator.estimate(answer.allocation.tightest, simulates=False)
    chances = np.mean(at_any_cost.line_rates >= study.config.target_yield, axis=0)
    for k, (metric, spec) in enumerate(study.specs.items()):
        # As changes of today's figures, so that what the plan leaves alone stays as it is.
        offset = posterior.distributions.means[places[k]] - today.means[k]
        scale = posterior.distributions.stds[places[k]] / (today.stds[k] or 1)
        mean = planned.means[k] + offset
        std = planned.stds[k] * scale
        yield PlanMetricRow(
            metric=metric,
            mean=mean,
            std=std,
            pass_rate=answer.allocation.estimate.outcomes.pass_rates[1 + k],
            cpk=cpk(mean, std, spec.limits),
            utmost_mean=tightest.means[k] + offset,
            utmost_pass_rate=at_any_cost.outcomes.pass_rates[1 + k],
            cp=cp(std, spec.limits),
            utmost_chance=chances[1 + k],
        )


def tested_yield_rows(answer: Answer) -> Iterator[TestedYieldRow]:
    """The share that passed in the table, beside the prediction for the specs that it tests."""
    study = answer.study
    posterior = answer.posterior
    measured = posterior.measured
    specs = [metric for metric in study.specs if metric in measured.metrics]
    values = measured.values[:, list(map(measured.metrics.index, specs))]
    values = values[np.isfinite(values).all(axis=1)]
    if not values.size:
        return
    estimator = answer.estimator
    estimate = answer.today
    if len(specs) < len(study.specs):
        estimator = yield_estimator(study, posterior, specs)
        estimate = estimator.estimate(answer.today.plan)
    verdicts = estimator.inspection.verdicts(values, np.isnan(values))
    # Fewer specs cannot reject more cells, though two estimates may say so by chance.
    predicted = max(estimate.predicted, answer.today.predicted)
    low, high = estimate.intervals[:, 0]
    passed = np.mean((verdicts == Verdict.PASSES).all(axis=1))
    yield TestedYieldRow(len(values), passed, predicted, low, max(high, predicted))
