"""Finding the table in a cycler's export, and the text of the columns that matter."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cellchaos.cycler.headings import Heading, Maker, find_columns, find_maker
from cellchaos.errors import InputError
from cellchaos.sheets.tables import HEADER_ROWS, SEPARATORS, lines, split_rows
from cellchaos.sheets.text import NotTextError, read_text, with_plain_newlines
from cellchaos.sheets.workbooks import Grid, is_workbook, worksheets

MAX_BYTES = 1_000_000_000
_HEAD = 500_000  # characters, within which the header is sought
_SAMPLED_ROWS = 2000
_BINARY = {
    ".mpr": "galvani or yadg",
    ".nda": "NewareNDA",
    ".ndax": "NewareNDA",
    ".res": "cellpy or galvani",
}


@dataclass(frozen=True, eq=False)
class Export:
    path: Path
    headings: dict[str, Heading]  # by quantity
    texts: pd.DataFrame  # a column for each quantity; the index is the line number
    maker: Maker | None
    semicolons: bool

    def has(self, quantity: str) -> bool:
        """Whether it has such a column, with something in it."""
        return quantity in self.headings and any(self.texts[quantity].to_numpy())

    def sample(self) -> "Export":
        """With a few thousand of its rows, from all over."""
        return replace(self, texts=self.texts.iloc[:: 1 + len(self.texts) // _SAMPLED_ROWS])

    def lines(self, index: pd.Index) -> str:
        return lines(index.tolist())

    def place(self, quantity: str) -> str:
        return f"{self.path} ({self.headings[quantity].text})"


class _Header(NamedTuple):
    line: int
    cells: list[str]
    below: Grid  # the first few rows


def read_export(path: Path, needed: Sequence[set[str]]) -> Export:
    """The table whose header has one quantity of each of the sets in `needed`."""
    if path.suffix.lower() in _BINARY:
        raise _binary(path)
    if is_workbook(path):
        return _from_workbook(path, needed)
    try:
        text = with_plain_newlines(read_text(path, MAX_BYTES))
    except NotTextError:
        raise _binary(path) from None
    for separator in SEPARATORS:
        header = _find_header(_first_rows(path, text, separator), needed)
        if header:
            return _from_text(path, text, separator, header)
    raise _no_header(path, needed)


def _first_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Line by line, so that a lone quotation mark above the header hides nothing."""
    for number, line in enumerate(text[:_HEAD].split("\n")[:HEADER_ROWS], start=1):
        for _, cells in split_rows(path, line[: _HEAD // 10], separator):
            yield number, cells


def _find_header(
    rows: Iterator[tuple[int, list[str]]], needed: Sequence[set[str]]
) -> _Header | None:
    for line, cells in rows:
        if len(cells) < len(needed) or not any(cell[:1].isalpha() for cell in cells):
            continue
        columns = find_columns(cells)
        if all(quantities & columns.keys() for quantities in needed):
            return _Header(line, cells, list(islice(rows, 20)))
    return None


def _from_text(path: Path, text: str, separator: str, header: _Header) -> Export:
    width = len(header.cells)
    is_nested = not header.cells[0] and not header.cells[1]  # Neware's records, below its steps
    too_long = [line for line, cells in header.below if any(cells[width:]) and cells[0][:1] != "#"]
    if too_long and not is_nested:
        raise InputError(
            f"{path}, line {too_long[0]}: has more cells than the header. "
            "With decimal commas, separate the columns by semicolons."
        )
    wanted = {heading.position for heading in find_columns(header.cells).values()}
    if is_nested:
        wanted |= {0, 1}
    body = "".join(text.split("\n", header.line)[header.line :])
    ruler = separator * (width - 1) + "\n"  # gives pandas the width, whatever the first row's is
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
    if is_nested:
        table = table[(table[0] == "") & (table[1] == "")]
    return _export(path, header, table, semicolons=separator == ";")


def _from_workbook(path: Path, needed: Sequence[set[str]]) -> Export:
    found = []
    for grid in worksheets(path).values():
        header = _find_header(iter(grid[:HEADER_ROWS]), needed)
        if header:
            found.append((header, {line: cells for line, cells in grid if line > header.line}))
    if not found:
        raise _no_header(path, needed)
    if len(found) > 1:
        raise InputError(f"{path}: several sheets hold a cycler's table. Keep one.")
    header, rows = found[0]
    table = pd.DataFrame(list(rows.values()), index=list(rows), dtype=object)
    table = table.reindex(columns=range(len(header.cells))).fillna("")
    return _export(path, header, table, semicolons=False)


def _export(path: Path, header: _Header, table: pd.DataFrame, semicolons: bool) -> Export:
    headings = find_columns(header.cells)
    if header.below and not any(cell[:1].isdigit() for cell in header.below[0][1]):
        line, units = header.below[0]  # a row of units
        table = table.drop(index=line, errors="ignore")
        for quantity, heading in headings.items():
            below = "".join(units[heading.position : heading.position + 1]).strip("[]()")
            headings[quantity] = heading._replace(unit=heading.unit or below.replace("ss.xxx", "s"))
    texts = pd.DataFrame({quantity: table[each.position] for quantity, each in headings.items()})
    texts = texts[(texts != "").any(axis="columns")]
    quantity, heading = next(iter(headings.items()))
    texts = texts[texts[quantity] != heading.text]  # the header again, on a new page
    return Export(path, headings, texts, find_maker(header.cells), semicolons)


def _binary(path: Path) -> InputError:
    converter = _BINARY.get(path.suffix.lower(), "batterydf")
    return InputError(
        f"{path}: is a binary file, and only text and xlsx are read. Export it as text from the "
        f"cycler's software, or convert it with the Python package {converter}."
    )


def _no_header(path: Path, needed: Sequence[set[str]]) -> InputError:
    names = ", ".join(
        " or ".join(sorted(each - {"clock", "working", "cathode"})) for each in needed
    )
    return InputError(
        f"{path}: no row names the columns {names}. Head them as in "
        "'Time / s, Current / A, Voltage / V'."
    )
