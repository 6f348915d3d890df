"""Finding the table in a cycler's export, be it in a text or spread over a workbook's sheets."""

import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cellchaos.cycler.decoding import HEAD, readings, refuse_binary_formats
from cellchaos.cycler.exports import LINES_PER_SHEET, Export
from cellchaos.cycler.headings import find_columns, find_maker
from cellchaos.errors import InputError, warn
from cellchaos.sheets.body import Row
from cellchaos.sheets.tables import HEADER_ROWS, SEPARATORS, split_rows
from cellchaos.sheets.workbooks import Grid, is_workbook, worksheets

# For each column that is needed, as it is named to the user, the quantities that can give it.
Needed = dict[str, set[str]]

_SPACE = " "
_ROWS_BELOW = 20


class _Header(NamedTuple):
    line: int
    cells: list[str]
    below: Grid  # the first few rows

    @property
    def is_nested(self) -> bool:
        """Whether it is that of Neware's records, which stand below their cycles and steps."""
        return not self.cells[0] and not self.cells[1]


def read_export(path: Path, needed: Needed) -> Export:
    """The table whose header has each of the columns that are needed."""
    refuse_binary_formats(path)
    if is_workbook(path):
        return _from_workbook(path, needed)
    for text in readings(path):
        for separator in SEPARATORS + _SPACE:
            header = _find_header(_first_rows(path, text, separator), needed)
            if header and (separator != _SPACE or _lines_up(header)):
                return _from_text(path, text, separator, header)
    first = next(readings(path), "")
    raise _no_header(path, needed, (_first_rows(path, first, each) for each in SEPARATORS))


def _first_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Line by line, so that a lone quotation mark above the header hides nothing."""
    for number, line in enumerate(text[:HEAD].split("\n")[:HEADER_ROWS], start=1):
        for _, cells in split_rows(path, line[: HEAD // 10], separator):
            yield number, cells


def _find_header(rows: Iterator[tuple[int, list[str]]], needed: Needed) -> _Header | None:
    for line, cells in rows:
        if len(cells) < len(needed) or not _has_words(cells):
            continue
        columns = find_columns(cells)
        if all(quantities & columns.keys() for quantities in needed.values()):
            return _Header(line, cells, list(islice(rows, _ROWS_BELOW)))
    return None


def _has_words(cells: list[str]) -> bool:
    return sum(cell.lstrip("~#<")[:1].isalpha() for cell in cells) > 1


def _lines_up(header: _Header) -> bool:
    """A space within a heading or a date would shift the columns."""
    rows = [header.cells, *(cells for _, cells in header.below[:2])]
    return len({len(list(filter(None, cells))) for cells in rows}) == 1


def _from_text(path: Path, text: str, separator: str, header: _Header) -> Export:
    width = len(header.cells)
    too_long = [line for line, cells in header.below if any(cells[width:]) and cells[0][:1] != "#"]
    if too_long and not header.is_nested:
        raise InputError(
            f"{path}, line {too_long[0]}: has more cells than the header. "
            "With decimal commas, separate the columns by semicolons."
        )
    wanted = {heading.position for heading in find_columns(header.cells).values()}
    if header.is_nested:
        wanted |= {0, 1}
    body = _without_cut_cell("".join(text.split("\n", header.line)[header.line :]), separator)
    ruler = (
        separator.join("-" * width) + "\n"
    )  # gives pandas the width, whatever the first row's is
    try:
        table = pd.read_csv(
            io.BytesIO((ruler + body).encode()),
            sep=separator,
            header=None,
            usecols=sorted(wanted),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError:
        raise InputError(f"{path}: a quotation mark is not closed. Close or remove it.") from None
    table.index += header.line
    return _export(path, header, table.iloc[1:], semicolons=separator == ";")


def _without_cut_cell(body: str, separator: str) -> str:
    """A file that was copied while it was written may end within a number."""
    *_, before, last = ["", *body[-HEAD:].rsplit("\n", 2)]
    if 0 < last.count(separator) < before.rstrip(separator).count(separator):
        return body[: body.rindex(separator)]
    return body


def _from_workbook(path: Path, needed: Needed) -> Export:
    """The longest table. It may go on over several sheets, with or without its header."""
    tables: list[tuple[_Header, dict[str, Grid]]] = []
    is_open = False
    grids = worksheets(path)
    for title, grid in grids.items():
        header = _find_header(iter(grid[:HEADER_ROWS]), needed)
        if header:
            alike = [each for each in tables if each[0].cells == header.cells]
            table = alike[0] if alike else (header, {})
            tables = [*(each for each in tables if each is not table), table]
            table[1][title] = _below(header, grid, is_first=not alike)
        elif is_open and grid and _goes_on(tables[-1][0], grid[0][1]):
            tables[-1][1][title] = grid
        is_open = bool(tables) and title in tables[-1][1]
    if not tables:
        raise _no_header(path, needed, grids.values())
    header, sheets = max(tables, key=lambda table: sum(map(len, table[1].values())))
    found = {title for _, each in tables for title in each}
    found |= {title for title, grid in grids.items() if grid and _is_bare_data(grid[0][1], needed)}
    others = [title for title in grids if title in found and title not in sheets]
    if others:
        warn(
            f"{path}: the sheets {others} have other columns than {list(sheets)}, and are not "
            "read. To read one of them, save it by itself."
        )
    rows = {
        number * LINES_PER_SHEET + line: cells
        for number, grid in enumerate(sheets.values())
        for line, cells in grid
    }
    cells = pd.DataFrame(list(rows.values()), index=pd.Index(rows, dtype=int), dtype=object)
    cells = cells.reindex(columns=range(len(header.cells))).astype(object).fillna("")
    titles = list(sheets) if len(sheets) > 1 else []
    return _export(path, header, cells, semicolons=False, sheets=titles)


def _below(header: _Header, grid: Grid, is_first: bool) -> Grid:
    repeats_units = not is_first and _units(header)
    last = header.below[0][0] if repeats_units else header.line
    return [row for row in grid if row[0] > last]


def _goes_on(header: _Header, cells: list[str]) -> bool:
    """Whether a sheet's first row is like those below the header."""
    return any(_shape(cells) == _shape(row) for _, row in header.below)


