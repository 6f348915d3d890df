"""The design's risk: the specs that cannot be judged, and what else the answer takes on trust."""

from collections.abc import Iterator

from cellchaos.decision.next_tests import ON_THE_LINE
from cellchaos.decision.results import Results
from cellchaos.protocol.metrics import NP_RATIO
from cellchaos.report.sentences import business, tested_findings
from cellchaos.report.sentences.findings import fixed_start
from cellchaos.report.sentences.wording import (
    counted,
    difference,
    likelihood,
    limits_text,
    sentence,
)
from cellchaos.sheets.labels import listed
from cellchaos.study.schema import Case, ExtrapolationRow, MetricRow, NextTestRow, Status

_NARROWER = 0.1  # of the metric's standard deviation
_WORTH_A_TEST = 0.5  # of the interval's width
_MOST_NAMED = 3


def margin_text(results: Results, metric: str, case: str = Case.TODAY) -> str:
    """As in '8 mV (95% interval: -12 mV to 28 mV)'."""
    row = results.margin(metric, case)
    unit = results.study.unit_of(metric)
    value, low, high = (difference(unit, x) for x in (row.margin, row.low, row.high))
    return f"{value} (95% interval: {low} to {high})"


def in_full(results: Results, row: MetricRow) -> str:
    limits = limits_text(results.study.specs[row.metric])
    return (
        f"The spec on {row.metric} ({limits}) is unverified, and in no yield. Its predicted "
        f"margin is {margin_text(results, row.metric)}, and the chance that the average cell meets "
        f"it is {likelihood(row.chance)}. {advice(results, row.metric)}"
    )


def advised_test(results: Results, metric: str) -> NextTestRow | None:
    """One that would at least halve the interval. A test of one cell comes first if it does."""
    rows = [row for row in results.rows(NextTestRow) if row.metric == metric]
    helpful = [row for row in rows if row.width_after < _WORTH_A_TEST * row.width]
    return min(helpful, key=lambda row: (row.test == ON_THE_LINE, row.width_after), default=None)


def advice(results: Results, metric: str) -> str:
    row = advised_test(results, metric)
    if row is None:
        return f"No single test would halve the interval of {metric}, so measure it on many cells."
    if row.test == ON_THE_LINE:
        action = f"{measurement(metric)}, and add that as a column of `end_of_line`"
    else:
        action = f"run {row.test}, and calibrate again with its curve beside the others"
    gain = 1 - row.width_after / row.width
    return f"{sentence(action)} That would narrow its interval by about {gain:.0%}."


def measurement(metric: str) -> str:
    test, _, name = metric.rpartition(".")
    if not test:
        return f"measure it on {ON_THE_LINE}"
    how = ", with a third electrode" if name == "plating_margin" else ""
    return f"run the test “{test}” on {ON_THE_LINE}{how}"


def narrowed(results: Results, case: str) -> list[MetricRow]:
    """The unverified specs whose margin a case makes smaller."""
    return [
        row
        for row in results.unverified
        if results.margin(row.metric, case).margin
        < results.margin(row.metric, Case.TODAY).margin - _NARROWER * row.std
    ]


def risk_of(results: Results, case: str) -> str:
    words = [results.word(row.metric) for row in narrowed(results, case)]
    return f"It worsens the unverified {listed(words)}." if words else ""


def _harm(results: Results, row: MetricRow) -> str:
    """What the options do to one spec, if any does harm."""
    options = business.offered_options(results)
    harmful = [option for option in options if row in narrowed(results, option.row.case)]
    if not harmful:
        return ""
    if len(harmful) == len(options) > 1:
        text = " Every option worsens it"
    else:
        titles = listed(f"“{option.title}”" for option in harmful)
        text = f" {titles} worsen{'s' if len(harmful) == 1 else ''} it"
    chances = sorted(results.margin(row.metric, option.row.case).chance for option in harmful)
    span = dict.fromkeys(map(likelihood, (chances[0], chances[-1])))
    if list(span) == [likelihood(row.chance)]:
        return f"{text} a little."
    return f"{text}, to a chance {'of' if len(span) == 1 else 'between'} {' and '.join(span)}."


def in_brief(results: Results) -> list[str]:
    """For the handout."""
    return [
        *specs_in_brief(results),
        *_less_material(results),
        *_guesses(results),
        *_model(results),
    ]


def specs_in_brief(results: Results) -> Iterator[str]:
    for row in results.unverified[:_MOST_NAMED]:
        yield (
            f"The {results.word(row.metric)} is unverified, and in no yield here. The chance that "
            f"the average cell meets its spec is {likelihood(row.chance)}; if not, most cells fail."
            f"{_harm(results, row)}"
        )
    others = [results.word(row.metric) for row in results.unverified[_MOST_NAMED:]]
    if others:
        yield f"Unverified too: {listed(others)}."


def _less_material(results: Results) -> Iterator[str]:
    steps = [x for option in business.offered_options(results) for x in option.changes]
    is_lowered = any((step.verb, step.input) == ("Lower", "anode.loading") for step in steps)
    guards = ("plating_margin", NP_RATIO)
    if is_lowered and not any(metric.endswith(guards) for metric in results.study.specs):
        yield "An option uses less anode, and no spec guards against plating or a low N/P ratio."


def _guesses(results: Results) -> Iterator[str]:
    guesses = [row for row in results.spreads.values() if row.is_open]
    if guesses:
        verb = "is still a guess" if len(guesses) == 1 else "are still guesses"
        spreads = counted(len(results.spreads), "spread")
        yield f"Of the line's {spreads}, {len(guesses)} {verb}. The intervals allow for that."
    elif not results.posterior.sources:
        yield "The tolerances are taken as given, and no tested cell confirms them."


def _model(results: Results) -> Iterator[str]:
    study = results.study
    predicted = [
        results.word(row.metric) for row in results.specs if row.status == Status.PREDICTED
    ]
    if predicted:
        text = f"Predicted, and not measured on the line: {listed(predicted)}."
        if not study.cell.calibration:
            text += " The intervals do not hold the model's own error there."
        yield text
    faults = []
    if not study.cell.calibration:
        faults.append("is not calibrated")
    elif results.rows(ExtrapolationRow):
        faults.append("is used beyond its calibration")
    if any(tested_findings.large_offsets(study, tested_findings.offsets_of(results))):
        faults.append("is far from the tested cells")
    if faults or results.measured:
        what = "What a change gains" if results.measured else "Every figure here"
        which = f", which {listed(faults)}" if faults else ""
        yield f"{what} comes from the cell's model{which}. Try a change on one lot first."
    poor = [results.word(row.metric) for row in results.specs if not row.trusted]
    if poor:
        yield f"The fit of {listed(poor)} is poor, so the ranking of causes is rough."
    if fixed_start(study):
        yield "The cells start as in the paper, not as built, which can reverse the advice."
