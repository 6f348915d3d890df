"""How inputs, rates and numbers are written for readers."""

import math
from collections.abc import Iterable

from cellchaos.request.specs import Spec
from cellchaos.sheets.units import Unit


def input_label(name: str) -> str:
    """'Anode Bruggeman exponent' for anode.bruggeman."""
    words = name.replace(".", " ").replace("_", " ").capitalize()
    return words.replace("bruggeman", "Bruggeman exponent").replace("ocp", "OCP")


def input_phrase(name: str) -> str:
    """The label as it stands inside a sentence."""
    label = input_label(name)
    return label[0].lower() + label[1:]


def plot_label(name: str) -> str:
    """A material's name is the user's text, which matplotlib must not take for mathematics."""
    return input_label(name).replace("$", r"\$")


def limits_text(spec: Spec) -> str:
    low, high = (f"{spec.unit.from_si(limit):z.6g}" for limit in spec[:2])
    if math.isfinite(spec.high - spec.low):
        return f"{low} to {high} {spec.unit.name}"
    return (
        f"at least {low}" if math.isfinite(spec.low) else f"at most {high}"
    ) + f" {spec.unit.name}"


def in_unit(unit: Unit, values: Iterable[float], std: float) -> list[str]:
    """The values and last their standard deviation, all to two digits of that."""
    spread = std / unit.scale
    decimals = max(0, 1 - math.floor(math.log10(spread))) if spread > 1e-9 else 3
    return [f"{value:z.{decimals}f}" for value in (*map(unit.from_si, values), spread)]


def amount(value: float) -> str:
    """A cost or a tolerance: three digits, and no exponent where people would write none."""
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= value < 1e15 else f"{value:.3g}"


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
