"""Inputs that move together: the config's rank correlations, or those of paired measurements."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from cellchaos.errors import InputError, excerpt
from cellchaos.request.inputs import Input
from cellchaos.request.names import resolve
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import in_si
from cellchaos.uq.dependence import normal_correlation, smallest_conflict

CLEAR_CORRELATION = 0.3
STRONGEST = 0.999
FEWEST_PAIRS = 5

Pairs = dict[tuple[str, str], float]


def read_correlations(entries: Sequence[Any], inputs: Mapping[str, Input]) -> Pairs:
    """Rank correlations, by pair of names in alphabetical order."""
    pairs: Pairs = {}
    for entry in entries:
        try:
            pair, value = _entry(entry, inputs)
            if pair in pairs:
                raise ValueError("this pair is given twice. Remove one.")
        except ValueError as error:
            raise InputError(f"correlations: {excerpt(entry, 90)}: {error}") from None
        pairs[pair] = value
    if conflict := smallest_conflict(as_matrix(pairs, list(inputs))):
        names = [list(inputs)[k] for k in conflict]
        listed = (f"{a} with {b} at {pairs.get((a, b), 0):g}" for a, b in combinations(names, 2))
        raise InputError(
            f"correlations: no cells can have all of these at once: {'; '.join(listed)}. "
            "Weaken one, or add a pair that is missing and so counts as 0."
        )
    _warn_of_unstated(pairs, inputs)
    return {pair: value for pair, value in sorted(pairs.items()) if value}


def as_matrix(pairs: Pairs, names: list[str]) -> np.ndarray:
    """The correlations of the Gaussian copula."""
    ranks = np.eye(len(names))
    for (first, second), value in pairs.items():
        i, j = names.index(first), names.index(second)
        ranks[i, j] = ranks[j, i] = value
    return normal_correlation(ranks)


def _entry(entry: Any, inputs: Mapping[str, Input]) -> tuple[tuple[str, str], float]:
    if not isinstance(entry, list | tuple) or len(entry) != 3:
        raise ValueError("write each as a list of its own: - [anode.loading, anode.porosity, 0.6]")
    factors = {name.removesuffix("_factor"): name for name in inputs} | {x: x for x in inputs}
    try:
        first, second = sorted(factors[resolve(str(text), factors)] for text in entry[:2])
    except ValueError as error:
        raise ValueError(f"{error} Both must be rows of the inputs table.") from None
    if first == second:
        raise ValueError("it names one input twice. Name two.")
    if plain(str(entry[2])) == "measured":
        if not (measured := _measured(inputs[first], inputs[second])):
            raise ValueError(
                f"`measured` needs both inputs measured in one file, in {FEWEST_PAIRS} or more of "
                "the same rows. Otherwise give a number."
            )
        return (first, second), round(float(np.clip(measured[0], -STRONGEST, STRONGEST)), 6)
    if abs(value := in_si(entry[2], "")) > STRONGEST:
        raise ValueError(f"a correlation should lie from -{STRONGEST} to {STRONGEST}.")
    return (first, second), value


def _measured(first: Input, second: Input) -> tuple[float, float] | None:
    """Spearman's correlation and its p-value, if the two have paired measurements."""
    a, b = first.measurements, second.measurements
    if not a or not b or a.path != b.path:
        return None
    shared = sorted(a.by_line.keys() & b.by_line.keys())
    x, y = [a.by_line[n] for n in shared], [b.by_line[n] for n in shared]
    if len(shared) < FEWEST_PAIRS or min(len(set(x)), len(set(y))) < 2:
        return None
    from scipy.stats import spearmanr  # slow to import, and most studies never get here

    correlation, p_value = spearmanr(x, y)
    return correlation, p_value


def _warn_of_unstated(pairs: Pairs, inputs: Mapping[str, Input]) -> None:
    for pair in combinations(inputs, 2):
        found = None if pair in pairs else _measured(inputs[pair[0]], inputs[pair[1]])
        if found and abs(found[0]) > CLEAR_CORRELATION and found[1] < 0.01:
            warnings.warn(
                f"The measurements of {pair[0]} and {pair[1]} are correlated (rank correlation "
                f"{found[0]:+.2f}), but the study takes them as independent. Add "
                f"[{pair[0]}, {pair[1]}, measured] to `correlations`.",
                stacklevel=1,
            )
