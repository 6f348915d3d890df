"""The yield's uncertainty budget, by forward stepwise regression on the unknowns.

The yields of the possible lines are regressed on each source in turn, the strongest first. So a
source is credited only with what those before it leave, and none needs lines of its own.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from cellchaos.decision.answer import Answer
from cellchaos.decision.correction import probit
from cellchaos.line.lines import INTERVAL, UncertaintySource
from cellchaos.line.posterior_lines import more_tested_cells
from cellchaos.study.schema import UncertaintyRow

_CLIPPED = (0.005, 0.995)  # quantiles, beyond which a few lines would decide the regression
_BY_CHANCE = 5.0  # times what a source with no effect seems to explain, which 1 in 150 exceed
_FARTHEST = 3  # standard deviations of a source
_POINTS = 100


def budget_rows(answer: Answer) -> list[UncertaintyRow]:
    posterior = answer.posterior
    estimator = answer.estimator
    planned = answer.planned
    sources = list(posterior.sources)
    if posterior.measured.metrics:
        cure = more_tested_cells(len(posterior.measured.values))
        sources.append(
            UncertaintySource("the share of defects", cure, estimator.defect_draws[:, :1])
        )
    cure = "run with another `seed`, and average"
    sampling = estimator.sampling_draws
    sources.append(UncertaintySource("the limited number of simulations", cure, sampling))
    specs = estimator.inspection.surrogate.metrics
    draws = [x.draws[:, np.isin(x.metrics, specs)] if x.metrics else x.draws for x in sources]
    widths = _widths(draws, answer.today.yields)
    under_plan = _widths(draws, planned.yields) if planned else np.full(len(draws), math.nan)
    rows = [
        UncertaintyRow(source.name, _POINTS * width, source.cure, _POINTS * other, source.input)
        for source, width, other in zip(sources, widths, under_plan, strict=True)
    ]
    return sorted(rows, key=lambda row: -row.width)


def _widths(draws: Sequence[np.ndarray], yields: np.ndarray) -> np.ndarray:
    """Of the 95% interval that each source would give the yield by itself."""
    probits = probit(yields)
    probits = probits.clip(*np.quantile(probits, _CLIPPED))
    left = probits - probits.mean()
    waiting = dict(enumerate(map(_terms, draws)))
    widths = np.zeros(len(draws))
    while waiting:
        parts = {number: _part(terms, left) for number, terms in waiting.items()}
        number = max(parts, key=lambda each: parts[each].var())
        alone = ndtr(np.median(probits) + parts[number] - np.median(parts[number]))
        widths[number] = np.ptp(np.quantile(alone, INTERVAL))
        left = left - parts[number]
        del waiting[number]
    return np.minimum(widths, np.ptp(np.quantile(yields, INTERVAL)))


def _terms(draws: np.ndarray) -> np.ndarray:
    """(line, term): orthonormal, and spanning each number and its square."""
    draws = draws[:, draws.std(axis=0) > 1e-9 * np.abs(draws).max(axis=0, initial=0)]
    standard = ((draws - draws.mean(axis=0)) / draws.std(axis=0)).clip(-_FARTHEST, _FARTHEST)
    terms = np.hstack([standard, standard**2])
    return np.linalg.qr(terms - terms.mean(axis=0))[0]


def _part(terms: np.ndarray, left: np.ndarray) -> np.ndarray:
    """What the terms explain, shrunk by as much as they would seem to by chance."""
    part = terms @ (terms.T @ left)
    by_chance = _BY_CHANCE * terms.shape[1] * (left - part).var() / len(left)
    return part * np.sqrt(max(1 - by_chance / (part.var() + 1e-300), 0))
