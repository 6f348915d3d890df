"""What the line's own tested cells say."""

import math
from collections.abc import Iterator
from typing import Any

from scipy.special import ndtr

from cellchaos.report.sentences.wording import counted, difference, passing, percent, ppm
from cellchaos.sheets.labels import input_phrase, listed
from cellchaos.study.results import Tables

# An offset is large beyond these, or else beyond a share of the mean.
_LARGE_OFFSET = {"V": 0.010, "K": 2.0}
_LARGE_SHARE = {"capacity": 0.02, "energy": 0.02}
_LARGE_OTHER_SHARE = 0.05
_NAMED_SHARE = 0.02  # of a variance
_MOSTLY = 0.5
_STANDARD_ERRORS = 1.96
_LITTLE = 0.25
_COATING = r"(anode|cathode)\.(loading|thickness|calendered_thickness|porosity)"
_MATTERS = 0.1  # of the interval of the plan's yield
_CAUSES = {
    "unexplained": "scatter that no input explains",
    "gauge": "the gauge's own error",
    "between_lots": "the differences between lots",
}


def disagreement(tables: Tables) -> Iterator[str]:
    """The table's share is itself a count, with an error of its own."""
    for row in tables("tested_yield").itertuples():
        nearest = min(max(row.passed, row.low), row.high)
        error = math.sqrt(nearest * (1 - nearest) / row.cells)
        if abs(row.passed - nearest) > _STANDARD_ERRORS * error + 1 / row.cells:
            yield (
                f"The prediction disagrees with your table: {passing(row.passed)} of its "
                f"{row.cells:,} cells pass the specs that it tests, and the study expects "
                f"{passing(row.predicted)} ({passing(row.low)} to {passing(row.high)}). Go by the "
                "table. Look in its histograms for two peaks, a long tail or cells that were "
                "sorted out, and name the column of its lots."
            )


def large_offsets(tables: Tables) -> Iterator[str]:
    large = [
        f"{row.metric} by {_offset(tables, row)}"
        for row in tables("end_of_line").itertuples()
        if abs(row.offset) > _large_offset(tables, row)
    ]
    if large:
        yield (
            f"Your tested cells differ from the model in {listed(large)}. The study makes up for "
            "that, but what it says of causes and of untested specs is less sure. Calibrate the "
            "cell with `cellchaos calibrate`, and check that each test is the line's own."
        )


def _si_unit(tables: Tables, metric: str) -> str:
    return str(tables("metrics", metric=metric)["unit"].item())


def _large_offset(tables: Tables, row: Any) -> float:
    share = _LARGE_SHARE.get(row.metric.rpartition(".")[2], _LARGE_OTHER_SHARE)
    return _LARGE_OFFSET.get(_si_unit(tables, row.metric), share * abs(row.mean))


def _offset(tables: Tables, row: Any) -> str:
    text = ("+" if row.offset > 0 else "") + difference(
        tables.study.unit_of(row.metric), row.offset
    )
    if _si_unit(tables, row.metric) in _LARGE_OFFSET:
        return text
    return f"{text} ({row.offset / (row.mean - row.offset):+z.1%})"


def findings(tables: Tables) -> list[str]:
    if not tables.config.end_of_line:
        return []
    found = [_of_metric(tables, row) for row in tables("end_of_line").itertuples()]
    return [*found, *_gauge(tables), _learned(tables), *_rivals(tables)]


def _of_metric(tables: Tables, row: Any) -> str:
    shares = {"the inputs": row.explained} | {
        text: getattr(row, key) for key, text in _CAUSES.items()
    }
    parts = [f"{share:.0%} from {text}" for text, share in shares.items() if share >= _NAMED_SHARE]
    text = (
        f"The {row.count:,} measured values of {row.metric} have an offset of "
        f"{_offset(tables, row)} "
        f"from the model. Their variance comes {listed(parts)}."
    )
    ranking = tables("metric_ranking", metric=row.metric).merge(tables("spreads"), on="input")
    is_open = ranking["guessed"] & ~ranking["learned"]
    if row.explained * ranking["total"][is_open].sum() > _LITTLE:
        text += " That split rests on guessed spreads that the table does not decide."
    if row.explained < _MOSTLY:
        text += " No tolerance narrows the larger part."
    of_coating = ranking["total_high"][ranking["input"].str.fullmatch(_COATING)]
    if len(of_coating) and row.explained * of_coating.sum() < _LITTLE:
        name = input_phrase(row.metric.rpartition(".")[2])
        text += f" The coating does not explain the {name}."
        if name == "resistance" and row.unexplained > _LITTLE:
            text += " Look at the welds, the wetting and the tester's contacts."
    if row.defects:
        text += (
            f" Far from the rest: {counted(row.defects, 'defect')} "
            f"({percent(row.defects / row.count)}), kept out of the spreads. Any that fails a "
            "spec counts against the yield."
        )
    return text


def _gauge(tables: Tables) -> Iterator[str]:
    for row in tables("yield", case="today").dropna(subset="good_rejected").itertuples():
        yield (
            f"Through the gauges' errors, {_small_share(row.good_rejected)} of all cells are good "
            f"and rejected, and {_small_share(row.bad_passed)} are bad and passed."
        )


def _small_share(share: float) -> str:
    return percent(share) if share >= 0.001 else f"{ppm(1e6 * share)} ppm"


def _learned(tables: Tables) -> str:
    rows = tables("spreads")
    learned = list(map(input_phrase, rows["input"][rows["learned"]]))
    still_open = (rows["guessed"] & ~rows["learned"]).sum()
    text = "The table decides no single spread."
    if learned:
        text = f"The table decides the spread of {listed(learned)}."
    if still_open:
        text += f" It leaves {counted(still_open, 'guessed spread')} open."
    return text


def _rivals(tables: Tables) -> Iterator[str]:
    """The spread on which the plan's yield depends most, if it has a rival."""
    if not tables.config.target_yield:
        return
    planned = tables("yield", case="planned").iloc[0]
    spreads = tables("spreads")
    rivalled = spreads.dropna(subset="rival")
    doubts = tables("doubts").dropna(subset="input")
    if doubts.empty or rivalled.empty:
        return
    doubts = doubts.merge(rivalled, on="input")
    for row in doubts.nlargest(1, "width_planned").itertuples():
        if row.width_planned > _MATTERS * 100 * (planned["high"] - planned["low"]):
            yield (
                f"The table cannot tell {input_phrase(row.input)} from {row.rival}, and the plan "
                f"depends on which it is. Next, {row.cure}."
            )


def obstacle(tables: Tables, metric: str) -> str:
    """Why no tolerance brings a measured metric to the target, if that is so."""
    allowed = 1 - (tables.config.target_yield or 1)
    spec = tables.study.specs[metric]
    for row in tables("end_of_line", metric=metric).itertuples():
        if row.defects / row.count > allowed:
            return (
                f"{percent(row.defects / row.count)} of the tested cells are defects in {metric}, "
                "which no tolerance cures. Find their cause."
            )
        mean = tables("plan_metrics", metric=metric)["utmost_mean"].item()
        rest = tables("metrics", metric=metric)["std"].item() * math.sqrt(1 - row.explained)
        failing = ndtr((spec.low - mean) / rest) + ndtr((mean - spec.high) / rest) if rest else 0
        if failing > allowed / 2:
            cause = _CAUSES[max(_CAUSES, key=lambda key: getattr(row, key))]
            return (
                f"with perfect tolerances, about {percent(failing)} would still fail {metric}, "
                f"mostly through {cause}. No tolerance cures that."
            )
    return ""
