"""The answer in plain words: the yield, the spec that costs most cells, and the plan."""

from typing import NamedTuple

from cellchaos.decision.results import Results
from cellchaos.report.sentences.changes import changes, move
from cellchaos.report.sentences.obstacles import obstacle, uncertain_spec
from cellchaos.report.sentences.wording import (
    HIGH_YIELD,
    PER_MILLION,
    SHOWN_SHARE,
    failing_ppm,
    limits_text,
    money,
    passing,
    percent,
    sentence,
    short_of,
    small_share,
)
from cellchaos.sheets.labels import input_label, listed
from cellchaos.study.schema import MoveRow, TestedYieldRow, YieldRow


class Card(NamedTuple):
    title: str
    figure: str
    text: str
    steps: str = ""  # which the page shows as a table


def verdict(results: Results) -> list[Card]:
    if not results.study.specs:
        return []
    cards = [_today(results), _worst_spec(results)]
    if results.config.target_yield:
        cards.append(_plan(results, results.config.target_yield))
    return cards


def _interval(row: YieldRow) -> str:
    if row.predicted <= HIGH_YIELD:
        return f"(95% interval: {passing(row.low)} to {passing(row.high)})"
    return (
        f"({failing_ppm(row.predicted)} ppm fail; 95% interval: {failing_ppm(row.high)} to "
        f"{failing_ppm(row.low)} ppm)"
    )


def _today(results: Results) -> Card:
    row = results.yields[0]
    text = f"{passing(row.predicted)} of cells pass all specs {_interval(row)}."
    if row.cannot_finish >= SHOWN_SHARE:
        text += f" {percent(row.cannot_finish)} fail because they cannot finish a test."
    for tested in results.rows(TestedYieldRow):
        has_gaps = tested.cells < len(results.posterior.measured.values)
        cells = f"{tested.cells:,} {'fully ' if has_gaps else ''}tested cells"
        text += f" Of your {cells}, {passing(tested.passed)} pass the specs that the line tests."
    return Card("Yield today", passing(row.predicted), text)


def _worst_spec(results: Results) -> Card:
    worst = results.specs[0]
    title = "The spec that costs most cells"
    if failing_ppm(worst.pass_rate) == "0":
        return Card(title, "None", "No spec rejects one cell in a million.")
    failing = f"{percent(1 - worst.pass_rate)} of cells"
    if worst.pass_rate > HIGH_YIELD:
        failing = f"{failing_ppm(worst.pass_rate)} cells in a million"
    return Card(
        title,
        input_label(worst.metric.rpartition(".")[2]),
        f"{failing} fail {worst.metric} ({limits_text(results.study.specs[worst.metric])}), which "
        f"is {percent(worst.share_of_failures)} of all that fail.",
    )


def _plan(results: Results, target: float) -> Card:
    today, planned = results.yields
    confidence = results.config.confidence
    goal = f"{100 * target:g}%"
    title = f"The plan for {goal}"
    steps = changes(results)
    is_reached = planned.predicted >= target
    is_sure_enough = not confidence or planned.chance >= confidence
    if is_reached and is_sure_enough and not steps:
        text = f"The target of {goal} is met already, so no tolerance needs tightening."
        if today.low < target:
            text += " But the interval reaches below it."
        return Card(title, "Met already", text)

    todo = sentence(listed(step.phrase for step in steps)) if steps else ""
    cost = money(abs(planned.cost), results.study.currency)
    price = f"saves {cost}" if planned.cost < 0 else f"costs {cost}"
    reached = passing(planned.predicted) if is_reached else short_of(planned.predicted, target)
    outcome = f"{price} and gives a yield of {reached} {_interval(planned)}."
    means = "plan" if results.study.says_what_may_move else "tightening"
    if not is_reached:
        text = f"No {means} reaches the target of {goal}: {obstacle(results)}"
        if steps:
            text += f" The nearest plan {outcome}"
        return Card(title, "Out of reach", text + _hint(results), todo)

    if planned.cost < 0:
        terms = f"with a saving of {cost}"
    elif planned.cost > 0:
        terms = f"at a cost of {cost}"
    else:
        terms = "at no cost"
    chance = _chance(results, planned, goal)
    if not is_sure_enough:
        text = f"The surest plan found {outcome}" if steps else f"Today's yield is {reached}."
        text += f"{chance} That falls short of the {100 * (confidence or 0):g}% that you ask for, "
        text += f"because {uncertain_spec(results)}"
        return Card(title, f"{reached} {terms}, but not sure enough", text, todo)

    # A search on a poor fit finds a plan that holds, and maybe not the cheapest.
    found = "best plan found" if planned.by_simulation else "cheapest plan"
    text = f"The {found} for {goal} {outcome}{chance}{_hint(results)}"
    prices = {row.adjustments.cost_to_halve for row in results.study.rows.values()}
    if planned.cost and prices == {1}:
        text += " Each halving is taken to cost 1: give your own in the column `cost_to_halve`."
    return Card(title, f"{reached} {terms}", text, todo)


def _chance(results: Results, planned: YieldRow, goal: str) -> str:
    if not results.posterior.sources and not results.config.confidence:
        return ""
    return f" The chance that it reaches {goal} on your line is {int(100 * planned.chance)}%."


def _hint(results: Results) -> str:
    for row in results.rows(MoveRow):
        phrase = move(results.study.rows[row.input], row).phrase
        return (
            f" If you can {phrase}, {passing(row.yield_)} pass with no tightening. Allow that in "
            "the column `may_move`."
        )
    return ""


def last_checks(results: Results) -> list[str]:
    """On random cells that have had no say in the yields."""
    texts = []
    for row in results.yields if changes(results) else results.yields[:1]:
        which = "today's yield" if row.case == "today" else "the plan"
        line = " of the best-estimate line" if results.posterior.sources else ""
        text = (
            f"As a check of {which}, {row.samples:,} more random cells{line} were simulated, and "
            f"{round(row.simulated * row.samples):,} of them pass."
        )
        if row.ppm_defects:
            defects = small_share(row.ppm_defects / PER_MILLION)
            text += f" The {defects} that fail as defects are not among them."
        texts.append(text)
    return texts
