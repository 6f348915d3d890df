"""What a reader must know before trusting the findings."""

import math
from collections.abc import Iterable, Iterator

from cellchaos.cell.parameters import Cell
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.decision.results import Results
from cellchaos.line.prior_lines import GUESS_FACTOR
from cellchaos.protocol.run import ENDINGS
from cellchaos.report.sentences import tested_findings
from cellchaos.report.sentences.wording import in_unit, passing, percent, with_unit
from cellchaos.sheets.labels import input_phrase, listed
from cellchaos.study.schema import EndingRow, ExtrapolationRow, MetricRow

LARGE_GAP = 0.01
_STANDARD_ERRORS = 3.5
_MORE_SAMPLES = 4
_ENOUGH_SAMPLES = 500
_FAR_MEAN = 5  # standard deviations
_STATISTICS = {
    "mean": "mean",
    "std": "standard deviation",
    "q05": "5% quantile",
    "q95": "95% quantile",
}


def cautions(results: Results) -> list[str]:
    """The gravest first."""
    return [
        *grave_cautions(results),
        *_poor_fits(results),
        *beyond_calibration(results.study.cell, results.rows(ExtrapolationRow)),
        *results.posterior.warnings,
        *tested_findings.large_offsets(results.study, tested_findings.offsets_of(results)),
        *tested_findings.conflicting_inputs(results),
        *_failures(results),
        *_refinement(results),
        *_gaps(results),
        *_endings(results),
    ]


def all_warnings(results: Results) -> list[str]:
    """With those from before the first job, which has read the table of tested cells too."""
    return list(dict.fromkeys([*cautions(results), *results.study.warnings]))


def grave_cautions(results: Results) -> list[str]:
    """Those that say that the yield itself may be wrong."""
    return [*tested_findings.disagreement(results), *_failed_checks(results)]


def _cure(results: Results, metric: str) -> str:
    far = list(map(input_phrase, _far_from_given(results)))
    if far:
        return f"Give {listed(far)} the tested cells' mean and spread in the inputs table"
    fit = results.config.fit
    samples = max(_MORE_SAMPLES * results.delivered_round.samples, _ENOUGH_SAMPLES)
    more = f"samples to {samples:,}"
    if fit.basis == "total_order":
        method = "" if fit.method == "bpdn" else " (with bpdn)"
        return f"Set fit.basis to adaptive{method} and {more}"
    leader = results.ranking_of(metric)[0].input
    return f"Raise {more}, or narrow the range of {input_phrase(leader)}"


def _far_from_given(results: Results) -> Iterator[str]:
    """The inputs that the tested cells have taken beyond the fit's samples."""
    means = results.posterior.best_estimate.means[0]
    for (name, given), mean in zip(results.study.inputs.items(), means, strict=True):
        spread = results.spreads[name]
        is_moved = abs(mean - given.moments()[0]) > _FAR_MEAN * spread.given
        if is_moved or spread.std > GUESS_FACTOR * spread.given:
            yield name


def _poor_fits(results: Results) -> Iterator[str]:
    poor = [results.metrics[name] for name in results.reported_metrics]
    poor = [row for row in poor if not row.trusted]
    if poor:
        findings = "; ".join(f"{row.metric} {_how_poor(results, row)}" for row in poor)
        text = f"Poorly fitted: {findings}. "
        if any(row.metric in results.study.specs for row in poor):
            text += (
                "The yields hold, since simulated cells correct them, but the ranking of causes, "
            )
            text += "the halvings, the rooms and the sliders are rough. "
        else:
            text += "The ranking of causes and the halvings are rough there. "
        yield f"{text}{_cure(results, poor[0].metric)}."


