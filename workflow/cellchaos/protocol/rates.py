"""C-rates as people write them."""

import math
import re
from typing import Any

from cellchaos.errors import InputError, excerpt
from cellchaos.sheets.numbers import NUMBER
from cellchaos.sheets.text import plain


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
