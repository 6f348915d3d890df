"""Finding the numbers that testers write for no reading, by their digits and their distance."""

import numpy as np

from cellchaos.sheets.screening import STD_PER_MAD, gross_distance

_NINES = [int("9" * count) / 10**decimals for count in range(2, 13) for decimals in range(count)]
_FULL_REGISTERS = [2**bits + less for bits in (15, 16, 31, 32) for less in (-1, 0)]
_CODES = np.sort([*_NINES, *_FULL_REGISTERS, 3276.7, 3276.8, 6553.5, 999.25, 7777, 8888])
_SMALLEST_CODE = 99  # a reading of 9.999 is too likely to be judged by its distance alone
OVERFLOW = 1e18  # beyond any reading, as 9.9e37 and 3.4e38 are
_FEWEST_READINGS = 5
_SPIKE = 5  # times as frequent as any reading
_CLEAR_OF_ZERO = 3  # standard deviations


def may_be_code(numbers: np.ndarray) -> np.ndarray:
    """By the digits alone, as they are written. 9999 mAh may well be a reading."""
    sizes = np.abs(numbers)
    next_codes = _CODES.take(_CODES.searchsorted(sizes), mode="clip")
    return (sizes == next_codes) | (sizes > OVERFLOW)


def codes_among(numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which are codes. `numbers` are as they are written, and `values` the same in one unit."""
    is_suspect = may_be_code(numbers)
    is_code = np.abs(numbers) > OVERFLOW
    is_reading = ~is_suspect & ~np.isnan(values) & (numbers != 0)
    readings = values[is_reading]
    if not is_suspect.any() or len(readings) < _FEWEST_READINGS:
        return is_code
    is_far = np.abs(values - np.median(readings)) > gross_distance(readings)
    is_code |= is_suspect & is_far & (np.abs(numbers) >= _SMALLEST_CODE)
    most_frequent = np.unique(readings, return_counts=True)[1].max()
    suspects, counts = np.unique(numbers[is_suspect], return_counts=True)
    spikes = suspects[counts > _SPIKE * most_frequent]
    # A coarse gauge may show 9.9 for most cells, but then it has no room for many other readings.
    is_fine = len(np.unique(readings)) > 2 * _FEWEST_READINGS
    return is_code | (np.isin(numbers, spikes) & is_fine)


def not_positive(numbers: np.ndarray) -> np.ndarray:
    """Which are zero or less, in a column whose readings keep well clear of that."""
    readings = numbers[numbers > 0]
    negative = np.unique(numbers[numbers < 0])
    if len(readings) < max(_FEWEST_READINGS, len(negative)):
        return np.zeros(len(numbers), bool)
    median = np.median(readings)
    spread = STD_PER_MAD * np.median(np.abs(readings - median))
    return (numbers <= 0) & (median > _CLEAR_OF_ZERO * spread)
