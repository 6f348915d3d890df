"""Columns of measurements from the production line, as distributions."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cellchaos.errors import InputError
from cellchaos.request.input_rows import Row
from cellchaos.sheets.screening import Entry, outliers, summaries
from cellchaos.sheets.tables import Sheet, lines, read_sheet, without_comment
from cellchaos.sheets.text import plain
from cellchaos.sheets.units import Unit, find_unit

_MISSING = re.compile(r"[-—_?.]+|#?n[./]? ?[adv]\.?|nan|null|none|missing|<na>")


@dataclass(frozen=True)
class Measurements:
    path: Path
    by_line: dict[int, float]  # in the unit `si`
    si: str
    unit: Unit  # in which they are written


def read_measurements(row: Row, si: str, name: str) -> Measurements:
    """The column that a row points to. Its file is sought beside the inputs table first."""
    if "file" not in row.cells:
        row.refuse("file is missing. Name the table that holds the measurements.")
    typed = row.cells["file"].replace("\\", "/")
    given = [Path(typed), Path(without_comment(typed))]
    places = [folder / file for file in given for folder in (row.sheet.path.parent, Path())]
    path = next(filter(_exists, places), places[2])
    column = row.cells.get("column", row.cells["name"])
    try:
        sheet = read_sheet(path, [column])
    except InputError:
        sheet = read_sheet(path, [column := without_comment(column)])
    entries, units = _entries(sheet, column, row.unit_text)
    if name.endswith("loading") and any("g" in plain(unit) for unit in units):
        si = "g/m²"

    summary, by_line = summaries(entries), {}
    for entry, text in zip(entries, units, strict=True):
        if entry.line not in summary:
            try:
                unit = find_unit(text, si)
            except ValueError as error:
                raise InputError(
                    f"{path}, line {entry.line} ({column}): the unit {error}"
                ) from None
            by_line[entry.line] = unit.to_si(entry.number)
    if len(set(by_line.values())) < 2:
        row.refuse(f"the column '{column}' of {path} does not vary. Add measurements.")
    if summary:
        _warn(
            path, column, list(summary), f"left out as a summary ({', '.join(summary.values())})."
        )
    if far := outliers(by_line):
        _warn(
            path,
            column,
            far,
            "far from all other values. They are used as they are, so check them.",
        )
    with suppress(ValueError):
        if row.unit_text and (asked := find_unit(row.unit_text, si)) != unit:
            _warn(path, column, [], f"read in its own {unit.name}, not in the row's {asked.name}.")
    return Measurements(path.resolve(), by_line, si, unit)


def _exists(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.exists()
    return False


def _entries(sheet: Sheet, column: str, usual_unit: str) -> tuple[list[Entry], list[str]]:
    """The column's numbers, and for each the nearest unit that is written."""
    position = sheet.position(column)
    assert position is not None
    has_units = sheet.header[position + 1 : position + 2] in (["unit"], ["units"])
    entries, units, missing, split, last, apart = [], [], [], 0, 0, False
    for line, cells in sheet.rows(position, [position]):
        apart, last, text = 0 < last < line - 1, line, cells[position]
        if not text:
            continue
        if _MISSING.fullmatch(plain(text)):
            missing.append(line)
            continue
        label = next(filter(None, cells[:position] + cells[position + 1 + has_units :]), "")
        try:
            number, unit = sheet.amount(text)
        except ValueError as error:
            raise InputError(f"{sheet.path}, line {line} ({column}): {error}") from None
        split += sheet.looks_split(cells, position) and len(cells[position + 1]) <= 2
        entries.append(Entry(line, number, label, apart))
        beside = cells[position + 1] if has_units else ""
        units.append(unit or beside or sheet.unit(position) or usual_unit)
    if missing:
        _warn(sheet.path, column, missing, f"{len(missing)} marked as missing, and skipped.")
    if split == len(entries) > 0:
        advice = "If decimal commas have split them, separate the columns by semicolons."
        _warn(
            sheet.path, column, [], f"read as whole numbers, each with digits beside it. {advice}"
        )
    return entries, units


def _warn(path: Path, column: str, where: list[int], text: str) -> None:
    warnings.warn(f"{path}{f', {lines(where)}' if where else ''} ({column}): {text}", stacklevel=1)
