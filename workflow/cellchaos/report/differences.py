"""Differences between studies, with 95% intervals by MOVER (Zou and Donner, Stat. Med. 27, 2008).

That is the method of variance estimates recovery, which combines two intervals that need not be
symmetric. It takes the studies as independent, which is cautious where they share an uncertainty.
"""

import math
from typing import NamedTuple

from cellchaos.report.sentences.wording import with_unit
from cellchaos.sheets.units import Unit

SAME_WITHIN = 1e-9  # relative
_MOST_DECIMALS = 6


class Estimate(NamedTuple):
    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def has_interval(self) -> bool:
        return not math.isnan(self.high - self.low)

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0

    def minus(self, other: "Estimate") -> "Estimate":
        if math.isclose(self.value, other.value, rel_tol=SAME_WITHIN):
            return Estimate(0.0)
        value = self.value - other.value
        below = math.hypot(self.value - self.low, other.high - other.value)
        above = math.hypot(self.high - self.value, other.value - other.low)
        return Estimate(value, value - below, value + above)


def verdict_on(difference: Estimate) -> str:
    if not difference.value:
        return "the same"
    direction = "higher" if difference.value > 0 else "lower"
    if not difference.has_interval:
        return f"{direction}, with no interval to judge by"
    return f"clearly {direction}" if difference.excludes_zero else "not clearly different"


def difference_text(difference: Estimate, unit: Unit) -> str:
    """To two digits of its interval's half width, and so that no figure is rounded to 0."""
    if not difference.value:
        return ""
    value, low, high = (number / unit.scale for number in difference)
    sizes = [(high - low) / 2, 10 * abs(low), 10 * abs(high)] if high > low else [abs(value)]
    least = min(filter(None, [*sizes, 10 * abs(value)]))
    decimals = min(max(1 - math.floor(math.log10(least)), 0), _MOST_DECIMALS)
    text = with_unit(f"{value:+z.{decimals}f}", unit.name)
    if difference.has_interval:
        text += f" ({low:+z.{decimals}f} to {high:+z.{decimals}f})"
    return text
