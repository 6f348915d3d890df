"""Summary statistics of the tested cells: outliers by the median absolute deviation, and lots."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cellchaos.config.tested_cells import Tested
from cellchaos.sheets.screening import STD_PER_MAD
from cellchaos.uq.dependence import nearest_correlation

_FALSE_DEFECTS = 0.02  # expected in each column of a table that has none
_MAD_EFFICIENCY = 0.37  # it knows a spread as well as this share of the values would
_FEWEST_IN_A_LOT = 5  # for the lot's own median to be trusted
_FEWEST_LOTS = 5  # for one of them to be called odd
_ODD_LOT = 6  # standard deviations of the lots' medians
_MOST_LOTS = 0.7  # per row
_MOST_PATTERNS = 24  # of gaps; the cells with rarer ones count toward the means alone
# More would identify the spreads more finely than a model that is linear in them deserves.
_MOST_DEGREES = 4000


def far_values(tested: Tested) -> np.ndarray:
    """(cell, metric): whether a value is far from the rest, which makes its cell a defect."""
    columns = tested.values[:, : tested.metric_count].T
    return np.column_stack([_far(pd.Series(values), tested.lots) for values in columns])


def _far(values: pd.Series, lots: np.ndarray) -> np.ndarray:
    by_lot = values.groupby(lots)
    medians = by_lot.median().dropna()
    from_all = values - values.median()
    is_large = by_lot.transform("count") >= _FEWEST_IN_A_LOT
    from_own_lot = values - by_lot.transform("median")
    count = values.count()
    limit = -stdtrit(max(_MAD_EFFICIENCY * count, 2), _FALSE_DEFECTS / 2 / count)
    is_far_from_all = from_all.abs() > limit * _spread(from_all)
    if not is_large.any():
        return is_far_from_all.to_numpy()
    is_far_in_lot = from_own_lot.abs() > limit * _spread(from_own_lot[is_large])
    # A whole lot can be defective too.
    from_lots = medians - medians.median()
    odd = from_lots.index[from_lots.abs() > _ODD_LOT * _spread(from_lots)]
    in_odd_lot = np.isin(lots, odd) & (len(medians) >= _FEWEST_LOTS)
    return ((is_large & is_far_in_lot) | (is_far_from_all & (in_odd_lot | ~is_large))).to_numpy()


def _spread(deviations: pd.Series) -> float:
    """By the median deviation, or by the step of a gauge that is too coarse for that."""
    sizes = deviations.abs().dropna().to_numpy()
    steps = np.diff(np.unique(sizes.round(12)))
    return max(STD_PER_MAD * np.median(sizes), steps.min() / 2 if steps.size else 0)


class Patterns(NamedTuple):
    """The cells, grouped by which columns they have."""

    has: np.ndarray  # (pattern, column)
    covariances: np.ndarray  # (pattern, column, column), within lots, in units of `Summary.within`
    degrees: np.ndarray  # of freedom


@dataclass(frozen=True, eq=False)
class Summary:
    """Of the cells that are no defects."""

    lot_means: np.ndarray  # (lot, column); NaN where a lot has no value
    lot_counts: np.ndarray
    within: np.ndarray  # each column's standard deviation within lots
    correlation: np.ndarray  # of the columns, within lots
    patterns: Patterns

    @classmethod
    def of(cls, tested: Tested, is_defect: np.ndarray) -> Self:
        table = pd.DataFrame(tested.values[~is_defect])
        lots = tested.lots[~is_defect]
        by_lot = table.groupby(lots)
        within = np.array([_within_lots(table[[k]].dropna(), lots)[0].item() for k in table]) ** 0.5
        within = np.maximum(within, 1e-9 * np.abs(table.mean().to_numpy()))
        correlation = np.nan_to_num((table - by_lot.transform("mean")).corr().to_numpy())
        np.fill_diagonal(correlation, 1)
        return cls(
            lot_means=by_lot.mean().to_numpy(),
            lot_counts=by_lot.count().to_numpy(),
            within=within,
            correlation=nearest_correlation(correlation),
            patterns=_patterns(table / within, lots),
        )


def _within_lots(rows: pd.DataFrame, lots: np.ndarray) -> tuple[np.ndarray, int]:
    """The covariance of rows with no gaps, and its degrees of freedom.

    Where most lots have just one such row, they tell nothing of that, and count as one lot.
    """
    own = lots[rows.index]
    if len(np.unique(own)) > _MOST_LOTS * len(rows):
        own = np.zeros_like(own)
    deviations = (rows - rows.groupby(own).transform("mean")).to_numpy()
    degrees = len(rows) - len(np.unique(own))
    return deviations.T @ deviations / max(degrees, 1), degrees


def _patterns(table: pd.DataFrame, lots: np.ndarray) -> Patterns:
    """All columns of a pattern are centred on the same cells, or their correlation would fade."""
    is_there = table.notna().to_numpy()
    codes = is_there @ 2 ** np.arange(table.shape[1])
    kinds, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:_MOST_PATTERNS]
    found = [_within_lots(table[codes == kind].fillna(0), lots) for kind in kinds[common]]
    covariances, degrees = map(np.array, zip(*found, strict=True))
    return Patterns(is_there[firsts[common]], covariances, np.minimum(degrees, _MOST_DEGREES))
