"""A column of measurements: its numbers and their units, without gaps and summaries."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from cellchaos.errors import InputError, excerpt, warn
from cellchaos.sheets.numbers import Amount, all_rounded
from cellchaos.sheets.screening import summary_rows
from cellchaos.sheets.tables import Sheet, lines
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import Unit

_MISSING = re.compile(r"[-—_?.]+|#?n[./]? ?[adv]\.?|nan|null|none|missing|<na>")
_PLAIN_NUMBER = r"-?[0-9]{1,20}(?:MARK[0-9]{1,20})?(?:[eE][-+]?[0-7]?[0-9])?"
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
        values = np.empty(len(self.numbers))
        unit_texts = np.array(self.units, object)
        for text in dict.fromkeys(self.units):
            try:
                unit = find(text)
            except ValueError as error:
                line = self.lines[self.units.index(text)]
                raise InputError(f"{self.place([line])}: the unit {error}") from None
            has_it = unit_texts == text
            values[has_it] = all_rounded(self.numbers[has_it] * unit.scale + unit.offset)
        return values, find(self.units[-1] if self.units else "")

    def place(self, numbers: list[int] | None = None) -> str:
        return _place(self.sheet, self.name, numbers)


def read_column(sheet: Sheet, name: str, usual_unit: str) -> Column:
    """`usual_unit` holds where the sheet gives none. Whatever is left out draws a warning."""
    position = sheet.position(name)
    assert position is not None
    has_unit_column = sheet.header[position + 1 : position + 2] in (["unit"], ["units"])
    end = position + 2 if has_unit_column else position + 1
    others = [at for at in range(len(sheet.header)) if not position <= at < end]
    data = sheet.data(position)
    texts = data.column(position)
    found = np.array(data.lines, int)
    numbers, units = _amounts(sheet, name, found, texts)

    is_there = ~np.isnan(numbers)
    missing = [data.lines[at] for at in np.flatnonzero(~is_there).tolist() if texts[at]]
    if missing:
        warn(f"{_place(sheet, name, missing)}: {len(missing)} marked as missing, and skipped.")
    rows = compress(data, is_there)
    if is_there.any() and all(_looks_split(sheet, cells, position) for _, cells in rows):
        warn(
            f"{_place(sheet, name)}: read as whole numbers, each with digits beside it. "
            "If decimal commas have split them, separate the columns by semicolons."
        )

    headed_unit = sheet.unit(position) or usual_unit
    if has_unit_column:
        units = _first_filled([units, data.column(position + 1)], len(data))
    is_kept = is_there.tolist()
    units = [unit or headed_unit for unit in compress(units, is_kept)]
    labels = _first_filled(map(data.column, others), len(data))
    column = Column(sheet, name, found[is_there], numbers[is_there], units)
    return _without_summaries(column, list(compress(labels, is_kept)))


def _amounts(
    sheet: Sheet, name: str, found: np.ndarray, texts: list[str]
) -> tuple[np.ndarray, list[str]]:
    """The numbers, NaN where there is none, and the unit that is typed behind each."""
    # A million values take seconds only if the plain ones are spared a careful reading. One search
    # through all of them finds the others.
    number = _PLAIN_NUMBER.replace("MARK", re.escape(sheet.decimal_mark) or "(?!)")
    others = re.findall(rf"\0(?!{number}\0)([^\0]*)(?=\0)", "\0".join(["", *texts, ""]))
    amounts = {}
    for text in dict.fromkeys(others):
        try:
            amounts[text] = _amount(sheet, text)
        except ValueError as error:
            line = found[texts.index(text)]
            raise InputError(f"{_place(sheet, name, [line])}: {error}") from None
    if not amounts:
        return np.array([float(text.replace(",", ".")) for text in texts]), [""] * len(texts)
    numbers = [amounts[x].number if x in amounts else float(x.replace(",", ".")) for x in texts]
    return np.array(numbers), [amounts[x].unit if x in amounts else "" for x in texts]


def _amount(sheet: Sheet, text: str) -> Amount:
    is_missing = not text or _MISSING.fullmatch(plain(text))
    return Amount(np.nan, "") if is_missing else sheet.amount(text)


def _looks_split(sheet: Sheet, cells: list[str], position: int) -> bool:
    return sheet.looks_split(cells, position) and len(cells[position + 1]) <= _LONGEST_DECIMALS


def _first_filled(columns: Iterable[list[str]], length: int) -> list[str]:
    """For each row, its first cell that holds something."""
    firsts = [""] * length
    for column in columns:
        firsts = [first or cell for first, cell in zip(firsts, column, strict=True)]
        if all(firsts):
            break
    return firsts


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
