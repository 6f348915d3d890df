"""What a column holds, by its heading, and whose cycler wrote it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cellchaos.sheets.text import plain
from cellchaos.sheets.units import is_unit

DISCHARGES, CHARGES = 1, -1  # what a positive number in the file does

TEST_TIME = (
    r"(test|total|cumulative|prog(ram)?|run|elapsed|experiment) ?(time|duration)"
    r"|(总|累计|测试)时间|(test|programm|gesamt|lauf)zeit"
)
_TEMP = r"(temp(erature|eratur|\.)?|t)"
_POTENTIAL = r"(potential|voltage|e|u|v|phi)"
_CAPACITY = r"(capacity|cap\.?|q)"
_AUX = (r"aux(iliary|\.)? ?(volt(age|s)?|v|u)? ?\d*|[uv]\d|analog in ?\d|ref(erence)? voltage",)
_SENSORS = (
    rf"(surface|cell|battery|can|skin)( surface)? {_TEMP}( ?t?0*1)?"
    rf"|{_TEMP} ?(of )?(cell|surface|surf|batt(ery)?|measured)( ?1)?|(电池|电芯|表面)温度",
    rf"(aux\.? ?|log)?{_TEMP} ?(t?0*1)?|(辅助(通道)?)?温度 ?1?",
    rf"(aux\.? ?|log|surface |cell )?{_TEMP} ?[a-z]?\d+|thermocouple ?\d*|(辅助(通道)?)?温度 ?\d+",
    r"ev ?temp|mtv t\d",
)


def _electrode(names: str) -> tuple[str]:
    return (rf"({names})( electrode)?( ?{_POTENTIAL})?|{_POTENTIAL} ?(of )?({names})( electrode)?",)


# For each quantity the names that it goes by, the most trusted first.
_NAMES = {
    "time": (
        TEST_TIME,
        r"time|t|zeit|seconds|duration|relative time|(相对|记录)?时间",
        r"test|unix time",
    ),
    "current": (
        r"(cell |battery |measured )?current( measured)?|i|<i>|m?amps|cur|strom|电流",
        r"(dis)?charg(e|ing) current|(充|放)电电流",
    ),
    "opposite_current": (r"(dis)?charg(e|ing) current|(充|放)电电流",),
    "voltage": (
        r"(cell |terminal |battery |measured |full cell )?(voltage|potential)( measured)?"
        r"|m?volts?|vol|<?[euv] ?cell>?|u|v|spannung|电压",
        r"<?ewe ?- ?ece>?",
    ),
    "working": (r"<?ewe>?|working electrode (potential|voltage)",),
    "counter_electrode": (r"<?ece>?|counter electrode (potential|voltage)",),
    "anode": (*_electrode("anode|negative|neg"), r"负极(电位|电压)|anoden(potential|spannung)"),
    "cathode": (*_electrode("cathode|positive|pos"), r"正极(电位|电压)"),
    "aux": _AUX,
    "second_aux": _AUX,
    "power": (r"(cell )?power|p|watts?", r"(dis)?charg(e|ing) power"),
    "opposite_power": (r"(dis)?charg(e|ing) power",),
    "temperature": _SENSORS,
    "second_temperature": _SENSORS,
    "ambient": (
        rf"(ambient|chamber|environment(al)?) {_TEMP}|{_TEMP} ?(ambient|amb|chamber|env)|环境温度",
    ),
    "mode": (r"md|step (type|name|state)|status|command|工步(类型|状态|名称)|状态", r"state|mode"),
    "clock": (
        r"dpt([ -]time)?|date( and | |/|)time( iso string)?|(absolute |real ?|system )time"
        r"|time ?stamp|(绝对|系统|真实)时间",
        r"date|datum|日期|unix time",
    ),
    "step_time": (r"step ?(time|duration)|t-step|schrittzeit|(工步|步骤|步次)时间", r"time|时间"),
    "step": (r"step( ?(index|id|number|no\.?|count))?|ns|line|工步(号|序号)|步次",),
    "counter": (r"cap\.?|(net )?capacity|m?amp-hr|ahaccu|ah|q-qo|容量",),
    "charged": (rf"(charge|charging|chg\.?) {_CAPACITY}|q charge|充电容量",),
    "discharged": (rf"(discharge|discharging|dchg\.?) {_CAPACITY}|q discharge|放电容量",),
    "channel": (r"(channel|chl?|cell|battery) ?(id|index|number|no\.?|name)?|barcode|通道号?",),
}
# Where the same name may stand for something else, these units rule a quantity out.
_NOT_IN = {"time": r"^[kcf]$|°|deg|.c$(?<!sec)", "channel": r"."}
_NOT_IN |= dict.fromkeys(("temperature", "second_temperature"), r"^(m?s|sec|min|h|m?v)$|/")
_NOT_IN |= dict.fromkeys(("anode", "cathode", "aux", "second_aux"), r"^(?!(m|milli)?v(olts?)?$).")
_UNIT_IN_NAME = {"amps": "A", "volts": "V", "volt": "V", "watt": "W", "watts": "W", "seconds": "s"}
_UNIT_IN_NAME |= {"amp-hr": "Ah", "ahaccu": "Ah", "mamps": "mA", "mvolts": "mV", "mamp-hr": "mAh"}
_UNIT_IN_NAME |= {"unix time": "s"}
_WITH_UNIT = re.compile(r"(.*?) ?(?:\[(.*)\]|\((.*)\)|(?:/|,|#| in ) ?(.*))")
_NUMBER_AFTER_UNIT = re.compile(r"(.*?) ?([(\[].*[)\]]) ?(\d+)")
_REFERENCE = re.compile(r" ?\(?\b(vs\.?|versus|against) ?(li\+?( ?/ ?li\+?)?(?!\w)|\w+)")
_RENAMED = {"(q-qo)": "q-qo", "date/time": "date time", "(decimal hours)": "(h)"}


class Heading(NamedTuple):
    position: int
    text: str  # as it is written
    name: str
    unit: str

    @property
    def way(self) -> int:
        """What the name says that a positive number does: DISCHARGES, CHARGES, or 0."""
        if self.name.startswith(("discharg", "放电")):
            return DISCHARGES
        return CHARGES if self.name.startswith(("charg", "充电")) else 0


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
    Maker("Neware", ("record (id|index|number)|(数据|记录)序号", r"(cur(rent)?|电流) ?\(.*"), {}),
    Maker("NewareNDA", ("index", "status", "timestamp", r"current\(ma\)"), {"time": "s"}),
    Maker("BioLogic", ("time/s", "<?(ecell|ewe|ewe-ece)>?/v"), {}),
    Maker("BaSyTec", ("dataset", r"u\[v\]"), {}),
    Maker("Novonix", (r"run time \(h\)", r"potential \(v\)"), {}),
    Maker("Digatron", ("prog time|program duration#.*", "status"), {"time": "s"}),
    Maker("PEC", ("test", "cell", "total time.*", "real time"), {}),
)


def find_columns(row: Sequence[str]) -> dict[str, Heading]:
    """The columns of a header row, by the quantity that they hold."""
    free = [_heading(position, text) for position, text in enumerate(row)]
    found: dict[str, Heading] = {}
    for quantity, patterns in _NAMES.items():
        matches = [each for like in patterns for each in free if re.fullmatch(like, each.name)]
        matches = [each for each in matches if _may_hold(each, quantity)]
        if matches:
            found[quantity] = matches[0]
            free.remove(matches[0])
    return found


def find_maker(row: Sequence[str]) -> Maker | None:
    headings = [_words(text) for text in row]
    for maker in _MAKERS:
        if all(any(re.fullmatch(like, each) for each in headings) for like in maker.signature):
            return maker
    return None


def _may_hold(heading: Heading, quantity: str) -> bool:
    if heading.name == "test" and not heading.unit:  # the test's number
        return False
    return quantity not in _NOT_IN or not re.search(_NOT_IN[quantity], heading.unit)


def _words(text: str) -> str:
    return " ".join(plain(text).lstrip("~# ").replace("_", " ").split())


def _heading(position: int, text: str) -> Heading:
    words = _words(text)
    for written, meant in _RENAMED.items():
        words = words.replace(written, meant)
    words = _without_reference(words)
    numbered = _NUMBER_AFTER_UNIT.fullmatch(words)
    if numbered:
        words = f"{numbered[1]} {numbered[3]} {numbered[2]}"
    marked = _WITH_UNIT.fullmatch(words)
    if marked:
        return Heading(position, text, marked[1], marked[2] or marked[3] or marked[4] or "")
    name, _, last = words.rpartition(" ")
    if name and (last in ("c", "f", "degf") or (is_unit(last) and last != "1")):
        return Heading(position, text, name, last)  # as in test_time_second
    return Heading(position, text, words, _UNIT_IN_NAME.get(words, ""))


def _without_reference(words: str) -> str:
    """Of an electrode's heading. Its values show what it was measured against."""
    found = _REFERENCE.search(words)
    if not found or not re.search("anode|cathode|neg|pos|ewe|ece", words[: found.start()]):
        return words
    rest = words[found.end() :]
    return words[: found.start()] + (rest.removeprefix(")") if "(" in found[0] else rest)
