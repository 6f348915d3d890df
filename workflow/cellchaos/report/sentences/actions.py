"""What to do next, in order: find the special causes, move the set points, invest, and verify."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from cellchaos.decision.results import Results
from cellchaos.report.sentences import business
from cellchaos.report.sentences.business import Option, saving_text
from cellchaos.report.sentences.not_verified import advice, measurement, narrowed
from cellchaos.report.sentences.special_causes import has_improved, last_change, special_causes
from cellchaos.report.sentences.verdict import falls_short, move_hint, plan_text
from cellchaos.report.sentences.wording import counted, duration, money, passing, sentence
from cellchaos.sheets.labels import input_phrase, listed
from cellchaos.study.schema import PER_MILLION, Case, HalvingRow, Status

_MOST_SIGNALS = 2
_MOST_TESTS = 2
_EVEN_ODDS = 0.5
_LEAST_BEYOND = 0.005  # of all cells
_MUCH_OF_FAILING = 0.15


class Action(NamedTuple):
    order: str
    reason: str


def actions(results: Results) -> list[Action]:
    options = business.changing_options(results)
    causes = list(_find_causes(results))
    if has_improved(results):
        text = (
            "The line no longer runs as the stable lots did, so no plan made from them holds. "
            f"Give the study a table of the cells from {last_change(results)} on."
        )
        return [*causes, Action("Then run the study again.", text), *_verify(results, [])]
    steps = [*_beyond_plans(results), *_change(results, options)]
    verifying = list(_verify(results, options))
    if any(narrowed(results, option.row.case) for option in options):
        return [*causes, *verifying, *steps]
    return [*causes, *_check_model(results, options), *steps, *verifying]


def _find_causes(results: Results) -> Iterator[Action]:
    causes = special_causes(results)
    for cause in causes[:_MOST_SIGNALS]:
        yield Action(cause.order, cause.text)
    others = causes[_MOST_SIGNALS:]
    if others:
        text = f"They show {counted(len(others), 'more signal')}"
        cost = sum(max(cause.cost.cost_per_year, 0) for cause in others)
        if cost > 0:
            text += f", at {money(cost, results.study.currency)} a year in all"
        yield Action("Look at the control charts.", f"{text}.")


def _verify(results: Results, options: list[Option]) -> Iterator[Action]:
    rows = results.unverified[:_MOST_TESTS]
    if not rows:
        return
    text = " ".join(advice(results, row.metric) for row in rows)
    chances = [
        results.margin(row.metric, option.row.case).chance
        for option in options
        for row in narrowed(results, option.row.case)
    ]
    if chances:
        harm = "may well break the spec" if min(chances) < _EVEN_ODDS else "add to the risk"
        text += f" Do that before the changes below, which {harm}."
    yield Action(f"Verify the {listed(results.word(row.metric) for row in rows)}.", text)


def _check_model(results: Results, options: list[Option]) -> Iterator[Action]:
    """Where the money would go to rejects that only an uncalibrated model has seen."""
    worst = results.specs[0]
    is_invested = any(option.row.investment > 0 for option in options)
    if is_invested and worst.status == Status.PREDICTED and not results.study.cell.calibration:
        text = "Only the model says that cells fail there, and it is not calibrated."
        test = sentence(measurement(worst.metric))
        yield Action(
            f"Measure the {results.word(worst.metric)} before you invest.", f"{text} {test}"
        )


def _beyond_plans(results: Results) -> Iterator[Action]:
    """The rejects that no option touches, if they are many."""
    if not results.is_verified:
        return
    today = results.yields[0]
    share = 1 - today.ceiling
    if share < max(_LEAST_BEYOND, _MUCH_OF_FAILING * (1 - today.predicted)):
        return
    least = share / len(results.specs) / 2  # which one of them must exceed
    kinds = []
    for row in results.specs:
        if row.metric in results.config.unmodelled and 1 - row.pass_rate > least:
            kinds.append(results.word(row.metric))
        elif row.ppm_defects > PER_MILLION * least:
            kinds.append(f"defects in {results.word(row.metric)}")
    text = "No set point or tolerance cures them"
    if results.study.economics:
        cost = money(results.study.economics.scrap_per_year(share), results.study.currency)
        text += f", and they cost about {cost} a year"
    yield Action(f"Find why cells fail on {listed(kinds)}.", f"{text}.")


def _change(results: Results, options: list[Option]) -> Iterator[Action]:
    if not results.is_verified:
        return
    free = next((option for option in options if option.row.investment <= 0), None)
    if free:
        text = f"{free.steps} With no investment, the yield is then {free.yield_text}"
        if free.row.yield_ < results.yields[0].predicted and free.row.material_per_year < 0:
            saving = saving_text(results, free.row.saving_per_year)
            text += f". That is lower than today, but with less material it {saving}"
        elif results.study.economics:
            text += f", which {saving_text(results, free.row.saving_per_year)}"
        is_moves = all(change.is_move for change in free.changes)
        yield Action("Move the set points." if is_moves else "Make the free changes.", f"{text}.")
    paid = [option for option in options if option.row.investment > 0]
    if results.study.economics:
        yield _invest_for_profit(results, paid, free)
    elif paid:
        price = money(paid[0].row.investment, results.study.currency)
        text = f"It buys a yield of {paid[0].yield_text}: see “{paid[0].title}” below."
        yield Action(f"Decide on an investment of {price}.", text)
    elif not results.config.target_yield:
        yield from _tighten(results)
    if falls_short(results):
        yield Action("Rethink the target.", plan_text(results))
    elif move_hint(results):
        yield Action("Try a set point.", move_hint(results).strip())
    elif results.config.target_yield and not options:
        yield Action("Change nothing.", plan_text(results))


def _invest_for_profit(results: Results, paid: list[Option], free: Option | None) -> Action:
    best = next((option for option in paid if option.row.case == Case.BEST), None)
    if not best:
        assert results.study.economics
        years = results.study.economics.years
        return Action("Do not invest.", f"No investment pays within {years:g} years.")
    currency = results.study.currency
    text = f"That takes the yield to {best.yield_text}"
    if free:
        further = best.row.saving_per_year - free.row.saving_per_year
        repaid = duration(best.row.investment / further if further > 0 else math.inf)
        text += f" and saves a further {money(further, currency)} a year"
        text += f", which alone repays it in {repaid}"
    else:
        text += f" and {saving_text(results, best.row.saving_per_year)}"
    price = money(best.row.investment, currency)
    which = " has its own set points, and" if free else ""
    return Action(f"Invest {price}.", f"{text}. “{best.title}” below{which} lists the changes.")


def _tighten(results: Results) -> Iterator[Action]:
    """With neither a target nor prices: the one halving that helps the worst spec most."""
    worst = results.specs[0]
    rows: list[HalvingRow] = results.halvings_of(worst.metric)
    best = max(rows, key=lambda row: row.pass_rate_gain, default=None)
    text = "Give the study a `target_yield` or `economics`, and it finds the plan."
    if (
        best
        and passing(best.pass_rate_halved) != passing(best.pass_rate)
        and best.pass_rate_gain > 0
    ):
        gain = (
            f"With half its tolerance, {passing(best.pass_rate_halved)} of cells would pass on "
            f"{results.word(worst.metric)}."
        )
        yield Action(f"Look at the {input_phrase(best.input)} first.", f"{gain} {text}")
    else:
        yield Action("Set a goal.", text)
