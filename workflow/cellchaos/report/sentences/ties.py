"""Which inputs of a ranking can be told apart."""

import pandas as pd

from cellchaos.config.definition import Study

INDEX_NAMES = {"total": "Total Sobol' index", "shapley": "Shapley effect"}
_SAMPLING = 0.03  # of a sampled Shapley effect, times its square root


def with_intervals(study: Study, ranking: pd.DataFrame) -> pd.DataFrame:
    """With the index that ranks the inputs as `value`, from `low` to `high`, and their `tier`.

    An input stands in a lower tier only if its interval lies below those of all in the one above.
    """
    value = ranking[study.ranked_by]
    # A Shapley effect is taken to be as unsure as the total index, and is sampled besides.
    sampling = _SAMPLING * value**0.5 if study.correlations else 0.0
    low = (value - (ranking["total"] - ranking["total_low"]) - sampling).clip(lower=0)
    high = (value + (ranking["total_high"] - ranking["total"]) + sampling).clip(upper=1)
    parted = low.cummin().shift() > high[::-1].cummax()[::-1]
    return ranking.assign(value=value, low=low, high=high, tier=parted.cumsum())


def leaders(study: Study, ranking: pd.DataFrame) -> list[str]:
    """The first input that acts by itself, and those that cannot be told from it."""
    causes = ranking[ranking["moves_with"].isna()]
    rows = with_intervals(study, causes if len(causes) else ranking)
    return rows["input"][rows["high"] >= rows["low"].iloc[0]].tolist()
