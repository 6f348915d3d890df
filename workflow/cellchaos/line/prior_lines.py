"""Possible lines from the inputs table: its measurements are few, and some spreads are guesses."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtr, ndtri
from scipy.stats import invwishart

from cellchaos.config.definition import Study
from cellchaos.config.inputs import Input
from cellchaos.line.lines import POSSIBLE_LINES, Line, PossibleLines, UncertaintySource
from cellchaos.sheets.labels import input_phrase
from cellchaos.uq import measured_distribution
from cellchaos.uq.dependence import nearest_correlation
from cellchaos.uq.sampling import stratified_normals

GUESS_FACTOR = 3  # a true spread is within this factor of its guess, 19 times in 20
GUESS_LOG_STD = math.log(GUESS_FACTOR) / ndtri(0.975)  # in the logarithm of the spread
ENOUGH_TO_MEASURE = 30
_MORE = 8  # times as many measurements again narrow a doubt to a third


def lines_from_inputs(study: Study, metrics: int) -> PossibleLines:
    no_causes = np.zeros((metrics, 0))
    no_defects = np.zeros(1 + len(study.specs))
    middle = Line(
        study.distribution.tabled(),
        study.distribution.correlation,
        np.zeros(metrics),
        no_causes,
        no_causes,
        no_defects,
    )
    if not any(row.sample or row.is_guessed for row in study.rows.values()):
        return PossibleLines(middle, [middle], [])

    causes = {
        name: stratified_normals(
            study.random(f"lines/{name}"), POSSIBLE_LINES, measured_distribution.LATENT_VARIABLES
        )
        for name in study.rows
    }
    correlations = np.tile(study.distribution.correlation, (POSSIBLE_LINES, 1, 1))
    doubts = list(_draw_correlations(study, correlations, causes))
    distributions = []
    for (name, row), usual in zip(study.rows.items(), middle.values, strict=True):
        if row.sample:
            own = _measured_laws(row, causes[name], study.random(f"lines/shape/{name}"))
            doubts.append(_doubt_of_measured(name, row, own))
        elif row.is_guessed:
            own = spread_by(row, usual, np.exp(GUESS_LOG_STD * causes[name][:, 1]))
            cure = measuring(name, ENOUGH_TO_MEASURE)
            source = f"the guessed spread of {input_phrase(name)}"
            doubts.append(UncertaintySource(source, cure, causes[name][:, 1:2], name))
        else:
            own = np.tile(usual, (POSSIBLE_LINES, 1))
        distributions.append(only_possible(study, name, own))
    lines = [
        replace(middle, values=np.ascontiguousarray(values), correlation=correlation)
        for values, correlation in zip(np.stack(distributions, axis=1), correlations, strict=True)
    ]
    return PossibleLines(middle, lines, doubts)


def spread_by(row: Input, values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """(line, score): a law, or one for each line, with its spread times each factor."""
    origin = row.distribution.log_origin
    mean = measured_distribution.moments(values)[0][..., None]
    if math.isnan(origin):
        return mean + factors[:, None] * (values - mean)
    # Widened as it stands, a skewed law would reach below its origin.
    widened = (np.maximum(values - origin, 0) / (mean - origin)) ** factors[:, None]
    return origin + (mean - origin) * widened / measured_distribution.moments(widened)[0][:, None]


def only_possible(study: Study, name: str, distributions: np.ndarray) -> np.ndarray:
    usual = study.inputs[name].moments()[0]
    lowest, highest = study.production.possible_range(
        name, usual, distributions.min(), distributions.max()
    )
    return distributions.clip(lowest, highest)


def measuring(name: str, count: int, more: bool = False) -> str:
    """As in 'weigh 100 more cathodes'."""
    number = f"{float(f'{count:.1g}'):,.0f}" + (" more" if more else "")
    part, _, field = name.partition(".")
    if field == "loading":
        return f"weigh {number} {part}s"
    return f"measure {input_phrase(name)} on {number} cells"


def _measured_laws(row: Input, causes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    assert row.sample
    distributions = row.sample.posterior_draws(causes, rng)
    if row.is_weight:  # the cell's file stands for the line's mean, whatever that weighs
        distributions += row.sample.mean - measured_distribution.moments(distributions)[0][:, None]
    return distributions


def _doubt_of_measured(name: str, row: Input, distributions: np.ndarray) -> UncertaintySource:
    assert row.sample
    means, stds = measured_distribution.moments(distributions)
    lean = (
        means - distributions[:, distributions.shape[1] // 2]
    ) / stds  # how far the mean is from the median
    return UncertaintySource(
        source=f"{input_phrase(name)}, known from {row.sample.size:,} measurements",
        cure=measuring(name, _MORE * row.sample.size, more=True),
        draws=np.column_stack([np.log(stds), means, lean]),
        input=name,
    )


def _draw_correlations(
    study: Study, correlations: np.ndarray, causes: dict[str, np.ndarray]
) -> Iterator[UncertaintySource]:
    """Fill in the measured correlations, and tie together the causes of the inputs that have them.

    Rows that happen to vary little in one column vary little in a correlated one too. The inverse
    Wishart distribution, which is the posterior of their covariance, says how.
    """
    names = list(study.rows)
    is_measured = np.zeros_like(study.distribution.correlation, bool)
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
        mixing = np.linalg.cholesky(study.distribution.correlation[block])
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
            correlation[:] = nearest_correlation(correlation)
        source = (
            f"how {' and '.join(map(input_phrase, own))} move together, known from {rows:,} pairs"
        )
        cure = f"measure them together on {float(f'{_MORE * rows:.1g}'):,.0f} more cells"
        yield UncertaintySource(source, cure, found[:, np.triu(is_measured[block])])
