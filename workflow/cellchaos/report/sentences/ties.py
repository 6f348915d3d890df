"""Which inputs of a ranking can be told apart, by the overlap of their intervals."""

from typing import NamedTuple

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.decision.results import RankedInput

INDEX_NAMES = {"total": "Total Sobol' index", "shapley": "Shapley effect"}
_SAMPLING = 0.03  # of a sampled Shapley effect, times its square root


class Tiered(NamedTuple):
    input: str
    value: float  # the index that ranks the inputs
    low: float
    high: float
    tier: int
    moves_with: str
    may_be_fixed: bool


def with_intervals(study: Study, ranking: list[RankedInput]) -> list[Tiered]:
    """An input stands in a lower tier only if its interval lies below those of all above it."""
    total, total_low, total_high, shapley = np.transpose(
        [(row.total, row.total_low, row.total_high, row.shapley) for row in ranking]
    )
    values = shapley if study.ranked_by == "shapley" else total
    # A Shapley effect is taken to be as uncertain as the total index, and is sampled besides.
    sampling = _SAMPLING * values**0.5 if study.correlations else 0.0
    lows = (values - (total - total_low) - sampling).clip(min=0)
    highs = (values + (total_high - total) + sampling).clip(max=1)
    is_apart = np.minimum.accumulate(lows)[:-1] > np.maximum.accumulate(highs[::-1])[::-1][1:]
    tiers = np.r_[0, is_apart.cumsum()]
    return [
        Tiered(row.input, values[k], lows[k], highs[k], tiers[k], row.moves_with, row.may_be_fixed)
        for k, row in enumerate(ranking)
    ]


def leaders(study: Study, ranking: list[RankedInput]) -> list[str]:
    """The first input that acts by itself, and those that cannot be told from it."""
    rows = with_intervals(study, [row for row in ranking if not row.moves_with] or ranking)
    return [row.input for row in rows if row.high >= rows[0].low]
