"""What a reader must know before trusting the findings."""

from collections.abc import Iterator

import pandas as pd

from cellchaos.cell.parameters import Cell
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.protocol.run import ENDINGS
from cellchaos.report.sentences import tested_findings
from cellchaos.report.sentences.wording import in_unit, percent, with_unit
from cellchaos.sheets.labels import input_phrase, listed
from cellchaos.study.quantities import TRUSTED_ERROR
from cellchaos.study.results import Tables

LARGE_GAP = 0.01
_STANDARD_ERRORS = 3.5
_MORE_SAMPLES = 4
_ENOUGH_SAMPLES = 500
_STATISTICS = {
    "mean": "mean",
    "std": "standard deviation",
    "q05": "5% quantile",
    "q95": "95% quantile",
}


def cautions(tables: Tables) -> list[str]:
    """The gravest first."""
    kinds = (
        tested_findings.disagreement,
        _by_simulation,
        _disagreements,
        _yield_missed,
        _extrapolations,
        tested_findings.large_offsets,
        _failures,
        _poor_fits,
        _refinement,
        _gaps,
        _endings,
    )
    return [text for kind in kinds for text in kind(tables)]


def poorly_fitted(tables: Tables) -> set[str]:
    rows = tables("metrics")
    disagreeing = tables("checks", disagrees=True)["metric"]
    return {*disagreeing, *rows["metric"][rows["error_over_std"] > TRUSTED_ERROR]}


def _cure(tables: Tables, metric: str) -> str:
    last = tables("refinement", delivered=True).iloc[0]
    fit = tables.config.fit
    more = f"samples to {max(_MORE_SAMPLES * last['samples'], _ENOUGH_SAMPLES):,}"
    if fit.basis == "total_order":
        method = "" if fit.method == "bpdn" else " (with bpdn)"
        return f"Set fit.basis to adaptive{method} and {more}"
    leader = tables("metric_ranking", metric=metric, rank=1)["input"].iloc[0]
    return f"Raise {more}, or narrow the range of {input_phrase(leader)}"


def _by_simulation(tables: Tables) -> Iterator[str]:
    if tables("yield")["by_simulation"].any():
        yield (
            "A spec's metric changes too abruptly to be fitted, so the yields come from simulated "
            "cells alone. They hold. The ranking of causes and the sliders are rough."
        )


def _disagreements(tables: Tables) -> Iterator[str]:
    for metric, rows in tables("checks", disagrees=True).groupby("metric", sort=False):
        if metric not in tables.telling_metrics:
            continue
        unit = tables.study.unit_of(metric)
        found = []
        std = tables("checks", metric=metric, statistic="std")["simulated"].item()
        for row in rows.itertuples():
            own = unit._replace(offset=0) if row.statistic == "std" else unit
            ours, true, _ = in_unit(own, (row.surrogate, row.simulated), std)
            found.append(
                f"a {_STATISTICS[row.statistic]} of {ours} against {with_unit(true, unit.name)}"
            )
        yield (
            f"Do not trust the figures for {metric}: its fit disagrees with simulated cells, "
            f"with {listed(found)}. {_cure(tables, metric)}."
        )


def _yield_missed(tables: Tables) -> Iterator[str]:
    """A last check, on plain random cells that have had no say in the yield."""
    for row in tables("yield").itertuples():
        nearest = min(max(row.simulated, row.low), row.high)
        error = (nearest * (1 - nearest) / row.samples) ** 0.5
        if abs(row.simulated - nearest) > _STANDARD_ERRORS * error + 2 / row.samples:
            yield (
                f"Do not trust the yield {'today' if row.case == 'today' else 'under the plan'}: "
                f"{percent(row.simulated)} of {row.samples:,} more simulated cells pass, and the "
                f"study says {percent(row.predicted)}. "
                f"{_cure(tables, next(iter(tables.study.specs)))}."
            )
        if row.case == "planned" and row.failed:
            yield f"{row.failed:,} simulations under the plan failed, and count as rejected cells."


def _extrapolations(tables: Tables) -> Iterator[str]:
    yield from beyond_calibration(tables.study.cell, tables("extrapolations"))


def beyond_calibration(cell: Cell, extrapolations: pd.DataFrame) -> Iterator[str]:
    tests = []
    for row in extrapolations.itertuples():
        words = [f"the test {row.test} runs"]
        if pd.notna(row.sustained_rate):
            words.append(f"at {row.sustained_rate:.2g}C")
        if pd.notna(row.temperature):
            words.append(f"at {row.temperature - ZERO_CELSIUS:z.0f} °C")
        tests.append(" ".join(words))
    if tests and cell.calibration:
        yield (
            f"The cell was calibrated up to {cell.calibration.coverage}, but {listed(tests)}. "
            "There the model can be further off than the intervals say. Calibrate it with such a "
            "curve too."
        )


def _failures(tables: Tables) -> Iterator[str]:
    failures = tables("failures")
    if len(failures):
        counts = failures.groupby("test", sort=False).size()
        yield (
            f"{len(failures):,} failed discharges were left out "
            f"({listed(f'{count:,} at {test}' for test, count in counts.items())}). Failures are "
            "seldom random, so this can bias the result. tables/failures.csv lists them."
        )


def _poor_fits(tables: Tables) -> Iterator[str]:
    rows = tables("metrics")
    poor = rows[(rows["error_over_std"] > TRUSTED_ERROR) & (rows["std"] > 0)]
    poor = poor[poor["metric"].isin(tables.telling_metrics)]
    poor = poor[~poor["metric"].isin(tables("checks", disagrees=True)["metric"])]
    if len(poor):
        misses = listed(f"{r.metric} by {percent(r.error_over_std)}" for r in poor.itertuples())
        yield (
            f"The fit misses {misses} of the standard deviation. "
            f"{_cure(tables, poor['metric'].iloc[0])}, before acting on small differences."
        )


def _refinement(tables: Tables) -> Iterator[str]:
    last = tables("refinement", delivered=True).iloc[0]
    refine = tables.config.refine
    if refine and last["error"] > refine.target:
        yield (
            f"The refinement target of {100 * refine.target:g}% was not reached within max_samples "
            f"{refine.max_samples:,} and max_order {refine.max_order}. The best round, with "
            f"{last['samples']:,} samples at order {last['order']}, has an error of "
            f"{100 * last['error']:.3g}%."
        )


def _gaps(tables: Tables) -> Iterator[str]:
    gaps = tables("fits")["duality_gap"]
    count = (~(gaps <= LARGE_GAP)).sum()
    if count:
        yield (
            f"{count:,} of {len(gaps):,} fits did not reach their optimum: the "
            f"duality gap is up to {gaps.max():.2g} (tables/fits.csv). Their coefficients are only "
            "approximate, so go by the fit's error, or change samples or seed."
        )


def _endings(tables: Tables) -> Iterator[str]:
    for row in tables("endings").itertuples():
        if ENDINGS[row.ending]:
            yield (
                f"In {percent(row.share)} of the simulated cells ({row.samples:,}), step "
                f"{row.step + 1} of {row.test}, '{row.text}', {ENDINGS[row.ending]}."
            )
