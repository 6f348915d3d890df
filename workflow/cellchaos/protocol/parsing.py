"""Reading steps in PyBaMM's wording. config/README.md lists where the two differ."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from cellchaos.errors import InputError, excerpt, warn
from cellchaos.protocol.loads import REST, Current, Power, Rate, Steady, Voltage, read_profile
from cellchaos.protocol.rates import parse_rate
from cellchaos.protocol.steps import Step
from cellchaos.sheets.numbers import read_amount, second_reading
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import find_unit

MAX_STEPS_IN_A_TEST = 200
_LONGEST_TEXT = 200
_DEEPEST_LIST = 10
_POSSIBLE_SECONDS = (1e-6, 1e9)
_FORMS = {
    "discharge": "Discharge at 1C for 1 hour or until 2.7 V",
    "charge": "Charge at 500 mA for 1 hour or until 4.2 V",
    "hold": "Hold at 4.2 V for 1 hour or until C/20",
    "rest": "Rest for 30 minutes",
    "follow": "Follow drive.csv until 2.7 V",
}
_END_WORD = re.compile(r"(?:,? or)? ?(?<![a-z])(for|until)(?![a-z]) ?")
_PERIOD = re.compile(r" ?\([^()]* period\)$")  # how often PyBaMM records, which changes nothing
_FOLLOW = re.compile(r"""follow\s+(?:"(.+)"|'(.+)'|(.+?))((?:,?\s+(?:for|until)\s.*)?)""", re.I)
_SIDES = {"<": "<", "<=": "<", "≤": "<", "below": "<", ">": ">", ">=": ">", "≥": ">", "above": ">"}


def parse_steps(texts: Any) -> tuple[Step, ...]:
    """From a list of steps, in which lists may stand for cycles, or from a single step."""
    flat = list(_flattened(texts, _DEEPEST_LIST)) if isinstance(texts, Sequence) else []
    if not 0 < len(flat) <= MAX_STEPS_IN_A_TEST:
        raise InputError(
            f"give a list of 1 to {MAX_STEPS_IN_A_TEST} steps, such as '{_FORMS['discharge']}'."
        )
    steps = []
    for text in flat:
        is_profile = text.lstrip()[:6].lower() == "follow"
        step, remarks = _parse_step(text) if is_profile else _parse_steady_step(text)
        for remark in remarks:
            warn(f"the step {excerpt(text, 90)}: {remark}")
        steps.append(step)
    return tuple(steps)


def _flattened(texts: Any, depth: int) -> Iterator[str]:
    if isinstance(texts, list | tuple) and depth:
        for inner in texts:
            yield from _flattened(inner, depth - 1)
    else:
        yield str(texts)


def _parse_step(text: str) -> tuple[Step, list[str]]:
    """The step, and remarks on whatever could be read in two ways."""
    text = " ".join(text.split())
    words = _PERIOD.sub("", plain(text).rstrip("."))
    verb = re.split(r"\W", words)[0]
    try:
        if verb == "follow":
            return _follow(text), []
        if verb not in _FORMS or len(words) > _LONGEST_TEXT:
            raise ValueError("it should begin with Discharge, Charge, Hold, Rest or Follow")
        head, *clauses = _END_WORD.split(words.removeprefix(verb))
        step = Step(text, _load(verb, head.strip(" ,")), **_ends(clauses))
        if not clauses:
            raise ValueError("it has no end")
        _check_ends(step)
        return step, [*_megawatts(text), *_second_readings(words)]
    except ValueError as error:
        form = _FORMS.get(verb, _FORMS["discharge"])
        problem = str(error).rstrip(".")
        raise InputError(
            f"the step {excerpt(text, 90)}: {problem}. This works: '{form}'."
        ) from None


_parse_steady_step = lru_cache(maxsize=256)(_parse_step)  # a profile's file may change


def _follow(text: str) -> Step:
    found = _FOLLOW.fullmatch(text)
    if not found:
        raise ValueError("it names no file")
    name = (found[1] or found[2] or found[3]).replace("\\", "/")
    _, *clauses = _END_WORD.split(plain(found[4]).rstrip("."))
    ends = _ends(clauses)
    if "until_current" in ends:
        raise ValueError("only a time or a voltage can end it")
    return Step(text, read_profile(Path(name)), **ends)


def _load(verb: str, head: str) -> Steady:
    if verb == "rest":
        if head:
            raise ValueError("a rest takes only its end")
        return REST
    found = re.fullmatch(r"(?:at|@) ?(.+)", head)
    if not found:
        raise ValueError(f"'{verb}' should be followed by 'at' and a value")
    if verb == "hold":
        return _quantity(found[1], [Voltage])
    if re.fullmatch(r"0+([.,]0+)? ?(c|m?[aw])", found[1]):
        return REST
    load = _quantity(found[1], [Rate, Current, Power])
    return type(load)(-load.amount) if verb == "charge" else load


def _ends(clauses: list[str]) -> dict[str, Any]:
    """The fields of a Step, from texts such as ['for', '1 h', 'until', '2.7 V or C/50']."""
    ends: dict[str, Any] = {}
    for word, clause in zip(clauses[::2], clauses[1::2], strict=True):
        for text in clause.strip(" ,").split(" or "):
            end = _end(word, text)
            if end.keys() & ends.keys():
                raise ValueError("it has two ends of the same kind")
            ends |= end
    return ends


def _end(word: str, text: str) -> dict[str, Any]:
    seconds = _duration(text)
    if seconds:
        return {"seconds": seconds}
    if " and" in text:
        raise ValueError("a step ends at the first of its ends, so join them by 'or'")
    operator = next((sign for sign in sorted(_SIDES, reverse=True) if text.startswith(sign)), "")
    try:
        end = _quantity(text.removeprefix(operator).strip(), [Voltage, Rate, Current])
    except ValueError:
        if word == "for":
            raise ValueError(
                f"{excerpt(text)} is not a possible, positive time with its unit"
            ) from None
        raise
    side = _SIDES.get(operator, "")
    if isinstance(end, Voltage):
        return {"until_voltage": end.amount, "voltage_side": side}
    return {"until_current": end, "current_side": side}


def _duration(text: str) -> float | None:
    """In seconds, from '90 min' or '1 hour 30 minutes'. None if the text is no time."""
    seconds = 0.0
    for part in re.split(r"(?<=[a-df-z]|e(?= ))(?:,| and)? ?(?=\d)", text):
        try:
            number, unit = read_amount(part)
            if not unit or number < 0:
                return None
            seconds += find_unit("min" if unit == "m" else unit, "s").to_si(number)
        except ValueError:
            return None
    shortest, longest = _POSSIBLE_SECONDS
    return seconds if shortest <= seconds <= longest else None


def _quantity(text: str, kinds: Sequence[type[Steady]]) -> Steady:
    """A positive value of one of the kinds, which its unit tells apart."""
    for kind in kinds:
        with suppress(ValueError):
            amount = _amount(text, kind)
            if kind.possible[0] <= amount <= kind.possible[1]:
                return kind(amount)
    wanted = " or ".join(kind.noun for kind in kinds)
    raise ValueError(f"{excerpt(text)} is not a possible, positive {wanted} with its unit")


def _amount(text: str, kind: type[Steady]) -> float:
    if kind is Rate:
        if not re.search(r"\dc|c ?/| c$", text):
            raise ValueError("no C-rate")
        return parse_rate(text)
    number, unit = read_amount(text)
    if not unit:
        raise ValueError("no unit")
    return find_unit(unit, kind.unit).to_si(number)


def _check_ends(step: Step) -> None:
    if step.is_hold and step.until_voltage:
        raise ValueError("its voltage is held, and so cannot end it")
    if isinstance(step.load, Rate | Current) and step.until_current:
        raise ValueError("its current is constant, and so cannot end it")
    if step.written_direction == 1 and step.voltage_side == ">":
        raise ValueError("a discharge lowers the voltage, so its end cannot have >")
    if step.written_direction == -1 and step.voltage_side == "<":
        raise ValueError("a charge raises the voltage, so its end cannot have <")


def _megawatts(text: str) -> list[str]:
    """Letter case does not count, except where it turns a milli into a mega."""
    if not re.search(r"\d ?MW\b", text):
        return []
    if not text.isupper():
        raise ValueError("MW is a megawatt, which no cell gives. Write mW, W or kW")
    return ["MW is read as milliwatts."]


def _second_readings(words: str) -> list[str]:
    """A point before three digits groups thousands in many countries. It is likely to here only
    where the unit is small: nobody writes 1.250 A for over a thousand amperes."""
    remarks = []
    for number, unit in re.findall(r"(?<![\d.])([\d.]+) ?(m[aw]\b|ms\b|s\b|sec|min)", words):
        grouped = second_reading(number)
        if grouped:
            remarks.append(
                f"{number} {unit} is read as {float(number):g} {unit}, not as {grouped} {unit}. "
                "Write thousands without a separator."
            )
    return remarks
