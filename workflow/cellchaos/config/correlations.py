"""Inputs that move together: the config's rank correlations, or those of paired measurements."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from cellchaos.cell.names import resolve
from cellchaos.config.measurements import Measurements
from cellchaos.errors import InputError, excerpt, warn
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import in_si
from cellchaos.uq import dependence

CLEAR_CORRELATION = 0.3
STRONGEST = 0.999
FEWEST_PAIRS = 5
_FEW_PAIRS = 10
_ENOUGH_PAIRS = 30  # with fewer, a correlation that may well be 0 draws a warning
_CLEAR_P_VALUE = 0.01
_UNCLEAR_P_VALUE = 0.05
_DIGITS = 6

Pair = tuple[str, str]  # in alphabetical order
Pairs = dict[Pair, float]


class Correlations(NamedTuple):
    ranks: Pairs
    paired_rows: dict[Pair, int]  # for those that are measured


class _Measured(NamedTuple):
    rank: float  # Spearman's
    p_value: float
    rows: int


def read_correlations(
    entries: Sequence[Any], names: list[str], columns: Mapping[str, Measurements]
) -> Correlations:
    ranks: Pairs = {}
    paired_rows = {}
    for entry in entries:
        try:
            pair = _pair(entry, names)
            if pair in ranks:
                raise ValueError("this pair is given twice. Remove one.")
            if plain(str(entry[2])) == "measured":
                ranks[pair], paired_rows[pair] = _from_rows(pair, columns)
            else:
                ranks[pair] = _given(entry[2])
        except ValueError as error:
            raise InputError(f"correlations: {excerpt(entry, 90)}: {error}") from None
    ranks = _possible(ranks, paired_rows, names)
    _warn_of_unstated(ranks, columns)
    return Correlations({pair: rank for pair, rank in sorted(ranks.items()) if rank}, paired_rows)


def as_matrix(pairs: Pairs, names: list[str]) -> np.ndarray:
    """The correlations of the Gaussian copula."""
    ranks = np.eye(len(names))
    for (first, second), value in pairs.items():
        i = names.index(first)
        j = names.index(second)
        ranks[i, j] = ranks[j, i] = value
    return dependence.normal_correlation(ranks)


def _pair(entry: Any, names: Collection[str]) -> Pair:
    if not isinstance(entry, list | tuple) or len(entry) != 3:
        raise ValueError("write each as a list of its own: - [anode.loading, anode.porosity, 0.6]")
    spellings = {name.removesuffix("_factor"): name for name in names} | {x: x for x in names}
    try:
        first, second = sorted(spellings[resolve(str(text), spellings)] for text in entry[:2])
    except ValueError as error:
        raise ValueError(f"{error} Both must be rows of the inputs table.") from None
    if first == second:
        raise ValueError("it names one input twice. Name two.")
    return first, second


def _given(text: Any) -> float:
    rank = in_si(text, "")
    if abs(rank) > STRONGEST:
        raise ValueError(f"a correlation should lie from -{STRONGEST} to {STRONGEST}.")
    return rank


def _from_rows(pair: Pair, columns: Mapping[str, Measurements]) -> tuple[float, int]:
    found = _measured(pair, columns)
    if not found:
        raise ValueError(
            f"`measured` needs both inputs measured in one file, in {FEWEST_PAIRS} or more of "
            "the same rows. Otherwise give a number."
        )
    is_unclear = found.rows < _ENOUGH_PAIRS and found.p_value > _UNCLEAR_P_VALUE
    if found.rows < _FEW_PAIRS or is_unclear:
        warn(
            f"correlations: that of {pair[0]} with {pair[1]}, {found.rank:+.2f}, rests on only "
            f"{found.rows} pairs, and could be chance. Measure both on more of the same cells."
        )
    return round(float(np.clip(found.rank, -STRONGEST, STRONGEST)), _DIGITS), found.rows


def _measured(pair: Pair, columns: Mapping[str, Measurements]) -> _Measured | None:
    first, second = map(columns.get, pair)
    if not first or not second or first.path != second.path:
        return None
    _, i, j = np.intersect1d(first.lines, second.lines, assume_unique=True, return_indices=True)
    if len(i) < FEWEST_PAIRS or not np.ptp(first.values[i]) or not np.ptp(second.values[j]):
        return None
    from scipy.stats import spearmanr  # slow to import, and most studies never get here

    rank, p_value = spearmanr(first.values[i], second.values[j])
    return _Measured(rank, p_value, len(i))


def _possible(ranks: Pairs, measured: Collection[Pair], names: list[str]) -> Pairs:
    """Real rows cannot contradict each other, but no copula may have quite their correlations."""
    matrix = as_matrix(ranks, names)
    conflict = [names[k] for k in dependence.smallest_conflict(matrix)]
    if not conflict:
        return ranks
    if not all(pair in measured for pair in combinations(conflict, 2)):
        listed = (f"{a} with {b} at {ranks.get((a, b), 0):g}" for a, b in combinations(conflict, 2))
        raise InputError(
            f"correlations: no cells can have all of these at once: {'; '.join(listed)}. "
            "Weaken one, or add a pair that is missing and so counts as 0."
        )
    nearest = dependence.rank_correlation(dependence.nearest_correlation(matrix))
    corrected = {
        (a, b): round(float(nearest[names.index(a), names.index(b)]), _DIGITS) for a, b in ranks
    }
    warn(
        f"correlations: those measured among {', '.join(conflict)} tie them so closely that the "
        "nearest possible matrix is used instead. No correlation changes by more than "
        f"{max(abs(corrected[pair] - ranks[pair]) for pair in ranks):.2g}."
    )
    return corrected


def _warn_of_unstated(ranks: Pairs, columns: Mapping[str, Measurements]) -> None:
    for pair in combinations(sorted(columns), 2):
        found = None if pair in ranks else _measured(pair, columns)
        if found and abs(found.rank) > CLEAR_CORRELATION and found.p_value < _CLEAR_P_VALUE:
            warn(
                f"The measurements of {pair[0]} and {pair[1]} are correlated (rank correlation "
                f"{found.rank:+.2f}), but the study takes them as independent. Add "
                f"[{pair[0]}, {pair[1]}, measured] to `correlations`."
            )