def _is_bare_data(cells: list[str], needed: Needed) -> bool:
    return sum(_shape(cells)) >= len(needed)


def _shape(cells: list[str]) -> list[bool]:
    return [cell.lstrip("+-")[:1].isdigit() for cell in cells]


def _units(header: _Header) -> list[str]:
    """The row of units below the header, if there is one."""
    row = header.below[0][1] if header.below else []
    return [] if any(_shape(row)) else row


def _export(
    path: Path, header: _Header, table: pd.DataFrame, semicolons: bool, sheets: Sequence[str] = ()
) -> Export:
    if header.is_nested:
        table = table[(table[0] == "") & (table[1] == "")]
    units = _units(header)
    if units:
        table = table.drop(index=header.below[0][0], errors="ignore")
    headings = find_columns(header.cells)
    for quantity, heading in headings.items():
        below = "".join(units[heading.position : heading.position + 1]).strip("[]()-")
        headings[quantity] = heading._replace(unit=heading.unit or below.replace("ss.xxx", "s"))
        if quantity in ("current", "voltage") and header.cells.count(heading.text) > 1:
            warn(
                f"{path} ({heading.text}): several columns have this heading, and the first is "
                "read. Give each channel a file of its own."
            )
    texts = pd.DataFrame({quantity: table[each.position] for quantity, each in headings.items()})
    quantity, heading = next(iter(headings.items()))
    first = texts[quantity].to_numpy()
    is_skipped = first == heading.text  # the header again, on a new page
    blank = np.flatnonzero(first == "")
    is_skipped[blank] = (texts.iloc[blank] == "").all(axis="columns")
    maker = find_maker(header.cells)
    return Export(path, headings, texts[~is_skipped], maker, semicolons, tuple(sheets))


def _no_header(path: Path, needed: Needed, grids: Iterable[Iterable[Row]]) -> InputError:
    problem = f"no row names the columns {', '.join(needed)}"
    for line, cells in chain.from_iterable(islice(grid, HEADER_ROWS) for grid in grids):
        columns = find_columns(cells) if _has_words(cells) else {}
        missing = [name for name, quantities in needed.items() if not quantities & columns.keys()]
        if len(missing) == 1 and len(columns) > 1:
            problem = f"the header in line {line} names no {missing[0]}"
            break
    return InputError(
        f"{path}: {problem}. Head the columns as in 'Time / s, Current / A, Voltage / V'."
    )
