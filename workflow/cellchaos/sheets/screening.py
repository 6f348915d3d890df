"""Screening a column for summary rows, and for outliers by the median absolute deviation."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cellchaos.sheets.text import plain

FAR_OUT = 10  # standard deviations, as the median absolute deviation estimates them
STD_PER_MAD = 1.4826  # for a normal distribution
_LONGEST_SUMMARY = 20  # rows
_FEWEST_DATA = 3  # rows above a summary
_LABELS_COMPARED = 1000
_VALUES_FOR_DIGITS = 50
_COARSEST_GAUGE = 0.02  # of the median
_DIGITS_AS_ZERO = str.maketrans("123456789", "000000000")
_WORDS = re.compile(
    r"\b((sub)?total|sum|count|mean|average|avg|median|min(imum)?|max(imum)?|range|[cp]pk?"
    r"|std?\.? ?dev\w*|std|sd|sigma|σ|deviation|variance|[ul]sl|target|nominal)\b"
)


def summary_rows(lines: np.ndarray, numbers: np.ndarray, labels: Sequence[str]) -> list[int]:
    """The places of the entries that sum up the others. `lines` shows where rows are empty.

    A word alone will not do, since an operator may be called Max and a mean may be called anything.
    """
    # All at once, which is much quicker. No text that is read holds a null character.
    shapes = "\0".join(labels).translate(_DIGITS_AS_ZERO).split("\0")[: len(labels)]
    worded = np.array(list(map(_names_a_summary, shapes)), bool)
    if np.count_nonzero(~worded) < 2:  # all labels are like that
        worded[:] = False
    kept = np.flatnonzero(~worded)
    digits = max(map(_decimals, numbers[kept[:_VALUES_FOR_DIGITS]]), default=0)
    for start in range(max(len(kept) - _LONGEST_SUMMARY, _FEWEST_DATA), len(kept)):
        foot = kept[start:]
        above = kept[max(start - _LABELS_COMPARED, 0) : start]
        usual = {re.sub("0+", "0", plain(shapes[k])) for k in above}
        # Labels that are not like those above, and are no serial numbers either.
        are_odd = all(plain(shapes[k]) not in usual and "0" not in shapes[k] for k in foot)
        is_set_off = lines[foot[0]] > lines[foot[0] - 1] + 1 or worded[foot[0] - 1]
        if not are_odd and not is_set_off:
            continue
        statistics = _usual_statistics(numbers[kept[:start]])
        matches = [_is_among(numbers[k], statistics, digits) for k in foot]
        most_match = len(foot) > 1 and matches.count(True) > len(foot) / 2
        are_numbered = all("0" in shape for shape in usual)
        by_label = are_odd and matches[0] and (is_set_off or are_numbered or most_match)
        by_value = is_set_off and most_match and all(matches)
        if by_label or by_value:
            worded[foot] = True
            break
    return np.flatnonzero(worded).tolist()


@lru_cache(maxsize=4096)
def _names_a_summary(label: str) -> bool:
    """'Max' could be a name, and counts only if it is the extreme at the foot of the table."""
    words = plain(label)
    return bool(_WORDS.search(words)) and not re.fullmatch(r"m(ax|in)( [^\d]*)?", words)


def _decimals(value: float) -> int:
    return len(f"{value:.10g}".partition(".")[2])


def _usual_statistics(data: np.ndarray) -> np.ndarray:
    spreads = [data.std(), data.std(ddof=1), data.var(), data.var(ddof=1), np.ptp(data)]
    levels = [data.mean(), np.median(data), data.min(), data.max()]
    return np.array([*levels, *spreads, data.sum(), data.size])


def _is_among(value: float, statistics: np.ndarray, digits: int) -> bool:
    """As far as its digits go, and within a tenth of itself."""
    last_digit = 10.0 ** -max(_decimals(value), min(digits, 1))
    allowed = min(0.51 * last_digit, 0.1 * abs(value))
    return bool(np.abs(statistics - value).min() <= allowed)


def far_out(values: np.ndarray) -> np.ndarray:
    """Which values are far from the rest. By medians, so that two cannot hide each other."""
    median = np.median(values)
    distance = np.abs(values - median)
    spread = STD_PER_MAD * np.median(distance)
    if spread == 0:  # a coarse gauge can give one reading for most parts
        spread = min(distance[distance > 0].min(), _COARSEST_GAUGE * abs(median))
    far = distance > FAR_OUT * spread
    if len(values) <= 4:  # so few have no spread to speak of
        far &= distance > abs(median) / 2
    if values.min() > 0:  # a wide, skewed spread is judged by its logarithm
        ratio = np.abs(np.log(values / median))
        far &= ratio > FAR_OUT / 2 * STD_PER_MAD * np.median(ratio)
    return far
