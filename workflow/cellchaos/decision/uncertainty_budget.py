"""Which unknown widens the yield's interval most.

The yields of the possible lines are regressed on each unknown in turn, the most telling first. So a
source is credited only with what those before it leave, and none needs lines of its own.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from cellchaos.decision.yield_estimate import YieldEstimate, probit
from cellchaos.line.line_tables import INTERVAL
from cellchaos.line.lines import UncertaintySource

_CLIPPED = (0.005, 0.995)  # quantiles, beyond which a few lines would decide the regression
_BY_CHANCE = 2.0  # times what a source with no effect would seem to explain
_POINTS = 100


def doubts_table(
    doubts: Sequence[UncertaintySource], today: YieldEstimate, planned: YieldEstimate | None
) -> pd.DataFrame:
    cure = "run with another `seed`, and average"
    doubts = [*doubts, UncertaintySource("the limited number of simulations", cure, today.sampling)]
    table = pd.DataFrame(
        {
            "source": [doubt.source for doubt in doubts],
            "width": _POINTS * _widths(doubts, today.yields),
            "cure": [doubt.cure for doubt in doubts],
            "width_planned": _POINTS * _widths(doubts, planned.yields) if planned else np.nan,
            "input": [doubt.input for doubt in doubts],
        }
    )
    return table.sort_values("width", ascending=False, kind="stable")


def _widths(doubts: Sequence[UncertaintySource], yields: np.ndarray) -> np.ndarray:
    """Of the 95% interval that each source would give the yield by itself."""
    scores = probit(yields)
    scores = scores.clip(*np.quantile(scores, _CLIPPED))
    left = scores - scores.mean()
    waiting = {number: _terms(doubt.draws) for number, doubt in enumerate(doubts)}
    widths = np.zeros(len(doubts))
    while waiting:
        parts = {number: _part(terms, left) for number, terms in waiting.items()}
        number = max(parts, key=lambda each: parts[each].var())
        alone = ndtr(np.median(scores) + parts[number] - np.median(parts[number]))
        widths[number] = np.ptp(np.quantile(alone, INTERVAL))
        left = left - parts[number]
        del waiting[number]
    return np.minimum(widths, np.ptp(np.quantile(yields, INTERVAL)))


def _terms(draws: np.ndarray) -> np.ndarray:
    """(line, term): orthonormal, and spanning each number and its square."""
    draws = draws[:, draws.std(axis=0) > 1e-9 * np.abs(draws).max(axis=0, initial=0)]
    standard = ((draws - draws.mean(axis=0)) / draws.std(axis=0)).clip(-3, 3)
    terms = np.hstack([standard, standard**2])
    return np.linalg.qr(terms - terms.mean(axis=0))[0]


def _part(terms: np.ndarray, left: np.ndarray) -> np.ndarray:
    """What the terms explain, shrunk by as much as they would seem to by chance."""
    part = terms @ (terms.T @ left)
    by_chance = _BY_CHANCE * terms.shape[1] * (left - part).var() / len(left)
    return part * np.sqrt(max(1 - by_chance / (part.var() + 1e-300), 0))
