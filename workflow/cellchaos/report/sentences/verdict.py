"""The answer in plain words: the yield, the spec that costs most cells, and the plan."""

from typing import Any, NamedTuple

from cellchaos.decision.design_space import TIGHTEST
from cellchaos.line.lines import POSSIBLE_LINES
from cellchaos.report.sentences import tested_findings
from cellchaos.report.sentences.changes import changes, move
from cellchaos.report.sentences.wording import (
    HIGH_YIELD,
    failing_ppm,
    in_unit,
    limits_text,
    money,
    passing,
    percent,
    sentence,
    with_unit,
)
from cellchaos.sheets.labels import input_label, input_phrase, listed
from cellchaos.study.results import Tables

_SHOWN_SHARE = 0.0005  # of the cells: less would be written as 0.0%
_DRIVER = 0.02  # of a metric's variance
_MOST_NAMED = 3
_ONE_LINE = 1 / POSSIBLE_LINES


class Card(NamedTuple):
    title: str
    figure: str
    text: str
    steps: str = ""  # which the page shows as a table


def verdict(tables: Tables) -> list[Card]:
    if not tables.study.specs:
        return []
    cards = [_today(tables), _worst_spec(tables)]
    if tables.config.target_yield:
        cards.append(_plan(tables, tables.config.target_yield))
    return cards


def _case(tables: Tables, case: str) -> Any:
    (row,) = tables("yield", case=case).itertuples()
    return row


def _interval(row: Any) -> str:
    if row.predicted <= HIGH_YIELD:
        return f"(95% interval: {passing(row.low)} to {passing(row.high)})"
    return (
        f"({failing_ppm(row.predicted)} ppm fail; 95% interval: {failing_ppm(row.high)} to "
        f"{failing_ppm(row.low)} ppm)"
    )


def _today(tables: Tables) -> Card:
    row = _case(tables, "today")
    text = f"{passing(row.predicted)} of cells pass all specs {_interval(row)}."
    if row.cannot_finish >= _SHOWN_SHARE:
        text += f" {percent(row.cannot_finish)} fail because they cannot finish a test."
    for tested in tables("tested_yield").itertuples():
        text += (
            f" Of your {tested.cells:,} tested cells, {passing(tested.passed)} pass the specs "
            "that the line tests."
        )
    return Card("Yield today", passing(row.predicted), text)


def _worst_spec(tables: Tables) -> Card:
    worst = tables("metrics").nsmallest(1, "pass_rate").iloc[0]
    title = "The spec that costs most cells"
    metric = worst["metric"]
    if failing_ppm(worst["pass_rate"]) == "0":
        return Card(title, "None", "No spec rejects one cell in a million.")
    failing = f"{percent(1 - worst['pass_rate'])} of cells"
    if worst["pass_rate"] > HIGH_YIELD:
        failing = f"{failing_ppm(worst['pass_rate'])} cells in a million"
    return Card(
        title,
        input_label(metric.rpartition(".")[2]),
        f"{failing} fail {metric} ({limits_text(tables.study.specs[metric])}), which is "
        f"{percent(worst['share_of_failures'])} of all that fail.",
    )


def _is_reached(tables: Tables, case: str) -> bool:
    row = _case(tables, case)
    if tables.config.confidence:
        # The level is a quantile between two lines, so one line may be missing from the count.
        return bool(row.chance >= tables.config.confidence - _ONE_LINE)
    return bool(row.predicted >= (tables.config.target_yield or 0))


def _plan(tables: Tables, target: float) -> Card:
    planned = _case(tables, "planned")
    goal = f"{100 * target:g}%"
    title = f"The plan for {goal}"
    steps = changes(tables)
    if _is_reached(tables, "today") and not steps:
        text = f"The target of {goal} is met already, so no tolerance needs tightening."
        if _case(tables, "today").low < target:
            text += " But the interval reaches below it."
        return Card(title, "Met already", text)

    todo = sentence(listed(step.phrase for step in steps)) if steps else ""
    cost = money(abs(planned.cost), tables.study.currency)
    price = f"saves {cost}" if planned.cost < 0 else f"costs {cost}"
    outcome = f"{price} and gives a yield of {passing(planned.predicted)} {_interval(planned)}."
    if not _is_reached(tables, "planned"):
        means = "plan" if tables.study.says_what_may_move else "tightening"
        text = f"No {means} reaches the target of {goal}: {_obstacle(tables)}"
        if steps:
            text += f" The nearest plan {outcome}"
        return Card(title, "Out of reach", text + _hint(tables), todo)

    # A search on a fit that is distrusted finds a plan that holds, and maybe not the cheapest.
    found = "best plan found" if planned.by_simulation else "cheapest plan"
    text = f"The {found} for {goal} {outcome}{_chance(tables, planned, goal)}{_hint(tables)}"
    if planned.cost and all(
        row.adjustments.cost_to_halve == 1 for row in tables.study.rows.values()
    ):
        text += " Each halving is taken to cost 1: give your own in the column `cost_to_halve`."
    if planned.cost < 0:
        terms = f"with a saving of {cost}"
    elif planned.cost > 0:
        terms = f"at a cost of {cost}"
    else:
        terms = "at no cost"
    return Card(title, f"{passing(planned.predicted)} {terms}", text, todo)


def _chance(tables: Tables, planned: Any, goal: str) -> str:
    if tables("doubts").shape[0] <= 1:  # nothing is unknown but the simulations' own error
        return ""
    return f" The chance that it reaches {goal} on your line is {planned.chance:.0%}."


def _hint(tables: Tables) -> str:
    if tables("moves").empty:
        return ""
    (step,) = tables("moves").itertuples()
    phrase = move(tables.study.rows[step.input], step).phrase
    reached = passing(tables("moves")["yield"].item())
    return (
        f" If you can {phrase}, {reached} pass with no tightening. Allow that in the column "
        "`may_move`."
    )


def _obstacle(tables: Tables) -> str:
    study = tables.study
    rows = tables("plan_metrics").sort_values("utmost_pass_rate")
    low, high = zip(*(study.specs[metric].limits for metric in rows["metric"]), strict=True)
    outside = rows[~rows["utmost_mean"].between(list(low), list(high))]
    worst = outside.iloc[0] if len(outside) else rows.iloc[0]
    metric = worst["metric"]
    spec = study.specs[metric]
    value, _ = in_unit(spec.unit, [worst["utmost_mean"]], worst["std"])
    mean = f"the mean of {metric}, {with_unit(value, spec.unit.name)},"
    change = "" if len(tables("moves")) else " Change the design or the spec."
    if len(outside):
        return f"{mean} lies outside its spec ({limits_text(spec)}).{change}"
    beyond_tolerances = tested_findings.obstacle(tables, metric)
    if beyond_tolerances:
        return beyond_tolerances
    if tables("metrics", metric=metric)["cannot_finish"].item() > 1 - worst["utmost_pass_rate"] > 0:
        return f"too many cells cannot finish the test that gives {metric}.{change}"
    ranking = tables("metric_ranking", metric=metric)
    drivers = ranking["input"][ranking["total"] > _DRIVER]
    fixed = [
        input_phrase(name)
        for name in drivers
        if not study.rows[name].adjustments.cost_to_halve >= 0
    ]
    if fixed:
        change += (
            f" A `cost_to_halve` for {listed(fixed[:_MOST_NAMED])} would let the plan use that."
        )
    return (
        f"{mean} is too near its limit ({limits_text(spec)}), even with each tolerance that "
        f"has a cost at {TIGHTEST:.0%} of today's.{change}"
    )
