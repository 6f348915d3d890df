"""What a reader must know before trusting the findings."""

from collections.abc import Iterator

from cellchaos.protocol.run import ENDINGS
from cellchaos.report.wording import in_unit, input_phrase, listed, percent
from cellchaos.study.quantities import TRUSTED_ERROR
from cellchaos.study.tables import Tables

LARGE_GAP = 0.01
_STATISTICS = {
    "mean": "mean",
    "std": "standard deviation",
    "q05": "5% quantile",
    "q95": "95% quantile",
}


def cautions(tables: Tables) -> list[str]:
    kinds = (_disagreements, _plan_missed, _failures, _poor_fits, _refinement, _gaps, _endings)
    return [text for kind in kinds for text in kind(tables)]


def _cure(tables: Tables, metric: str) -> str:
    last, fit = tables("refinement", delivered=True).iloc[0], tables.config.fit
    more = f"samples to {max(4 * last['samples'], 500):,}"
    if fit.basis == "total_order":
        method = " (with bpdn)" * (fit.method != "bpdn")
        return f"Set fit.basis to adaptive{method} and {more}"
    leader = tables("metric_ranking", metric=metric, rank=1)["input"].iloc[0]
    return f"Raise {more}, or narrow the range of {input_phrase(leader)}"


def _disagreements(tables: Tables) -> Iterator[str]:
    for metric, rows in tables("checks", disagrees=True).groupby("metric", sort=False):
        unit, found = tables.study.unit_of(metric), []
        std = tables("checks", metric=metric, statistic="std")["simulated"].item()
        for row in rows.itertuples():
            own = unit._replace(offset=0) if row.statistic == "std" else unit
            ours, true, _ = in_unit(own, (row.surrogate, row.simulated), std)
            found.append(f"a {_STATISTICS[row.statistic]} of {ours} against {true} {unit.name}")
        yield (
            f"Do not trust the figures for {metric}: the surrogate disagrees with the validation "
            f"simulations, with {listed(found)}. {_cure(tables, metric)}."
        )


def _plan_missed(tables: Tables) -> Iterator[str]:
    for row in tables("yield").itertuples():
        sampling = 3 * (row.predicted * (1 - row.predicted) / row.samples) ** 0.5 + 2 / row.samples
        if abs(row.simulated - row.predicted) > sampling:
            yield (
                f"Do not trust the yield {'today' if row.case == 'today' else 'under the plan'}: "
                f"{percent(row.simulated)} of {row.samples:,} simulated "
                "cells pass, and the surrogate "
                f"says {percent(row.predicted)}. {_cure(tables, next(iter(tables.study.specs)))}."
            )
        if row.case == "planned" and row.failed:
            yield f"{row.failed:,} simulations under the plan failed, and count as rejected cells."


def _failures(tables: Tables) -> Iterator[str]:
    if len(failures := tables("failures")):
        counts = failures.groupby("test", sort=False).size()
        yield (
            f"{len(failures):,} failed discharges were left out "
            f"({listed(f'{count:,} at {test}' for test, count in counts.items())}). Failures are "
            "seldom random, so this can bias the result. tables/failures.csv lists them."
        )


def _poor_fits(tables: Tables) -> Iterator[str]:
    rows = tables("metrics")
    poor = rows[~(rows["error_over_std"] <= TRUSTED_ERROR) & (rows["std"] > 0)]
    poor = poor[~poor["metric"].isin(tables("checks", disagrees=True)["metric"])]
    if len(poor := poor.dropna(subset="error_over_std")):
        misses = listed(f"{r.metric} by {percent(r.error_over_std)}" for r in poor.itertuples())
        yield (
            f"The surrogate misses {misses} of the standard deviation. "
            f"{_cure(tables, poor['metric'].iloc[0])}, before acting on small differences."
        )


def _refinement(tables: Tables) -> Iterator[str]:
    last = tables("refinement", delivered=True).iloc[0]
    if (refine := tables.config.refine) and last["error"] > refine.target:
        yield (
            f"The refinement target of {100 * refine.target:g}% was not reached within max_samples "
            f"{refine.max_samples:,} and max_order {refine.max_order}. The best round, with "
            f"{last['samples']:,} samples at order {last['order']}, has an error of "
            f"{100 * last['error']:.3g}%."
        )


def _gaps(tables: Tables) -> Iterator[str]:
    gaps = tables("fits")["duality_gap"]
    if count := (~(gaps <= LARGE_GAP)).sum():
        yield (
            f"CVXPY did not reach the optimum in {count:,} of {len(gaps):,} BPDN problems: the "
            f"duality gap is up to {gaps.max():.2g} (tables/fits.csv). Their coefficients are only "
            "approximate, so go by the validation error, or change samples or seed."
        )


def _endings(tables: Tables) -> Iterator[str]:
    for row in tables("endings").itertuples():
        if ENDINGS[row.ending]:
            yield (
                f"In {percent(row.share)} of the simulated cells ({row.samples:,}), step "
                f"{row.step + 1} of {row.test}, '{row.text}', {ENDINGS[row.ending]}."
            )
