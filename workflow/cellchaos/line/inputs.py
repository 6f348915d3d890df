"""Possible lines from the inputs table: its measurements are few, and some spreads are guesses."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtr, ndtri
from scipy.stats import invwishart

from cellchaos.line.lines import POSSIBLE_LINES, Doubt, Line, PossibleLines
from cellchaos.request.definition import Study
from cellchaos.request.inputs import Input
from cellchaos.sheets.wording import input_phrase
from cellchaos.uq import shapes
from cellchaos.uq.dependence import nearest_possible
from cellchaos.uq.sampling import stratified_normals

GUESS_FACTOR = 3  # a true spread is within this factor of its guess, 19 times in 20
GUESS_DOUBT = math.log(GUESS_FACTOR) / ndtri(0.975)  # in the logarithm of the spread
ENOUGH_TO_MEASURE = 30
_MORE = 8  # times as many measurements again narrow a doubt to a third


def lines_from_inputs(study: Study, metrics: int) -> PossibleLines:
    no_causes = np.zeros((metrics, 0))
    no_defects = np.zeros(1 + len(study.specs))
    middle = Line(
        study.law.tabled(),
        study.law.correlation,
        np.zeros(metrics),
        no_causes,
        no_causes,
        no_defects,
    )
    if not any(row.sample or row.is_guessed for row in study.rows.values()):
        return PossibleLines(middle, [middle], [])

    causes = {
        name: stratified_normals(study.random(f"lines/{name}"), POSSIBLE_LINES, shapes.CAUSES)
        for name in study.rows
    }
    correlations = np.tile(study.law.correlation, (POSSIBLE_LINES, 1, 1))
    doubts = list(_draw_correlations(study, correlations, causes))
    laws = []
    for (name, row), usual in zip(study.rows.items(), middle.values, strict=True):
        if row.sample:
            own = _measured_laws(row, causes[name], study.random(f"lines/shape/{name}"))
            doubts.append(_doubt_of_measured(name, row, own))
        elif row.is_guessed:
            own = spread_by(row, usual, np.exp(GUESS_DOUBT * causes[name][:, 1]))
            cure = measuring(name, ENOUGH_TO_MEASURE)
            source = f"the guessed spread of {input_phrase(name)}"
            doubts.append(Doubt(source, cure, causes[name][:, 1:2], name))
        else:
            own = np.tile(usual, (POSSIBLE_LINES, 1))
        laws.append(only_possible(study, name, own))
    lines = [
        replace(middle, values=np.ascontiguousarray(values), correlation=correlation)
        for values, correlation in zip(np.stack(laws, axis=1), correlations, strict=True)
    ]
    return PossibleLines(middle, lines, doubts)


def spread_by(row: Input, values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """(line, score): a law, or one for each line, with its spread times each factor."""
    origin = row.law.log_origin
    mean = shapes.moments(values)[0][..., None]
    if math.isnan(origin):
        return mean + factors[:, None] * (values - mean)
    # Widened as it stands, a skewed law would reach below its origin.
    widened = (np.maximum(values - origin, 0) / (mean - origin)) ** factors[:, None]
    return origin + (mean - origin) * widened / shapes.moments(widened)[0][:, None]


def only_possible(study: Study, name: str, laws: np.ndarray) -> np.ndarray:
    usual = study.inputs[name].moments()[0]
    lowest, highest = study.production.possible_range(name, usual, laws.min(), laws.max())
    return laws.clip(lowest, highest)


def measuring(name: str, count: int, more: bool = False) -> str:
    """As in 'weigh 100 more cathodes'."""
    number = f"{float(f'{count:.1g}'):,.0f}" + (" more" if more else "")
    part, _, field = name.partition(".")
    if field == "loading":
        return f"weigh {number} {part}s"
    return f"measure {input_phrase(name)} on {number} cells"


def _measured_laws(row: Input, causes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    assert row.sample
    laws = row.sample.possible_laws(causes, rng)
    if row.is_weight:  # the cell's file stands for the line's mean, whatever that weighs
        laws += row.sample.mean - shapes.moments(laws)[0][:, None]
    return laws


def _doubt_of_measured(name: str, row: Input, laws: np.ndarray) -> Doubt:
    assert row.sample
    means, stds = shapes.moments(laws)
    lean = (means - laws[:, laws.shape[1] // 2]) / stds  # how far the mean is from the median
    return Doubt(
        source=f"{input_phrase(name)}, known from {row.sample.size:,} measurements",
        cure=measuring(name, _MORE * row.sample.size, more=True),
        draws=np.column_stack([np.log(stds), means, lean]),
        input=name,
    )


def _draw_correlations(
    study: Study, correlations: np.ndarray, causes: dict[str, np.ndarray]
) -> Iterator[Doubt]:
    """Fill in the measured correlations, and tie together the causes of the inputs that have them.

    Rows that happen to vary little in one column vary little in a correlated one too. The inverse
    Wishart distribution, which is the posterior of their covariance, says how.
    """
    names = list(study.rows)
    is_measured = np.zeros_like(study.law.correlation, bool)
    for first, second in study.paired_rows:
        is_measured[names.index(first), names.index(second)] = True
    is_measured |= is_measured.T
    _, groups = connected_components(is_measured)
    for group in np.unique(groups[is_measured.any(axis=0)]):
        members = np.flatnonzero(groups == group)
        own = [names[k] for k in members]
        rows = min(count for pair, count in study.paired_rows.items() if pair[0] in own)
        block = np.ix_(members, members)
        rng = study.random(f"lines/correlations/{own[0]}")
        mixing = np.linalg.cholesky(study.law.correlation[block])
        # At this scale each variance is 1 / χ², with rows − 1 degrees of freedom.
        covariances = invwishart.rvs(rows - 2 + len(own), mixing @ mixing.T, POSSIBLE_LINES, rng)
        variances = covariances.diagonal(axis1=1, axis2=2)
        found = covariances / np.sqrt(variances[:, :, None] * variances[:, None])
        mean_causes = np.column_stack([causes[name][:, 0] for name in own]) @ mixing.T
        for place, name in enumerate(own):
            causes[name][:, 0] = mean_causes[:, place]
            causes[name][:, 1] = -ndtri(chdtr(rows - 1, 1 / variances[:, place]))
        for correlation, matrix in zip(correlations, found, strict=True):
            correlation[block] = np.where(is_measured[block], matrix, correlation[block])
            correlation[:] = nearest_possible(correlation)
        source = (
            f"how {' and '.join(map(input_phrase, own))} move together, known from {rows:,} pairs"
        )
        cure = f"measure them together on {float(f'{_MORE * rows:.1g}'):,.0f} more cells"
        yield Doubt(source, cure, found[:, np.triu(is_measured[block])])
