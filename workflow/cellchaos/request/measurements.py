"""Columns of measurements from the production line, as distributions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from cellchaos.errors import InputError
from cellchaos.request.input_rows import Row
from cellchaos.sheets.tables import plain, read_sheet
from cellchaos.sheets.units import Unit

CLEAR_CORRELATION = 0.3
FAR_OUT = 10  # standard deviations of the other measurements

_SUMMARY = re.compile(
    r"((grand |sub)?total|sum|count|mean|average|avg|median|min(imum)?|max(imum)?"
    r"|std?\.? ?dev|std|sd|sigma|standard deviation|variance)[.:]?"
)


@dataclass(frozen=True)
class Measurements:
    path: Path
    by_line: dict[int, float]  # SI units


def read_measurements(row: Row, unit: Unit) -> Measurements:
    """The column that a row points to. Its file is sought beside the inputs table first."""
    if "file" not in row.cells:
        row.refuse("file is missing. Name the table that holds the measurements.")
    given = Path(row.cells["file"].replace("\\", "/"))
    beside = row.sheet.path.parent / given
    path = given if given.exists() and not beside.exists() else beside
    column = row.cells.get("column", row.cells["name"])
    sheet = read_sheet(path, [column])
    position, by_line = sheet.header.index(plain(column)), {}
    for line, cells in sheet.rows:
        if not cells[position]:
            continue
        label = next(filter(None, cells))
        if _SUMMARY.fullmatch(plain(label)):
            raise InputError(
                f"{path}, line {line}: '{label}' is not a measurement. Remove the row."
            )
        try:
            by_line[line] = unit.to_si(sheet.number(cells[position]))
        except ValueError as error:
            raise InputError(f"{path}, line {line} ({column}): {error}") from None
    if len(set(by_line.values())) < 2:
        row.refuse(f"the column '{column}' of {path} does not vary. Add measurements.")
    return Measurements(path.resolve(), by_line)


def measurement_warnings(measured: Mapping[str, Measurements]) -> list[str]:
    return _outliers(measured) + _correlations(measured)


def _outliers(measured: Mapping[str, Measurements]) -> list[str]:
    """One slip of the pen, or a sum without a label, would be sampled like any other value."""
    found = []
    for name, column in sorted(measured.items()):
        values = np.array(list(column.by_line.values()))
        farthest = int(np.abs(values - np.median(values)).argmax())
        others = np.delete(values, farthest)
        if len(set(others)) > 3 and abs(values[farthest] - others.mean()) > FAR_OUT * others.std():
            found.append(
                f"The measurement of {name} in line {list(column.by_line)[farthest]} of "
                f"{column.path.name} lies far from all others. It is used as it is, so check it."
            )
    return found


def _correlations(measured: Mapping[str, Measurements]) -> list[str]:
    """One for each pair of columns in the same file that clearly move together."""
    found = []
    for (name, first), (other, second) in combinations(sorted(measured.items()), 2):
        lines = sorted(first.by_line.keys() & second.by_line.keys())
        x, y = [first.by_line[n] for n in lines], [second.by_line[n] for n in lines]
        if first.path != second.path or min(len(set(x)), len(set(y))) < 2 or len(lines) < 5:
            continue
        from scipy.stats import spearmanr  # slow to import, and most studies never get here

        correlation, p_value = spearmanr(x, y)
        if abs(correlation) > CLEAR_CORRELATION and p_value < 0.01:
            found.append(
                f"The measurements of {name} and {other} are correlated (rank correlation "
                f"{correlation:+.2f}). The study takes its inputs as independent, so the spread "
                "and the indices of these two can be off."
            )
    return found