def _how_poor(results: Results, row: MetricRow) -> str:
    unit = results.study.unit_of(row.metric)
    found = []
    for check in results.checks_of(row.metric):
        if check.disagrees:
            own = unit._replace(offset=0) if check.statistic == "std" else unit
            ours, true, _ = in_unit(own, (check.surrogate, check.simulated), row.std)
            name = _STATISTICS[check.statistic]
            found.append(f"a {name} of {ours} against {with_unit(true, unit.name)}")
    if found:
        return f"disagrees with simulated cells, whose figures are shown, with {listed(found)}"
    return f"has an error of {percent(row.error_over_std)} of its standard deviation"


def _failed_checks(results: Results) -> Iterator[str]:
    """A last check, on plain random cells that have had no say in the yield."""
    for row in results.yields if results.is_verified else ():
        simulated = row.simulated * row.ceiling
        if tested_findings.is_beyond(simulated, row.samples, row.low, row.high, _STANDARD_ERRORS):
            yield (
                f"Do not trust the yield {'today' if row.case == 'today' else 'under the plan'}: "
                f"{round(row.simulated * row.samples):,} of {row.samples:,} more simulated cells "
                f"pass, and the study says {passing(row.predicted)}. "
                f"{_cure(results, results.specs[0].metric)}."
            )
        if row.case == "planned" and row.failed:
            yield f"{row.failed:,} simulations under the plan failed, and count as rejected cells."


def beyond_calibration(cell: Cell, extrapolations: Iterable[ExtrapolationRow]) -> Iterator[str]:
    tests = []
    warming = []
    for row in extrapolations:
        if math.isfinite(row.missed_warming):
            warming.append(f"by {row.missed_warming:.0f} K in the test {row.test}")
        words = [f"the test {row.test} runs"]
        if math.isfinite(row.sustained_rate):
            words.append(f"at {row.sustained_rate:.2g}C")
        if math.isfinite(row.temperature):
            words.append(f"at {row.temperature - ZERO_CELSIUS:z.0f} °C")
        if len(words) > 1:
            tests.append(" ".join(words))
    if tests and cell.calibration:
        yield (
            f"The cell was calibrated up to {cell.calibration.coverage}, but {listed(tests)}. "
            "There the model can be further off than the intervals say. Calibrate it with such a "
            "curve too."
        )
    if warming:
        yield (
            f"On the rig of its calibration the cell would warm {listed(warming)}, but the study "
            "keeps it at one temperature there. Unless your tester does so too, write it under "
            f"`tests`, with `heat_transfer: {cell.thermal.heat_transfer:.3g}`."
        )


def _failures(results: Results) -> Iterator[str]:
    failures = results.failures
    if len(failures):
        counts = failures.groupby("test", sort=False).size()
        yield (
            f"{len(failures):,} failed discharges were left out "
            f"({listed(f'{count:,} at {test}' for test, count in counts.items())}). Failures are "
            "seldom random, so this can bias the result. tables/failures.csv lists them."
        )


def _refinement(results: Results) -> Iterator[str]:
    last = results.delivered_round
    refine = results.config.refine
    if refine and last.error > refine.target:
        yield (
            f"The refinement target of {100 * refine.target:g}% was not reached within max_samples "
            f"{refine.max_samples:,} and max_order {refine.max_order}. The best round, with "
            f"{last.samples:,} samples at order {last.order}, has an error of "
            f"{100 * last.error:.3g}%."
        )


def _gaps(results: Results) -> Iterator[str]:
    gaps = results.fits["duality_gap"]
    count = len(gaps[~(gaps <= LARGE_GAP)])
    if count:
        yield (
            f"{count:,} of {len(gaps):,} fits did not reach their optimum: the "
            f"duality gap is up to {gaps.max():.2g} (tables/fits.csv). Their coefficients are only "
            "approximate, so go by the fit's error, or change samples or seed."
        )


def _endings(results: Results) -> Iterator[str]:
    for row in results.rows(EndingRow):
        if ENDINGS[row.ending]:
            yield (
                f"In {percent(row.share)} of the cells simulated from the inputs table "
                f"({row.samples:,}), step {row.step + 1} of {row.test}, '{row.text}', "
                f"{ENDINGS[row.ending]}."
            )
