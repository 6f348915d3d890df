"""The table of uncertain inputs, checked against the cell. config/README.md describes it."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from cellchaos.cell.variation import refuse_contradictions
from cellchaos.errors import InputError, excerpt
from cellchaos.request.input_rows import NUMBERS, Row
from cellchaos.request.measurements import Measurements, read_measurements
from cellchaos.request.names import resolve, si_unit
from cellchaos.request.production import Production
from cellchaos.sheets.tables import Sheet, read_sheet
from cellchaos.sheets.units import Unit, find_unit, split_unit
from cellchaos.uq.distributions import Distribution

COLUMNS = ("name", "distribution", *NUMBERS, "unit", "file", "column", "cost_to_halve")
_FAR_OFF = 500  # times the cell's value: surely a forgotten unit
_COATING_WEIGHT = "g/m²"
# Columns of the user's own that may have been meant as ours.
_NOT_READ = {
    r"nominal|target|average|avg|value": "mean",
    r"min(imum)?|lower( .*)?|lsl": "low",
    r"max(imum)?|upper( .*)?|usl": "high",
    r"sd|sigma|σ|standard deviation": "std",
    r"tol\.?|±|\+/-": "tolerance",
    r"costs?": "cost_to_halve",
}


@dataclass(frozen=True)
class Input:
    law: Distribution
    unit: Unit  # in which the user thinks of its values
    tolerance_unit: Unit  # and of its tolerance, which may be a percentage of the cell's value
    cost_to_halve: float  # NaN for an input that a plan leaves alone
    note: str
    measurements: Measurements | None

    @property
    def tolerance(self) -> float:
        """As the table defines it, in the user's unit."""
        return self.law.tolerance / self.tolerance_unit.scale

    @property
    def range_text(self) -> str:
        law = self.law
        span = law.extent() if law.is_bounded else law.quantile_at([-3, 3])
        low, high = (self.unit.from_si(value) for value in span)
        return f"{low:.5g} to {high:.5g} {self.unit.name}".rstrip() + " (±3σ)" * (
            not law.is_bounded
        )


def read_inputs(path: Path, production: Production) -> dict[str, Input]:
    """In the order of their names, not of the rows. Doubts are given as warnings."""
    rows: dict[str, Row] = {}
    inputs, sheet = {}, read_sheet(path, ["name", "distribution"])
    for row in _rows(sheet):
        name, cell_value = _parameter(row, production)
        if name in rows:
            row.refuse(f"is a duplicate of line {rows[name].line}. Remove one of the two.")
        rows[name] = row
        try:
            refuse_contradictions(rows)
            production.require_input(name)
        except InputError as error:
            row.refuse(str(error))
        inputs[name] = _input(row, name, cell_value, si_unit(name, production.nominal))
        _check_range(row, name, inputs[name], production)
    if not rows:
        raise InputError(f"{path}: lists no inputs. Add a row for each uncertain parameter.")
    _check_corners(path, inputs, production)
    return dict(sorted(inputs.items()))


def _rows(sheet: Sheet) -> Iterator[Row]:
    sheet = replace(sheet, header=[re.sub("cost.to.halve", COLUMNS[-1], x) for x in sheet.header])
    places = {
        key: at for key in (*COLUMNS, "notes", "note") if (at := sheet.position(key)) is not None
    }
    _check_other_columns(sheet, set(places.values()))
    units = {key: sheet.unit(at) for key, at in places.items()}
    read = [at for key, at in places.items() if key not in ("note", "notes", "file", "column")]
    for line, cells in sheet.rows(places["name"], read):
        filled = {key: cells[at] for key, at in places.items() if cells[at] not in ("", "-", "–")}
        # A row of nothing but signs, such as a currency below the costs, is no input.
        if any(re.search(r"\w", filled[key]) for key in filled.keys() & set(COLUMNS)):
            yield Row(sheet, line, filled, units)


def _check_other_columns(sheet: Sheet, ours: set[int]) -> None:
    """They are the user's own, unless they look like a slip for one of ours."""
    meant = {}
    for at, column in enumerate(sheet.header):
        if at in ours or not any(at < len(row) and row[at] for _, row in sheet.body):
            continue
        name = split_unit(column)[0]
        if ours_instead := [to for like, to in _NOT_READ.items() if re.fullmatch(like, name)]:
            meant[name] = ours_instead[0]
        elif near := get_close_matches((name.split() or [""])[0], COLUMNS, n=1, cutoff=0.75):
            raise InputError(
                f"{sheet.path}: unknown column {excerpt(column)}. Did you mean '{near[0]}'?"
            )
    for name, column in meant.items():
        warnings.warn(
            f"{sheet.path}: the column '{name}' is not read. If it should be, name it '{column}'.",
            stacklevel=1,
        )


def _parameter(row: Row, production: Production) -> tuple[str, float]:
    """The parameter that a row varies, and its value in the cell."""
    if "name" not in row.cells:
        row.refuse("name is missing. Name a parameter, such as anode.porosity.")
    try:
        name = resolve(split_unit(row.cells["name"])[0], production.values)
    except ValueError as error:
        row.refuse(str(error))
    if isinstance(production.values[name], float):
        return name, production.values[name]
    if {unit for _, unit in row.amounts.values()} != {"%"}:
        row.refuse(f"is a curve in this cell. Give a percentage, or vary {name}_factor.")
    return f"{name}_factor", production.values[f"{name}_factor"]


