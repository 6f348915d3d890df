"""Possible lines from the inputs table alone: priors for guesses, posteriors for measurements."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtr, ndtri

from cellchaos.config.definition import Study
from cellchaos.config.inputs import Input
from cellchaos.line.lines import POSSIBLE_LINES, Lines, PossibleLines, UncertaintySource
from cellchaos.sheets.labels import input_phrase
from cellchaos.uq.dependence import nearest_correlation
from cellchaos.uq.measured_distribution import LATENT_VARIABLES, moments
from cellchaos.uq.sampling import stratified_normals

GUESS_FACTOR = 3  # a true spread is within this factor of its guess, with a probability of 95%
GUESS_LOG_STD = math.log(GUESS_FACTOR) / ndtri(0.975)
ENOUGH_TO_MEASURE = 30
MORE = 8  # times as many measurements again narrow an uncertainty to a third


def prior_lines(study: Study, metrics: int) -> PossibleLines:
    no_scatter = np.zeros((1, metrics, 0))
    given = Lines(
        quantiles=study.distribution.tabled()[None],
        correlation=study.distribution.correlation[None],
        offsets=np.zeros((1, metrics)),
        scatter=no_scatter,
        gauge=no_scatter,
    )
    if not any(row.sample or row.is_guessed for row in study.rows.values()):
        return PossibleLines(given, given, [])

    latent = {
        name: stratified_normals(study.random(f"lines/{name}"), POSSIBLE_LINES, LATENT_VARIABLES)
        for name in study.rows
    }
    lines = given.expanded()
    sources = list(_draw_correlations(study, lines.correlation, latent))
    quantiles = []
    for (name, row), usual in zip(study.rows.items(), given.quantiles[0], strict=True):
        if row.sample:
            own = _measured_quantiles(row, latent[name], study.random(f"lines/shape/{name}"))
            sources.append(_source_of_measured(name, row, own))
        elif row.is_guessed:
            own = spread_by(row, usual, np.exp(GUESS_LOG_STD * latent[name][:, 1]))
            cure = measuring(name, ENOUGH_TO_MEASURE)
            source = f"the guessed spread of {input_phrase(name)}"
            sources.append(UncertaintySource(source, cure, latent[name][:, 1:2], name))
        else:
            own = np.tile(usual, (POSSIBLE_LINES, 1))
        quantiles.append(only_possible(study, name, own))
    return PossibleLines(given, replace(lines, quantiles=np.stack(quantiles, axis=1)), sources)


def spread_by(row: Input, quantiles: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """(line, score): a distribution, or one for each line, with its spread times each factor."""
    origin = row.distribution.log_origin
    mean = moments(quantiles)[0][..., None]
    if math.isnan(origin):
        return mean + factors[:, None] * (quantiles - mean)
    # Widened as it stands, a skewed distribution would reach below its origin.
    widened = (np.maximum(quantiles - origin, 0) / (mean - origin)) ** factors[:, None]
    return origin + (mean - origin) * widened / moments(widened)[0][:, None]


def only_possible(study: Study, name: str, values: np.ndarray) -> np.ndarray:
    usual = study.inputs[name].moments()[0]
    lowest, highest = study.production.possible_range(name, usual, values.min(), values.max())
    return values.clip(lowest, highest)


def round_count(count: int) -> str:
    """To one digit."""
    return f"{float(f'{count:.1g}'):,.0f}"


def measuring(name: str, count: int, more: bool = False) -> str:
    """As in 'weigh 100 more cathodes'."""
    number = round_count(count) + (" more" if more else "")
    part, _, field = name.partition(".")
    if field == "loading":
        return f"weigh {number} {part}s"
    return f"measure {input_phrase(name)} on {number} cells"


def _measured_quantiles(row: Input, latent: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    assert row.sample
    quantiles = row.sample.posterior_draws(latent, rng)
    if row.is_weight:  # the cell's file stands for the line's mean, whatever that weighs
        quantiles += row.sample.mean - moments(quantiles)[0][:, None]
    return quantiles


def _source_of_measured(name: str, row: Input, quantiles: np.ndarray) -> UncertaintySource:
    assert row.sample
    means, stds = moments(quantiles)
    medians = quantiles[:, quantiles.shape[1] // 2]
    return UncertaintySource(
        name=f"{input_phrase(name)}, known from {row.sample.size:,} measurements",
        cure=measuring(name, MORE * row.sample.size, more=True),
        draws=np.column_stack([np.log(stds), means, (means - medians) / stds]),
        input=name,
    )


def _draw_correlations(
    study: Study, correlations: np.ndarray, latent: dict[str, np.ndarray]
) -> Iterator[UncertaintySource]:
    """Fill in the measured correlations, and tie together the draws of the inputs that have them.

    Rows that happen to vary little in one column vary little in a correlated one too. The inverse
    Wishart distribution, which is the posterior of their covariance, says how.
    """
    from scipy.sparse.csgraph import connected_components  # slow to import
    from scipy.stats import invwishart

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
        of_means = np.column_stack([latent[name][:, 0] for name in own]) @ mixing.T
        for place, name in enumerate(own):
            latent[name][:, 0] = of_means[:, place]
            latent[name][:, 1] = -ndtri(chdtr(rows - 1, 1 / variances[:, place]))
        for correlation, matrix in zip(correlations, found, strict=True):
            correlation[block] = np.where(is_measured[block], matrix, correlation[block])
            correlation[:] = nearest_correlation(correlation)
        name = (
            f"how {' and '.join(map(input_phrase, own))} move together, known from {rows:,} pairs"
        )
        cure = f"measure them together on {round_count(MORE * rows)} more cells"
        yield UncertaintySource(name, cure, found[:, np.triu(is_measured[block])])
