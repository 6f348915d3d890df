"""What the plan changes on the line, in the user's own units."""

from collections.abc import Iterator
from typing import NamedTuple

from cellchaos.config.inputs import Input
from cellchaos.decision.results import Results
from cellchaos.report.sentences.wording import tolerance_text, value_text
from cellchaos.sheets.labels import input_phrase
from cellchaos.study.schema import MoveRow, PlanRow


class Change(NamedTuple):
    input: str
    verb: str
    today: str
    planned: str
    cost: float
    phrase: str


def changes(results: Results) -> list[Change]:
    """The moves first, and then the dearest."""
    found = [
        change
        for step in results.rows(PlanRow)
        for change in _of_input(results.study.rows[step.input], step)
    ]
    return sorted(found, key=lambda change: (change.verb not in ("Raise", "Lower"), -change.cost))


def _of_input(row: Input, step: PlanRow) -> Iterator[Change]:
    of_spread = 0.0
    if step.factor != 1:
        of_spread = row.adjustments.cost_to_halve * (1 / step.factor - 1)
        verb = "Tighten" if step.factor < 1 else "Widen"
        today = tolerance_text(row, step.tolerance)
        planned = tolerance_text(row, step.new_tolerance)
        phrase = f"{verb.lower()} {input_phrase(step.input)} from {today} to {planned}"
        yield Change(step.input, verb, today, planned, of_spread, phrase)
    if step.shift:
        cost = step.cost - of_spread if row.adjustments.cost_to_move else 0.0
        yield move(row, step, cost)


def move(row: Input, step: PlanRow | MoveRow, cost: float = 0.0) -> Change:
    verb = "Raise" if step.new_mean > step.mean else "Lower"
    today = value_text(row, step.mean)
    planned = value_text(row, step.new_mean)
    phrase = f"{verb.lower()} the mean {input_phrase(step.input)} by {abs(step.shift):.1%}"
    if step.input.endswith("loading") and not row.is_weight:  # which has no unit but itself
        today = "100%"
        planned = f"{1 + step.shift:.1%}"
    else:
        phrase += f" (from {today} to {planned})"
    return Change(step.input, verb, today, planned, cost, phrase)
