"""Why no plan reaches the target, or none reaches it surely enough."""

import math

from cellchaos.decision.design_space import TIGHTEST
from cellchaos.decision.results import Results
from cellchaos.report.sentences import tested_findings
from cellchaos.report.sentences.wording import (
    PER_MILLION,
    in_unit,
    limits_text,
    small_share,
    with_unit,
)
from cellchaos.sheets.labels import input_phrase, listed
from cellchaos.study.schema import MoveRow, PlanMetricRow

_DRIVER = 0.02  # of a metric's variance
_MOST_NAMED = 3
_MOSTLY = 0.5


def obstacle(results: Results) -> str:
    """The end of a sentence, and what to do."""
    specs = results.study.specs
    rows = sorted(results.planned_specs.values(), key=lambda row: row.utmost_pass_rate)
    change = "" if results.rows(MoveRow) else " Change the design or the spec."
    for row in rows:
        spec = specs[row.metric]
        if not spec.low <= row.utmost_mean <= spec.high:
            return f"{_mean(results, row)} lies outside its spec ({limits_text(spec)}).{change}"

    _, planned = results.yields
    if planned.ppm_defects > _MOSTLY * planned.ppm:
        metrics = listed(row.metric for row in results.specs if row.ppm_defects)
        return (
            f"{small_share(planned.ppm_defects / PER_MILLION)} of all cells fail as defects in "
            f"{metrics}, which no tolerance cures. Find their cause."
        )
    worst = rows[0]
    metric = worst.metric
    cause = tested_findings.irreducible(results, metric)
    if cause:
        return (
            f"at any cost, {small_share(1 - worst.utmost_pass_rate)} of cells still fail {metric}, "
            f"through {cause}. No tolerance cures that."
        )
    if planned.cannot_finish > _MOSTLY * (1 - planned.predicted):
        return f"too many cells cannot finish the test that gives {metric}.{change}"
    unpriced = [
        input_phrase(row.input)
        for row in results.ranking_of(metric)
        if row.total > _DRIVER
        and math.isnan(results.study.rows[row.input].adjustments.cost_to_halve)
    ]
    if unpriced:
        names = listed(unpriced[:_MOST_NAMED])
        change += f" A `cost_to_halve` for {names} would let the plan use that."
    return (
        f"{_mean(results, worst)} is too near its limit ({limits_text(specs[metric])}), even with "
        f"each tolerance that has a cost at {TIGHTEST:.0%} of today's.{change}"
    )


def _mean(results: Results, row: PlanMetricRow) -> str:
    unit = results.study.specs[row.metric].unit
    value, _ = in_unit(unit, [row.utmost_mean], row.std)
    today, _ = in_unit(unit, [results.metrics[row.metric].mean], row.std)
    when = "" if value == today else " at best"
    return f"the mean of {row.metric}, {with_unit(value, unit.name)}{when},"


def uncertain_spec(results: Results) -> str:
    """The end of a sentence on a confidence that is out of reach, and what to do."""
    worst = min(results.planned_specs.values(), key=lambda row: row.utmost_chance)
    if worst.utmost_chance == 1:
        return "several specs together leave too little room. Narrow the largest unknown first."
    text = (
        f"on {1 - worst.utmost_chance:.0%} of the possible lines {worst.metric} alone misses the "
        "target, whatever is spent."
    )
    if results.measured and worst.metric not in results.measured:
        return f"{text} The line does not measure it: narrow that unknown first."
    return f"{text} Narrow what is unknown of it first."