def _input(row: Row, name: str, cell_value: float, si: str) -> Input:
    is_weight = name.endswith("loading") and _fits(row, _COATING_WEIGHT)
    si = _COATING_WEIGHT if is_weight else si
    measurements = read_measurements(row, si, name) if row.family == "measured" else None
    is_weight |= bool(measurements and measurements.si == _COATING_WEIGHT)
    if is_weight and (weight := _usual_weight(row, measurements)):
        cell_value = weight
    elif is_weight:  # percentages alone
        is_weight, si = False, ""
    law, relative = row.distribution(cell_value, si), row.percentages(cell_value, si)
    if measurements:
        law = replace(law, data=tuple(sorted(measurements.by_line.values())))
        unit = measurements.unit
    elif absolute := [key for key in row.amounts if key not in relative]:
        unit = row.unit(absolute[-1], si)
    else:
        unit = find_unit(row.unit_text, si) if _fits(row, si) else find_unit("µm" * (si == "m"), si)
    tolerance_unit = Unit("%", abs(cell_value) / 100) if relative - {"mean"} else unit
    if is_weight:  # the cell's file has no mass, so the line's usual weight stands for 1
        law = law.scaled(1 / cell_value)
        unit, tolerance_unit = (
            u._replace(scale=u.scale / cell_value) for u in (unit, tolerance_unit)
        )
    note = row.cells.get("note") or row.cells.get("notes", "")
    found = Input(law, unit, tolerance_unit, _cost(row), note, measurements)
    if doubt := _doubt(row, found, relative, 1.0 if is_weight else cell_value):
        warnings.warn(f"{row.place}: {doubt}, so the range is {found.range_text}.", stacklevel=1)
    return found


def _fits(row: Row, si: str) -> bool:
    """Whether a unit that the row gives measures the same as `si`."""
    typed = (unit for _, unit in row.amounts.values())
    for text in filter(None, (row.unit_text, *typed, *map(row.headed_units.get, row.amounts))):
        try:
            return bool(find_unit(text, si).name) and (
                text == row.unit_text or si == _COATING_WEIGHT
            )
        except ValueError:
            continue
    return False


def _usual_weight(row: Row, measurements: Measurements | None) -> float:
    if measurements:
        weights = list(measurements.by_line.values())
    else:
        keys = ["mean"] if "mean" in row.amounts else ["low", "high"]
        given = [key for key in keys if key in row.amounts and row.amounts[key].unit != "%"]
        weights = [row.unit(key, _COATING_WEIGHT).to_si(row.amounts[key].number) for key in given]
        if given != keys and {unit for _, unit in row.amounts.values()} != {"%"}:
            row.refuse("a loading by weight needs its mean. Add that, or give a percentage.")
    if weights and min(weights) <= 0:
        row.refuse("a loading should be positive. Correct it.")
    return sum(weights) / len(weights) if weights else 0.0


def _doubt(row: Row, found: Input, relative: set[str], cell_value: float) -> str:
    """How a row that could be read in two ways was understood."""
    if relative and found.unit.name in ("K", "°C"):
        return "a percentage is of the cell's temperature in kelvin"
    if relative and found.unit.name == "%" and cell_value != 1:
        return "a number with % is a percentage of the cell's value, not percentage points"
    if relative - {"mean"} and "mean" in row.amounts:
        mean = found.law.mean if math.isfinite(found.law.mean) else sum(found.law.extent()) / 2
        if not math.isclose(mean, cell_value, rel_tol=0.01):
            return "a percentage is of the cell's value, not of the row's mean"
    if "above" in row.amounts and found.law.family != "uniform":
        return "the mean is put in the middle of the two-sided tolerance"
    return ""


def _cost(row: Row) -> float:
    if "cost_to_halve" not in row.headed_units:
        return 1.0
    if "cost_to_halve" not in row.cells:
        return math.nan
    cost, unit = row.amount("cost", row.cells["cost_to_halve"].strip("$€£¥ "))
    if cost < 0 or unit:
        row.refuse(
            "cost_to_halve should be a plain number, 0 or more, in one currency for all rows."
        )
    return cost


def _check_range(row: Row, name: str, found: Input, production: Production) -> None:
    """Refuse a range that holds an impossible cell; warn of one that misses the nominal cell."""
    law, value = found.law, production.values[name]
    low, high = law.extent()
    apart = f"{low:g} to {high:g}, but the cell has {value:g} {si_unit(name, production.nominal)}"
    if value > 0 and high > 0 and (low > _FAR_OFF * value or high < value / _FAR_OFF):
        row.refuse(
            f"the range is {apart.rstrip()}. Give the row's unit, or change the cell's value."
        )
    for end in (low, high):
        try:
            production.checked({name: end})
        except InputError as error:
            unbounded = not law.data and end not in (law.low, law.high)
            cure = "Narrow it, or use truncated_normal" if unbounded else "Narrow the range"
            row.refuse(f"the range allows an impossible cell: {error} {cure}, and check its unit.")
    if not low <= value <= high:
        warnings.warn(
            f"The range of {name} is {apart.rstrip()}. The nominal curves lie outside the samples.",
            stacklevel=1,
        )


def _check_corners(path: Path, inputs: dict[str, Input], production: Production) -> None:
    """Ranges that are possible one by one can still clash, as porosity and filler do."""
    for side in (0, 1):
        # A heavy coating is at its densest when it is pressed thin.
        corner = {n: x.law.extent()[side ^ ("calendered" in n)] for n, x in inputs.items()}
        try:
            production.checked(corner)
        except InputError as error:
            raise InputError(
                f"{path}: together the ranges allow an impossible cell: {error} Narrow them."
            ) from None
