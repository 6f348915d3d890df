"""The steps of a test, in PyBaMM's wording. docs/model.md says how each can end."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from cellchaos.errors import InputError, excerpt
from cellchaos.protocol.rates import parse_rate
from cellchaos.sheets.numbers import read_amount
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import find_unit

MAX_STEPS = 200

_FORMS = {
    "discharge": "Discharge at 1C for 1 hour or until 2.7 V",
    "charge": "Charge at 500 mA for 1 hour or until 4.2 V",
    "hold": "Hold at 4.2 V for 1 hour or until C/20",
    "rest": "Rest for 30 minutes",
}
_USUAL = {
    "V": (1e-3, 10.0),
    "s": (1e-6, 1e9),
    "C": (1e-6, 1e3),
    "A": (1e-12, 1e6),
    "W": (1e-12, 1e7),
}


class Load(NamedTuple):
    amount: float  # a current or a power is positive in discharge
    unit: str  # C, A, W or V


class Step(NamedTuple):
    text: str
    load: Load
    seconds: float | None = None
    until_voltage: float | None = None
    until_current: Load | None = None

    @property
    def is_rest(self) -> bool:
        return self.load.amount == 0

    @property
    def is_hold(self) -> bool:
        return self.load.unit == "V"

    @property
    def sets_current(self) -> bool:
        return self.load.unit in "CA" and not self.is_rest


def parse_steps(texts: Any) -> tuple[Step, ...]:
    """From a list of steps, or from a single one."""
    texts = [texts] if isinstance(texts, str) else texts
    if not isinstance(texts, Sequence) or not 0 < len(texts) <= MAX_STEPS:
        raise InputError(f"give a list of 1 to {MAX_STEPS} steps, such as '{_FORMS['discharge']}'.")
    return tuple(_parse_step(str(text)) for text in texts)


@lru_cache(maxsize=256)
def _parse_step(text: str) -> Step:
    words = plain(text).rstrip(".")
    verb = re.split(r"\W", words)[0]
    try:
        if verb not in _FORMS or len(words) > 200:
            raise ValueError("it should begin with Discharge, Charge, Hold or Rest")
        head, *clauses = re.split(
            r"(?:,? or)? ?(?<![a-z])(for|until)(?![a-z]) ?", words[len(verb) :]
        )
        if " and" in words:
            raise ValueError("a step ends at the first of its ends, so join them by 'or'")
        step = Step(" ".join(text.split()), _load(verb, head.strip(" ,")), **_ends(clauses))
        _check_ends(step)
    except ValueError as error:
        form = _FORMS.get(verb, _FORMS["discharge"])
        raise InputError(f"the step {excerpt(text, 90)}: {error}. This works: '{form}'.") from None
    return step


def _load(verb: str, head: str) -> Load:
    if verb == "rest":
        if head:
            raise ValueError("a rest takes only its end")
        return Load(0.0, "C")
    wanted = "V" if verb == "hold" else "CAW"
    if not (found := re.fullmatch(r"(?:at|@) ?(.+)", head)):
        raise ValueError(f"'{verb}' should be followed by 'at' and a value")
    amount, unit = _quantity(found[1], wanted)
    return Load(-amount if verb == "charge" else amount, unit)


def _ends(clauses: list[str]) -> dict[str, Any]:
    ends: dict[str, Any] = {}
    for word, clause in zip(clauses[::2], clauses[1::2], strict=True):
        for text in clause.strip(" ,").split(" or "):
            end = _quantity(text, "s" if word == "for" else "VCA")
            key = {"s": "seconds", "V": "until_voltage"}.get(end.unit, "until_current")
            if key in ends:
                raise ValueError("it has two ends of the same kind")
            ends[key] = end if key == "until_current" else end.amount
    if not ends:
        raise ValueError("it has no end")
    return ends


def _check_ends(step: Step) -> None:
    if step.is_hold and step.until_voltage:
        raise ValueError("its voltage is held, and so cannot end it")
    if step.load.unit in "CA" and step.until_current:
        raise ValueError("its current is constant, and so cannot end it")


def _quantity(text: str, units: str) -> Load:
    """A positive value in one of the units, each given by its letter."""
    for unit in units:
        with suppress(ValueError):
            if unit == "C" and re.search(r"\dc|c ?/| c$", text):
                amount = parse_rate(text)
            elif unit != "C" and (typed := read_amount(text)).unit:
                spelling = "min" if (unit, typed.unit) == ("s", "m") else typed.unit
                amount = find_unit(spelling, unit).to_si(typed.number)
            else:
                continue
            if _USUAL[unit][0] <= amount <= _USUAL[unit][1]:
                return Load(amount, unit)
    kinds = {"V": "voltage", "C": "C-rate", "A": "current", "W": "power", "s": "time"}
    wanted = " or ".join(kinds[unit] for unit in units)
    raise ValueError(f"{excerpt(text)} is not a possible, positive {wanted} with its unit")
