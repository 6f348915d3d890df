"""The study's results in plain words, computed from its tables."""

import math

from cellchaos.report.wording import alike, input_phrase, listed, percent, rate_label
from cellchaos.request.config import amp_hours
from cellchaos.study.quantities import ERROR_TARGET, NEGLIGIBLE, QUANTITIES
from cellchaos.study.tables import Tables
from cellchaos.uq.basis import basis_size

TRUSTED_ERROR = 0.1  # of the standard deviation; the variance left unexplained is then 1%


def findings(tables: Tables, area: float | None) -> list[str]:
    by_rate = [f"{_capacity(tables, rate, area)} {_advice(tables, rate)}" for rate in tables.rates]
    return [*by_rate, _voltage(tables), _fixable(tables), _accuracy(tables)]


def cautions(tables: Tables) -> list[str]:
    """What a reader must know before trusting the findings."""
    found = []
    if len(failures := tables("failures")):
        counts = failures["rate"].value_counts().sort_index()
        where = listed(f"{count:,} at {rate_label(rate)}" for rate, count in counts.items())
        found.append(
            f"{len(failures):,} failed discharges were left out ({where}). Failures are seldom "
            "random, so this can bias the result. tables/failures.csv lists them."
        )
    last = tables("refinement", delivered=True).iloc[0]
    if (refine := tables.config.refine) and last["error"] > refine.target:
        found.append(
            f"The refinement target of {100 * refine.target:g}% was not reached within max_samples "
            f"{refine.max_samples:,} and max_order {refine.max_order}. The best round, with "
            f"{last['samples']:,} samples at order {last['order']}, has an error of "
            f"{100 * last['error']:.3g}%."
        )
    final = tables("statistics", qoi="capacity", point=tables.config.points - 1)
    # With fewer samples than terms, a higher order tends to make the fit worse.
    terms = basis_size(len(tables("inputs")), last["order"])
    cure = "Raise samples" if last["samples"] < terms else "Raise samples or fit.order"
    for row in final[final["error_over_std"] > TRUSTED_ERROR].itertuples():
        found.append(
            f"At {rate_label(row.rate)} the surrogate misses the final capacity by "
            f"{percent(row.error_over_std)} of its standard deviation. {cure} "
            "before acting on small differences."
        )
    return found


def _capacity(tables: Tables, rate: float, area: float | None) -> str:
    row = tables("capacity", rate=rate).iloc[0]
    mean, std, low, high = alike(row[["mean", "std", "q05", "q95"]], row["std"])
    text = (
        f"At {rate_label(rate)} the final capacity is {mean} ± {std} mAh/cm² (mean ± standard "
        f"deviation); nine cells in ten lie between {low} and {high}."
    )
    if math.isnan(row["minimum_capacity"]):
        return text
    minimum = f"{row['minimum_capacity']:.4g} mAh/cm²"
    if area:
        minimum += f", or {amp_hours(row['minimum_capacity'], area):.4g} Ah"
    return (
        f"{text} {percent(row['pass_rate'])} reach the minimum of {minimum} "
        f"(95% interval: {percent(row['pass_rate_low'])} to {percent(row['pass_rate_high'])})."
    )


def _advice(tables: Tables, rate: float) -> str:
    best = tables("tolerances", rate=rate).iloc[0]
    if best["std_reduction"] <= 0:
        return "No input changes it."
    text = (
        f"Halving the tolerance on {input_phrase(best['input'])} narrows the spread most, "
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
    leader = tables("ranking", rate=widest["rate"], qoi="voltage", rank=1)["input"].iloc[0]
    return (
        f"The voltage varies most at {rate_label(widest['rate'])}, with a standard deviation of up "
        f"to {1000 * widest['std']:.3g} mV. The leading input there is {input_phrase(leader)}."
    )


def _fixable(tables: Tables) -> str:
    names = sorted(set(tables("ranking", may_be_fixed_everywhere=True)["input"]))
    if not names:
        return "Every input matters to some quantity at some rate, so none may be fixed throughout."
    return (
        f"These inputs may safely be fixed, because their total Sobol' index stays below "
        f"{NEGLIGIBLE} for every quantity and rate: {listed(map(input_phrase, names))}."
    )


def _accuracy(tables: Tables) -> str:
    rows = tables("statistics")
    above = rows[rows["relative_error"] > ERROR_TARGET]
    if above.empty:
        return f"The validation error is below {ERROR_TARGET:.0%} at all {len(rows):,} points."
    worst = above.loc[above["relative_error"].idxmax()]
    return (
        f"The validation error is above {ERROR_TARGET:.0%} at {len(above):,} of {len(rows):,} "
        f"points. The largest is {percent(worst['relative_error'])} "
        f"({QUANTITIES[worst['qoi']].title.lower()}, at {rate_label(worst['rate'])})."
    )
