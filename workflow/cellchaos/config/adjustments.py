"""The bounds and costs of tolerance allocation for one input, read from the inputs table."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from cellchaos.config.input_rows import PLUS_MINUS, TWO_SIDED, Row
from cellchaos.errors import excerpt, warn
from cellchaos.sheets.numbers import Amount, second_reading
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import Unit, find_unit

COSTS = ("cost_to_halve", "cost_to_move")
COLUMNS = (*COSTS, "may_move", "may_widen")
WIDEST = 10.0
_CODES = {"€": "EUR", "£": "GBP"}  # $ and ¥ each stand for several
_CURRENCY = r"[km]?[$€£¥₩₹]|[km]?(?:eur|usd|gbp|jpy|cny|rmb|chf|sek|nok|dkk|krw|inr|cad|aud|pln)"
_COST = re.compile(rf"({_CURRENCY})? ?(.*?) ?({_CURRENCY})?")


@dataclass(frozen=True)
class Adjustments:
    cost_to_halve: float = 1.0  # NaN for an input whose spread a plan leaves alone
    may_lower: float = 0.0  # how far its mean may move, in SI units
    may_raise: float = 0.0
    cost_to_move: float = 0.0
    may_widen: float = 1.0


def read_adjustments(row: Row, percent: float, unit: Unit, si: str, scale: float) -> Adjustments:
    """`percent` is 1% of the cell's value, and `scale` takes the unit `si` to the input's own."""
    halving = _cost(row, "cost_to_halve", math.nan) if "cost_to_halve" in row.headed_units else 1.0
    moves = []
    for number, typed in _moves(row):
        try:
            if typed == "%":
                moves.append(number * percent)
            else:
                moves.append(number * (find_unit(typed, si).scale * scale if typed else unit.scale))
        except ValueError as error:
            row.refuse(f"may_move: {error}")
    widening = _widening(row)
    if widening > 1 and math.isnan(halving):
        warn(f"{row.place}: may_widen saves nothing without a cost_to_halve, and is not used.")
    lowest = min([0.0, *moves])
    return Adjustments(
        halving, abs(lowest), max([0.0, *moves]), _cost(row, "cost_to_move", 0.0), widening
    )


def _moves(row: Row) -> list[Amount]:
    """From 3%, +2/-1, or +3% for one way only."""
    text = plain(row.cells.get("may_move", "no")).lstrip("'")
    if text in ("no", "none"):
        return []
    sides = None if PLUS_MINUS.match(text) else TWO_SIDED.fullmatch(text)
    amounts = [
        row.amount("may_move", each)
        for each in (sides.groups() if sides else [PLUS_MINUS.sub("", text)])
    ]
    if not sides and (PLUS_MINUS.match(text) or text[0] not in "+-"):
        amounts.append(amounts[0]._replace(number=-amounts[0].number))
    shared = amounts[-1].unit or amounts[0].unit or row.headed_units.get("may_move", "")
    return [Amount(number, unit or shared) for number, unit in amounts]


def _widening(row: Row) -> float:
    if plain(row.cells.get("may_widen", "no")) in ("no", "none"):
        return 1.0
    factor, unit = row.amount("may_widen", row.cells["may_widen"].lstrip("x× "))
    if unit not in ("", "x", "×") or not 1 <= factor <= WIDEST:
        row.refuse(
            f"may_widen is {excerpt(row.cells['may_widen'])}, but should be a factor from 1 to "
            f"{WIDEST:g}, such as 1.5."
        )
    return factor


def _split_cost(text: str) -> tuple[str, str]:
    """The number, and the currency before or after it."""
    found = _COST.fullmatch(plain(text))
    assert found
    return found[2], found[1] or found[3] or ""


def _cost(row: Row, key: str, default: float) -> float:
    if key not in row.cells:
        return default
    digits, _ = _split_cost(row.cells[key])
    cost, unit = row.amount(key, digits)
    if cost < 0 or unit:
        row.refuse(f"{key} should be a plain number, 0 or more, in one currency for all rows.")
    grouped = second_reading(digits)
    if grouped:
        warn(
            f"{row.place}: {key} {excerpt(row.cells[key])} is read as {cost:g}, not as {grouped}. "
            "Write thousands without a separator."
        )
    return cost


def read_currency(rows: Iterable[Row], given: str | None) -> str:
    """That of the costs' heading, else the config's, else the one written beside the costs."""
    rows = list(rows)
    headed = [_as_shown(rows[0].headed_units.get(key, "")) for key in COSTS]
    beside = [_as_shown(_split_cost(row.cells.get(key, ""))[1]) for row in rows for key in COSTS]
    named = list(filter(None, [*headed, given, *beside]))
    kinds = {_CODES.get(name, name).upper(): name for name in named}
    if "$" in kinds and kinds.keys() & {"USD", "CAD", "AUD"}:
        del kinds["$"]
    if "¥" in kinds and kinds.keys() & {"JPY", "CNY", "RMB"}:
        del kinds["¥"]
    if len(kinds) > 1:
        warn(
            f"{rows[0].sheet.path}: the costs are in {' and '.join(kinds.values())}, but are added "
            "up as they stand. Give them all in one currency."
        )
    return named[0] if named else ""


def _as_shown(currency: str) -> str:
    """'EUR' or 'kEUR' for a heading's 'eur' or 'keur'."""
    return re.sub(r"(?<![a-z])(k?)([a-z]{3})\b", lambda code: code[1] + code[2].upper(), currency)
