"""Columns of measurements from the production line, as distributions."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from cellchaos.errors import InputError
from cellchaos.study.input_rows import Row
from cellchaos.study.sheets import plain, read_sheet
from cellchaos.study.units import Unit

CLEAR_CORRELATION = 0.3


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
        try:
            if cells[position]:
                by_line[line] = unit.to_si(sheet.number(cells[position]))
        except ValueError as error:
            raise InputError(f"{path}, line {line} ({column}): {error}") from None
    if len(set(by_line.values())) < 2:
        row.refuse(f"the column '{column}' of {path} does not vary. Add measurements.")
    return Measurements(path.resolve(), by_line)


def correlation_warnings(measured: Mapping[str, Measurements]) -> list[str]:
    """One for each pair of columns in the same file that clearly move together."""
    from scipy.stats import spearmanr

    found = []
    for (name, first), (other, second) in combinations(sorted(measured.items()), 2):
        lines = sorted(first.by_line.keys() & second.by_line.keys())
        x, y = [first.by_line[n] for n in lines], [second.by_line[n] for n in lines]
        if first.path != second.path or min(len(set(x)), len(set(y))) < 2 or len(lines) < 5:
            continue
        correlation, p_value = spearmanr(x, y)
        if abs(correlation) > CLEAR_CORRELATION and p_value < 0.01:
            found.append(
                f"The measurements of {name} and {other} are correlated (rank correlation "
                f"{correlation:+.2f}). The study takes its inputs as independent, so the spread "
                "and the indices of these two can be off."
            )
    return found
