"""What a column holds, by its heading, and whose cycler wrote it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cellchaos.sheets.text import plain
from cellchaos.sheets.units import is_unit

# For each quantity the names that it goes by, the most trusted first.
_NAMES = {
    "time": (
        r"(test|total|cumulative|prog(ram)?|run|elapsed|experiment) ?time|test",
        r"time|t|zeit|seconds|unix time",
    ),
    "current": (
        r"(cell |battery |measured )?current|i|<i>|amps|cur|strom",
        r"(dis)?charge current",
    ),
    "voltage": (
        r"(cell |terminal |battery |measured )?(voltage|potential)|volts?|vol|ecell|u|v|spannung",
        r"<?ewe>?",
    ),
    "power": (r"(cell )?power|p|watts?", r"(dis)?charge power"),
    "temperature": (
        r"(surface|cell|battery) temp(erature)?( t?1)?",
        r"(aux |log)?temp(erature)? ?(t?0*1)?|t1|t",
    ),
    "ambient": (r"(ambient|chamber) temp(erature)?",),
    "mode": (r"md|step type|status|command", r"state|mode"),
    "clock": (r"dpt time|date( and | |)time|(absolute |real ?)time|time ?stamp|date",),
    "counter": (r"cap\.?|capacity|amp-hr|ahaccu",),
}
_UNIT_IN_NAME = {"amps": "A", "volts": "V", "volt": "V", "watt": "W", "watts": "W", "seconds": "s"}
_UNIT_IN_NAME |= {"amp-hr": "Ah", "ahaccu": "Ah"}
_WITH_UNIT = re.compile(r"(.*?) ?(?:\[(.*)\]|\((.*)\)|(?:/|,| in ) ?(.*))")


class Heading(NamedTuple):
    position: int
    text: str  # as it is written
    name: str
    unit: str


class Maker(NamedTuple):
    """All of these count a charging current as positive."""

    name: str
    signature: tuple[str, ...]  # patterns, each of which matches one of its headings
    units: dict[str, str]  # that it leaves out of its headings


_MAKERS = (
    Maker(
        "the Battery Data Format",
        ("test time( / | )(s|second)", "(current|power)( / [aw]| ampere| watt)"),
        {},
    ),
    Maker("Arbin", ("data point", "test time.*"), {"time": "s", "current": "A"}),
    Maker("Maccor", ("rec#?", "test.*"), {}),
    Maker("Neware", ("datapoint", "(cumulative|total) time"), {}),
    Maker("BioLogic", ("time/s", "<?(ecell|ewe)>?/v"), {}),
    Maker("BaSyTec", ("dataset", r"u\[v\]"), {}),
    Maker("Novonix", (r"run time \(h\)", r"potential \(v\)"), {}),
    Maker("Digatron", ("prog time", "status"), {"time": "s"}),
)


def find_columns(row: Sequence[str]) -> dict[str, Heading]:
    """The columns of a header row, by the quantity that they hold."""
    headings = [_heading(position, text) for position, text in enumerate(row)]
    found: dict[str, Heading] = {}
    for quantity, patterns in _NAMES.items():
        free = [heading for heading in headings if heading not in found.values()]
        if quantity == "time":  # T [°C] is no time
            free = [each for each in free if not re.search("^k$|°|deg", each.unit)]
        matches = [each for like in patterns for each in free if re.fullmatch(like, each.name)]
        if matches:
            found[quantity] = matches[0]
    return found


def find_maker(row: Sequence[str]) -> Maker | None:
    headings = [_words(text) for text in row]
    for maker in _MAKERS:
        if all(any(re.fullmatch(like, each) for each in headings) for like in maker.signature):
            return maker
    return None


def _words(text: str) -> str:
    return " ".join(plain(text).lstrip("~# ").replace("_", " ").split())


def _heading(position: int, text: str) -> Heading:
    words = _words(text)
    marked = _WITH_UNIT.fullmatch(words)
    if marked:
        return Heading(position, text, marked[1], marked[2] or marked[3] or marked[4] or "")
    name, _, last = words.rpartition(" ")
    if name and (last == "c" or (is_unit(last) and last != "1")):  # as in test_time_second
        return Heading(position, text, name, last)
    return Heading(position, text, words, _UNIT_IN_NAME.get(words, ""))
