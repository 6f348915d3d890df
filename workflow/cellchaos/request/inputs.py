"""The table of uncertain inputs, checked against the cell. config/README.md describes it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError, excerpt, suggest
from cellchaos.request.input_rows import VALUES, Row
from cellchaos.request.measurements import measurement_warnings, read_measurements
from cellchaos.request.names import si_unit
from cellchaos.sheets.tables import Sheet, plain, read_sheet
from cellchaos.sheets.units import find_unit
from cellchaos.uq.distributions import Distribution

COLUMNS = ("name", "distribution", *VALUES, "tolerance", "unit", "file", "column")
_FAR_OFF = 500  # times the cell's value: surely a forgotten unit


@dataclass(frozen=True)
class Inputs:
    distributions: dict[str, Distribution]  # in the order of their names, not of the rows
    notes: dict[str, str]
    warnings: list[str]


def read_inputs(path: Path, cell: Cell) -> Inputs:
    rows: dict[str, Row] = {}
    distributions, measured, warnings = {}, {}, []
    for row in _rows(read_sheet(path, ["name", "distribution"])):
        name, cell_value = _parameter(row, cell)
        if name in rows:
            row.refuse(f"is a duplicate of line {rows[name].line}. Remove one of the two.")
        try:
            # A percentage needs no unit, and may have turned a curve into its factor.
            given = "" if row.is_relative else row.cells.get("unit", "")
            unit = find_unit(given, si_unit(name, cell))
        except ValueError as error:
            row.refuse(f"unit: {error}")
        law = row.distribution(cell_value, unit)
        if law.family == "measured":
            measured[name] = read_measurements(row, unit)
            law = replace(law, data=tuple(sorted(measured[name].by_line.values())))
        warnings += _check_range(row, name, law, cell)
        rows[name], distributions[name] = row, law
    if not rows:
        raise InputError(f"{path}: lists no inputs. Add a row for each uncertain parameter.")
    _check_corners(path, distributions, cell)
    return Inputs(
        dict(sorted(distributions.items())),
        {name: row.cells.get("note", "") for name, row in rows.items()},
        sorted(warnings) + measurement_warnings(measured),
    )


def _rows(sheet: Sheet) -> Iterator[Row]:
    for column in set(sheet.header) - {*COLUMNS, "note", "notes", "nominal", ""}:
        # Other columns are the user's own, unless they look like a slip for one of ours.
        if near := get_close_matches(column.split()[0], COLUMNS, n=1, cutoff=0.75):
            raise InputError(
                f"{sheet.path}: unknown column {excerpt(column)}. Did you mean '{near[0]}'?"
            )
    for line, cells in sheet.rows:
        named = dict(zip(sheet.header, cells, strict=True))
        filled = {column: text for column, text in named.items() if text not in ("", "-", "–")}
        if filled.keys() & set(COLUMNS):
            yield Row(sheet, line, filled)


def _parameter(row: Row, cell: Cell) -> tuple[str, float]:
    """The parameter that a row varies, and its value in the cell."""
    parameters = cell.parameters()
    name = plain(row.cells.get("name", "")).replace(". ", ".").replace(" .", ".").replace(" ", "_")
    if not name:
        row.refuse("name is missing. Name a parameter, such as anode.porosity.")
    if name not in parameters:
        row.refuse(f"unknown input name. {suggest(name, parameters)}")
    if isinstance(value := parameters[name], float):
        return name, value
    if not row.is_relative:
        row.refuse(f"is a curve in this cell. Give a percentage, or vary {name}_factor.")
    return _parameter(replace(row, cells={"name": f"{name}_factor"}), cell)


def _check_range(row: Row, name: str, law: Distribution, cell: Cell) -> list[str]:
    """Refuse a range that holds an impossible cell; warn of one that misses the nominal cell."""
    low, high = law.extent()
    for end in (low, high):
        try:
            cell.with_values({name: end})
        except InputError as error:
            unbounded = not law.data and end not in (law.low, law.high)
            cure = "Narrow it, or use truncated_normal" if unbounded else "Narrow the range"
            row.refuse(f"the range allows an impossible cell: {error} {cure}, and check its unit.")
    value = cell.parameters()[name]
    assert isinstance(value, float)
    if low <= value <= high:
        return []
    apart = f"{low:g} to {high:g}, but the cell has {value:g} {si_unit(name, cell)}".rstrip()
    if value > 0 and (low > _FAR_OFF * value or high < value / _FAR_OFF):
        row.refuse(f"the range is {apart}. Give the row's unit, or change the cell's value.")
    return [f"The range of {name} is {apart}. The nominal curves lie outside the samples."]


def _check_corners(path: Path, distributions: dict[str, Distribution], cell: Cell) -> None:
    """Ranges that are possible one by one can still clash, as porosity and filler do."""
    for side in (0, 1):
        try:
            cell.with_values({name: law.extent()[side] for name, law in distributions.items()})
        except InputError as error:
            raise InputError(
                f"{path}: together the ranges allow an impossible cell: {error} Narrow them."
            ) from None
