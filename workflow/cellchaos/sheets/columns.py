"""A column of measurements: its numbers and their units, without gaps and summaries."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from cellchaos.errors import InputError, excerpt, warn
from cellchaos.sheets.numbers import Amount
from cellchaos.sheets.screening import summary_rows
from cellchaos.sheets.tables import Sheet, lines, without_garbage_collection
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import Unit

_MISSING = re.compile(r"[-—_?.]+|#?n[./]? ?[adv]\.?|nan|null|none|missing|<na>")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,20}\.[0-9]{1,20}")
_LONGEST_DECIMALS = 2  # that a comma is suspected to have split off


@dataclass(frozen=True, eq=False)
class Column:
    sheet: Sheet
    name: str
    lines: np.ndarray
    numbers: np.ndarray  # as they are written
    units: list[str]  # for each number, the nearest that is written

    def converted(self, find: Callable[[str], Unit]) -> tuple[np.ndarray, Unit]:
        """The values in SI units, and the unit in which the last of them is written."""
        known: dict[str, Unit] = {}
        for text in dict.fromkeys(self.units):
            try:
                known[text] = find(text)
            except ValueError as error:
                line = self.lines[self.units.index(text)]
                raise InputError(f"{self.place([line])}: the unit {error}") from None
        convert = cache(lambda number, text: known[text].to_si(number))
        values = np.array(list(map(convert, self.numbers.tolist(), self.units)))
        return values, known[self.units[-1]] if self.units else find("")

    def place(self, numbers: list[int] | None = None) -> str:
        return _place(self.sheet, self.name, numbers)


@without_garbage_collection()
def read_column(sheet: Sheet, name: str, usual_unit: str) -> Column:
    """`usual_unit` holds where the sheet gives none. Whatever is left out draws a warning."""
    position = sheet.position(name)
    assert position is not None
    has_unit_column = sheet.header[position + 1 : position + 2] in (["unit"], ["units"])
    end = position + 2 if has_unit_column else position + 1
    others = [at for at in range(len(sheet.header)) if not position <= at < end]
    headed_unit = sheet.unit(position) or usual_unit
    found = []
    numbers = []
    units = []
    labels = []
    missing = []
    all_look_split = True
    read = cache(lambda text: _amount(sheet, text))
    for line, cells in sheet.rows(position, [position]):
        if not cells[position]:
            continue
        try:
            amount = read(cells[position])
        except ValueError as error:
            raise InputError(f"{_place(sheet, name, [line])}: {error}") from None
        if amount is None:
            missing.append(line)
            continue
        if all_look_split:
            is_split = sheet.looks_split(cells, position)
            all_look_split = is_split and len(cells[position + 1]) <= _LONGEST_DECIMALS
        found.append(line)
        numbers.append(amount.number)
        beside = cells[position + 1] if has_unit_column else ""
        units.append(amount.unit or beside or headed_unit)
        labels.append(_first_filled(cells, others))
    if missing:
        warn(f"{_place(sheet, name, missing)}: {len(missing)} marked as missing, and skipped.")
    if found and all_look_split:
        warn(
            f"{_place(sheet, name)}: read as whole numbers, each with digits beside it. "
            "If decimal commas have split them, separate the columns by semicolons."
        )
    return _without_summaries(
        Column(sheet, name, np.array(found), np.array(numbers), units), labels
    )


def _amount(sheet: Sheet, text: str) -> Amount | None:
    """None for a mark that says that the value is missing."""
    if sheet.decimal_mark == "." and _PLAIN_NUMBER.fullmatch(text):
        return Amount(float(text), "")
    return None if _MISSING.fullmatch(plain(text)) else sheet.amount(text)


def _first_filled(cells: list[str], positions: list[int]) -> str:
    for position in positions:
        if cells[position]:
            return cells[position]
    return ""


def _without_summaries(column: Column, labels: list[str]) -> Column:
    summary = summary_rows(column.lines, column.numbers, labels)
    if not summary:
        return column
    named = ", ".join(excerpt(labels[at], 20) for at in summary)
    warn(f"{column.place(column.lines[summary].tolist())}: left out as a summary ({named}).")
    kept = np.delete(np.arange(len(labels)), summary)
    units = [column.units[at] for at in kept]
    return Column(column.sheet, column.name, column.lines[kept], column.numbers[kept], units)


def _place(sheet: Sheet, name: str, numbers: list[int] | None = None) -> str:
    return f"{sheet.path}, {lines(numbers)} ({name})" if numbers else f"{sheet.path} ({name})"
