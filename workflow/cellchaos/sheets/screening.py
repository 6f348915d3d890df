"""Telling a column's measurements from the sums below it, and from slips of the pen."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cellchaos.errors import excerpt
from cellchaos.sheets.text import plain

FAR_OUT = 10  # standard deviations, as the median absolute deviation estimates them
_LONGEST_SUMMARY = 20  # rows
_WORDS = re.compile(
    r"\b((sub)?total|sum|count|mean|average|avg|median|min(imum)?|max(imum)?|range|[cp]pk?"
    r"|std?\.? ?dev\w*|std|sd|sigma|σ|deviation|variance|[ul]sl|target|nominal)\b"
)


class Entry(NamedTuple):
    line: int
    number: float
    label: str
    apart: bool  # whether an empty row stands above it


def summaries(entries: Sequence[Entry]) -> dict[int, str]:
    """The lines that sum up the others, with their labels.

    A word alone will not do, since an operator may be called Max and a mean may be called anything.
    """
    labels = [plain(entry.label) for entry in entries]
    worded = [bool(_WORDS.search(label)) for label in labels]
    # "Max" is data if it could be a name, and is not the extreme at the foot of the table.
    named = [bool(re.fullmatch(r"m(ax|in)( [^\d]*)?", label)) for label in labels]
    found = {k for k in range(len(entries)) if worded[k] and not named[k]}
    if len(found) > len(entries) - 2:  # all labels are like that
        found = set()
    kept = [k for k in range(len(entries)) if k not in found]
    values = np.array([entries[k].number for k in kept])
    digits = max((_decimals(value) for value in values[:50]), default=0)
    for start in range(max(len(kept) - _LONGEST_SUMMARY, 3), len(kept)):
        foot, set_off = kept[start:], entries[kept[start]].apart or kept[start] - 1 in found
        usual = {re.sub(r"\d+", "0", labels[k]) for k in kept[max(start - 1000, 0) : start]}
        matches = [_is_statistic(entries[k].number, values[:start], digits) for k in foot]
        # Labels that are not like those above, and are no serial numbers either.
        odd = all(labels[k] not in usual and not re.search(r"\d", labels[k]) for k in foot)
        are_numbered = all("0" in shape for shape in usual)
        most_match = len(foot) > 1 and sum(matches) > len(foot) / 2
        if (odd and matches[0] and (set_off or are_numbered or most_match)) or (
            set_off and most_match and all(matches)
        ):
            found |= set(foot)
            break
    return {entries[k].line: excerpt(entries[k].label, 20) for k in sorted(found)}


def _decimals(value: float) -> int:
    return len(f"{value:.10g}".partition(".")[2])


def _is_statistic(value: float, data: np.ndarray, digits: int) -> bool:
    """Whether the value is one of the data's usual summaries, as far as its digits go."""
    spreads = [data.std(), data.std(ddof=1), data.var(), data.var(ddof=1), np.ptp(data)]
    usual = [data.mean(), np.median(data), data.sum(), data.min(), data.max(), data.size, *spreads]
    step = 10.0 ** -max(_decimals(value), min(digits, 1))
    return bool(np.abs(np.array(usual) - value).min() <= min(0.51 * step, 0.1 * abs(value)))


def outliers(by_line: Mapping[int, float]) -> list[int]:
    """The lines of values far from the rest. By medians, so that two cannot hide each other."""
    values = np.array(list(by_line.values()))
    distance = np.abs(values - np.median(values))
    # A coarse gauge can give one reading for most parts, and so a median deviation of 0.
    spread = 1.4826 * np.median(distance) or min(
        distance[distance > 0].min(), 0.02 * abs(np.median(values))
    )
    far = (distance > FAR_OUT * spread) & (
        len(values) > 4 or distance > 0.5 * abs(np.median(values))
    )
    if values.min() > 0:  # a wide, skewed spread is judged by its logarithm
        ratio = np.abs(np.log(values / np.median(values)))
        far &= ratio > 0.5 * FAR_OUT * 1.4826 * np.median(ratio)
    return [line for line, is_far in zip(by_line, far, strict=True) if is_far]
