"""The study's results in plain words, computed from its tables."""

import math
from collections.abc import Iterator

import pandas as pd

from cellchaos.decision.self_check import FEWEST_CHECKED
from cellchaos.report.ties import leaders
from cellchaos.report.wording import alike, in_unit, input_phrase, listed, percent, rate_label
from cellchaos.request.config import rate_name
from cellchaos.request.definition import Study
from cellchaos.study.quantities import ERROR_TARGET, NEGLIGIBLE, QUANTITIES
from cellchaos.study.tables import Tables

_AMOUNTS = ("thickness", "porosity", "filler_fraction", "loading", "max_concentration")


def findings(tables: Tables) -> list[str]:
    found = [
        *_tests(tables),
        *(f"{_capacity(tables, r)} {_advice(tables, r)}" for r in tables.rates),
    ]
    found += [fixed_start(tables.study), *_as_built(tables)]
    found += [_voltage(tables), _fixable(tables)] if tables.rates else []
    return [*filter(None, found), _accuracy(tables)]


def fixed_start(study: Study) -> str:
    """What the advice assumes, if the inputs vary how much an electrode holds."""
    fields = (
        name.rpartition(".")[2] for name in study.inputs if name.startswith(("anode", "cathode"))
    )
    if study.production.as_built or not set(fields) & set(_AMOUNTS):
        return ""
    return (
        "This advice assumes a fixed start, in which a heavier "
        "anode arrives with more lithium; on a "
        "production line the lithium comes with the cathode, which can reverse it, so set "
        "`start: as_built` for real cells."
    )


def _leading(tables: Tables, ranking: pd.DataFrame) -> str:
    names = list(map(input_phrase, leaders(tables.study, ranking)))
    names[3:] = ["others"] * (len(names) > 3)
    return listed(names) + ", which cannot be told apart" * (len(names) > 1)


def _tests(tables: Tables) -> Iterator[str]:
    for test in tables.config.tests:
        sentences = []
        for row in tables("metrics").itertuples():
            if row.metric.startswith(f"{test}.") and row.metric in tables.telling_metrics:
                unit, ranking = (
                    tables.study.unit_of(row.metric),
                    tables("metric_ranking", metric=row.metric),
                )
                mean, std = in_unit(unit, [row.mean], row.std)
                cause = f", driven most by {_leading(tables, ranking)}" * (row.std > 0)
                name = input_phrase(row.metric.rpartition(".")[2])
                sentences.append(f"the {name} is {mean} ± {std} {unit.name}{cause}")
        if sentences:
            yield f"In the test {test}, {'; '.join(sentences)}."


def _as_built(tables: Tables) -> Iterator[str]:
    for row in tables("as_built").itertuples():
        mean, std, low, high = alike([row.mean, row.std, row.q01, row.q99], row.std)
        source = "an assumed" if tables.config.formation_loss is None else "the given"
        yield (
            f"As built, the N/P ratio is {mean} ± {std}, and 98% of cells lie between {low} and "
            f"{high}. It is below 1 in {percent(row.share_below_1)} of cells, and "
            f"{percent(row.share_overfilled)} have an overfilled anode, on which lithium plates. "
            f"This rests on {source} formation loss of "
            f"{percent(tables.study.production.values['formation_loss'])} of the anode's capacity."
        )


def _capacity(tables: Tables, rate: float) -> str:
    row = tables("capacity", rate=rate).iloc[0]
    mean, std, low, high = alike(row[["mean", "std", "q05", "q95"]], row["std"])
    text = (
        f"At {rate_label(rate)} the final capacity is {mean} ± {std} mAh/cm² (mean ± standard "
        f"deviation); nine cells in ten lie between {low} and {high}."
    )
    if math.isnan(row["minimum_capacity"]):
        return text
    minimum = f"{row['minimum_capacity']:.4g} mAh/cm²"
    if area := tables.study.cell.area:
        minimum += f", or {10 * area * row['minimum_capacity']:.4g} Ah"
    return (
        f"{text} {percent(row['pass_rate'])} reach the minimum of {minimum} "
        f"(95% interval: {percent(row['pass_rate_low'])} to {percent(row['pass_rate_high'])})."
    )


def _advice(tables: Tables, rate: float) -> str:
    best = tables("tolerances", rate=rate).iloc[0]
    if best["std_reduction"] <= 0:
        return "No input changes it."
    tied = leaders(tables.study, tables("metric_ranking", metric=f"{rate_name(rate)}.capacity"))
    rivals = [input_phrase(name) for name in tied if name != best["input"]][:3]
    rank = (
        f"(the study cannot tell it from {listed(rivals)})"
        if rivals and best["input"] in tied
        else "most,"
    )
    text = (
        f"Halving the tolerance on {input_phrase(best['input'])} narrows the spread {rank} "
        f"by {percent(best['std_reduction'])}"
    )
    if math.isnan(best["pass_rate"]):
        return f"{text}."
    return f"{text}, and takes the pass rate to {percent(best['pass_rate_halved'])}."


def _voltage(tables: Tables) -> str:
    rows = tables("statistics", qoi="voltage")
    widest = rows.loc[rows["std"].idxmax()]
    if widest["std"] == 0:
        return "The voltage does not vary."
    leader = _leading(tables, tables("ranking", rate=widest["rate"], qoi="voltage"))
    return (
        f"The voltage varies most at {rate_label(widest['rate'])}, with a standard deviation of up "
        f"to {1000 * widest['std']:.3g} mV. It is driven most by {leader}."
    )


def _fixable(tables: Tables) -> str:
    names = sorted(set(tables("ranking", may_be_fixed_everywhere=True)["input"]))
    if not names:
        return "Every input matters to some quantity at some rate, so none may be fixed throughout."
    return (
        f"These inputs may safely be fixed, because their total Sobol' index stays below "
        f"{NEGLIGIBLE} for every quantity and metric: {listed(map(input_phrase, names))}."
    )


def _accuracy(tables: Tables) -> str:
    """A small relative error says nothing of the spread, so it never stands alone."""
    metrics, rows = tables("metrics").dropna(subset="error_over_std"), tables("statistics")
    if tables("checks")["disagrees"].any():
        text = "The surrogate disagrees with the validation simulations: see the warning above."
    elif tables.config.validation_samples < FEWEST_CHECKED:
        text = "There are too few validation samples to check the spread. Raise them to 100."
    else:
        text = "The metrics' means, spreads and tails agree with the validation simulations."
    if len(metrics):
        worst = metrics.loc[metrics["error_over_std"].idxmax()]
        share = percent(worst["error_over_std"])
        text += f" The largest error of a metric is {share} of its std ({worst['metric']})."
    above = rows[rows["relative_error"] > ERROR_TARGET]
    if len(above):
        worst = above.loc[above["relative_error"].idxmax()]
        text += (
            f" The validation error is above {ERROR_TARGET:.0%} at {len(above):,} of {len(rows):,} "
            f"points. The largest is {percent(worst['relative_error'])} "
            f"({QUANTITIES[worst['qoi']].title.lower()}, at {rate_label(worst['rate'])})."
        )
    elif len(rows) and not tables("checks")["disagrees"].any():
        text += f" The validation error is below {ERROR_TARGET:.0%} at all {len(rows):,} points."
    return text
