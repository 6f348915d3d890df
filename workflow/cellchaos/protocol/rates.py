"""C-rates: as people write them, and as a load keeps them up."""

import math
import re
from typing import Any

import numpy as np

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.errors import InputError, excerpt
from cellchaos.sheets.numbers import NUMBER
from cellchaos.sheets.text import plain

_SUSTAINED = 300.0  # s: long enough for the salt to run out, which a pulse is not


def parse_rate(value: Any) -> float:
    """A C-rate from 0.25, '0.25C' or 'C/4'."""
    text = re.sub(r"(?<=\d),(?=\d{1,2}(?!\d))", ".", plain(str(value)))
    found = re.fullmatch(rf"({NUMBER})? ?c? ?(?:/ ?({NUMBER}) ?c?)?", text)
    if found and text and not text.startswith("/"):
        divisor = float(found[2] or 1)
        rate = float(found[1] or 1) / divisor if divisor else 0.0
        if 0 < rate < math.inf:
            return float(rate_text(rate))
    raise InputError(f"{excerpt(value)} is not one positive rate. Write it as 0.25, 0.25C or C/4.")


def rate_name(rate: float) -> str:
    """A rate's name as a test."""
    return f"{rate_text(rate)}C"


def rate_text(rate: float) -> str:
    """The rate as it stands in file names."""
    return f"{rate:.12g}"


def sustained_rate(time: np.ndarray, delivered: np.ndarray) -> float:
    """The highest mean C-rate over five minutes, either way.

    `delivered` is the charge so far, in rated capacities, at each time in s.
    """
    starts = np.r_[time, time - _SUSTAINED]
    moved = np.interp(starts + _SUSTAINED, time, delivered) - np.interp(starts, time, delivered)
    return float(np.abs(moved).max()) * SECONDS_PER_HOUR / _SUSTAINED
