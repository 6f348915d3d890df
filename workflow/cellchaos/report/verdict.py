"""The answer in plain words: the yield, the spec that costs most cells, and the plan."""

from typing import NamedTuple

from cellchaos.decision.planning import TIGHTEST
from cellchaos.report.wording import (
    amount,
    in_unit,
    input_label,
    input_phrase,
    limits_text,
    listed,
    percent,
)
from cellchaos.study.tables import Tables


class Card(NamedTuple):
    title: str
    figure: str
    text: str
    steps: str = ""  # which the page shows as a table


def verdict(tables: Tables) -> list[Card]:
    if not tables.study.specs:
        return []
    cards = [_today(tables), _worst_spec(tables)]
    return [*cards, _plan(tables, target)] if (target := tables.config.target_yield) else cards


def _checked(tables: Tables, case: str) -> str:
    row = tables("yield", case=case).iloc[0]
    return (
        f"(95% interval: {percent(row['low'])} to {percent(row['high'])}). Of {row['samples']:,} "
        f"{'freshly ' * (case == 'planned')}simulated cells, {percent(row['simulated'])} pass."
    )


def _today(tables: Tables) -> Card:
    share = percent(tables("yield", case="today")["predicted"].item())
    return Card(
        "Yield today", share, f"{share} of cells pass all specs {_checked(tables, 'today')}"
    )


def _worst_spec(tables: Tables) -> Card:
    worst = tables("metrics").nsmallest(1, "pass_rate").iloc[0]
    title, metric = "The spec that costs most cells", worst["metric"]
    if worst["pass_rate"] == 1:
        return Card(title, "None", "No spec rejects any of the virtual cells.")
    return Card(
        title,
        input_label(metric.rpartition(".")[2]),
        f"{percent(1 - worst['pass_rate'])} of cells fail {metric} "
        f"({limits_text(tables.study.specs[metric])}), which is "
        f"{percent(worst['share_of_failures'])} "
        f"of all that fail. Its Cpk is {worst['cpk']:.2f}.",
    )


def _plan(tables: Tables, target: float) -> Card:
    today, planned = tables("yield").itertuples()
    goal, steps = f"{100 * target:g}%", tables("plan").query("factor < 1").fillna("")
    title = f"The plan for {goal}"
    if today.predicted >= target:
        unsure = " But the interval reaches below it." * (today.low < target)
        return Card(
            title,
            "Met already",
            f"The target of {goal} is met already, so no tolerance needs tightening.{unsure}",
        )
    changes = [
        f"{input_phrase(row.input)} from ±{amount(row.tolerance)} "
        f"to ±{amount(row.new_tolerance)} {row.unit}".rstrip()
        for row in steps.sort_values("cost", ascending=False).itertuples()
    ]
    todo, reached = f"Tighten {listed(changes)}." if changes else "", planned.predicted >= target
    outcome = (
        f"costs {amount(planned.cost)} and gives a yield of {percent(planned.predicted)} "
        f"{_checked(tables, 'planned')}"
    )
    if all(row.cost_to_halve == 1 for row in tables.study.rows.values()):
        outcome += " Each halving is taken to cost 1: give your own in the column cost_to_halve."
    if reached:
        figure = f"{percent(planned.predicted)} at a cost of {amount(planned.cost)}"
        return Card(title, figure, f"The cheapest plan for {goal} {outcome}", todo)
    text = f"No tightening reaches the target of {goal}: {_obstacle(tables)}"
    return Card(title, "Out of reach", text + f" The nearest plan {outcome}" * bool(changes), todo)


def _obstacle(tables: Tables) -> str:
    study, rows = tables.study, tables("plan_metrics")
    rows = rows.sort_values("utmost_pass_rate").merge(
        tables("metrics")[["metric", "std"]], on="metric", suffixes=("_planned", "")
    )
    outside = [
        not study.specs[r.metric].low <= r.utmost_mean <= study.specs[r.metric].high
        for r in rows.itertuples()
    ]
    worst = (rows[outside] if any(outside) else rows).iloc[0]
    spec = study.specs[worst["metric"]]
    value, _ = in_unit(spec.unit, [worst["utmost_mean"]], worst["std"])
    mean = f"the mean of {worst['metric']}, {value} {spec.unit.name},"
    if any(outside):
        return f"{mean} lies outside its spec ({limits_text(spec)}). Change the design or the spec."
    drivers = tables("metric_ranking", metric=worst["metric"]).query("total > 0.02")["input"]
    fixed = [input_phrase(name) for name in drivers if not study.rows[name].cost_to_halve >= 0]
    cure = f", or give a cost_to_halve for {listed(fixed[:3])}" if fixed else ""
    return (
        f"{mean} is too near its limit ({limits_text(spec)}), even with each tolerance that "
        f"has a cost at {TIGHTEST:.0%} of today's. Change the design or the spec{cure}."
    )
