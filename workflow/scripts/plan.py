"""Find the yield, the plan and the business case."""

from collections.abc import Callable, Iterable
from typing import Any

from cellchaos.config.definition import Study
from cellchaos.decision import business_case, by_rate, metric_tables, plan_tables, yield_tables
from cellchaos.decision.answer import Answer, answer
from cellchaos.decision.moves import move_rows
from cellchaos.decision.next_tests import next_test_rows
from cellchaos.decision.results import Results
from cellchaos.decision.signal_costs import signal_cost_rows
from cellchaos.decision.sliders import Sliders
from cellchaos.decision.uncertainty_budget import budget_rows
from cellchaos.line.line_tables import measured_rows
from cellchaos.line.lines import Plan
from cellchaos.line.stored import StoredLine
from cellchaos.snakemake_support.job import run_job, write_tables
from cellchaos.study import schema
from cellchaos.study.record_files import write_record
from cellchaos.study.row_files import as_frame, write_rows


def write_answer(study: Study, found: Answer | None) -> None:
    """Without specs, these tables have only their headings."""
    makers: dict[type[schema.Row], Callable[[Answer], Iterable[schema.Row]]] = {
        schema.YieldRow: yield_tables.yield_rows,
        schema.PlanRow: plan_tables.plan_rows,
        schema.CasePlanRow: plan_tables.case_plan_rows,
        schema.PlanMetricRow: plan_tables.plan_metric_rows,
        schema.CostCurveRow: plan_tables.cost_curve_rows,
        schema.BusinessCaseRow: business_case.business_case_rows,
        schema.MarginRow: business_case.margin_rows,
        schema.NextTestRow: next_test_rows,
        schema.TestedYieldRow: yield_tables.tested_yield_rows,
        schema.UncertaintyRow: budget_rows,
        schema.MoveRow: move_rows,
    }
    for kind, make in makers.items():
        write_rows(study.folder, kind, make(found) if found else [])


@run_job
def main(job: Any, study: Study) -> None:
    posterior = Results(study).posterior
    found = answer(study, posterior) if study.specs else None
    write_answer(study, found)
    pass_rates = list(yield_tables.pass_rate_rows(found)) if found else []
    unverified = found.unverified if found else []
    metrics = list(metric_tables.metric_rows(study, posterior, pass_rates, unverified))
    what_if = found.what_if if found else None
    halvings = list(metric_tables.halving_rows(study, posterior, metrics, what_if))
    write_rows(study.folder, schema.PassRateRow, pass_rates)
    write_rows(study.folder, schema.MetricRow, metrics)
    write_rows(study.folder, schema.HalvingRow, halvings)
    write_rows(study.folder, schema.MeasuredRow, measured_rows(study, posterior))
    write_rows(study.folder, schema.SignalCostRow, signal_cost_rows(study, posterior))
    write_tables(
        job,
        capacity=by_rate.capacity_view(study, as_frame(schema.MetricRow, metrics)),
        tolerances=by_rate.tolerances_view(study, as_frame(schema.HalvingRow, halvings)),
    )
    plan = found.final_plan if found else Plan.nothing(len(study.inputs))
    is_trusted = posterior.validation.is_trusted
    line = StoredLine(posterior.best_estimate, plan, posterior.surrogate, is_trusted)
    write_record(job.output.line, line)
    if what_if:
        write_record(job.output.sliders, Sliders.of(study, what_if))
