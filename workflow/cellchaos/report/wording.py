"""How inputs, rates and numbers are written for readers."""

import math
from collections.abc import Iterable


def input_label(name: str) -> str:
    """'Anode Bruggeman exponent' for anode.bruggeman."""
    words = name.replace(".", " ").replace("_", " ").capitalize()
    return words.replace("bruggeman", "Bruggeman exponent").replace("ocp", "OCP")


def input_phrase(name: str) -> str:
    """The label as it stands inside a sentence."""
    label = input_label(name)
    return label[0].lower() + label[1:]


def rate_label(rate: float) -> str:
    return f"{rate:.3g}C"


def listed(items: Iterable[str]) -> str:
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def alike(values: Iterable[float], spread: float) -> list[str]:
    """Numbers with the same decimals: three or more, and enough for two digits of their spread."""
    decimals = max(3, 1 - math.floor(math.log10(spread))) if spread > 1e-9 else 3
    return [f"{value:.{decimals}f}" for value in values]


def percent(share: float) -> str:
    """To a tenth of a percent, and never with a minus sign on zero."""
    return "–" if math.isnan(share) else f"{100 * share:z.1f}%"
