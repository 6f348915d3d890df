"""Tables as spreadsheets save them: CSV, TSV or xlsx, in any locale, with clutter around them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from cellchaos.errors import InputError, excerpt
from cellchaos.sheets.reading import read_bytes, read_text

Grid = list[tuple[int, list[str]]]  # the cells of each row, with its line number

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # thousands, or three decimals?
# Not every # starts a comment: 'Cell #', '#12' and 'Roll # 3' are labels, and #REF! is an error.
_COMMENT_ROW = re.compile(r"\s*#(?![\d,;\t|]|$|[A-Z/0]+[!?]|N/A)")
_COMMENT_AFTER = re.compile(r"(?:^|\s)#\s+(?!\d*\s*$)")


def plain(text: str) -> str:
    """Text without differences of case, spacing or typography: 'µm²' and ' ΜM2 ' are the same."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").split())


@dataclass(frozen=True)
class Sheet:
    path: Path
    header: list[str]  # made `plain`
    rows: Grid  # each as long as the header
    semicolons: bool

    def number(self, text: str) -> float:
        """A cell's number, or a ValueError that says what is wrong with it."""
        digits = plain(text).replace(" ", "")
        if _EITHER_WAY.fullmatch(digits) and digits[-4] != self._decimal_mark:
            raise ValueError(
                f"{excerpt(text)} could hold a decimal mark or a thousands separator. "
                "Use one decimal mark throughout, and no separators."
            )
        if grouped := re.fullmatch(r"[-+]?\d{1,3}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d+", digits):
            digits = digits.replace(grouped[1], "")
        digits = digits.replace(",", ".")
        if not _NUMBER.fullmatch(digits) or abs(float(digits)) > 1e100:
            raise ValueError(f"{excerpt(text)} is not a number. Write one such as 0.46 or 8e-5.")
        return float(digits)

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark that the unambiguous numbers use, or '' if they use both."""
        cells = (plain(cell).strip("±% ") for _, row in self.rows for cell in row)
        numbers = [cell for cell in cells if _NUMBER.fullmatch(cell.replace(",", "."))]
        marks = set("".join(n for n in numbers if not _EITHER_WAY.fullmatch(n))) & {".", ","}
        if not marks:
            return "," if self.semicolons and "," in "".join(numbers) else "."
        return marks.pop() if len(marks) == 1 else ""


def read_sheet(path: Path, columns: Collection[str]) -> Sheet:
    """The table below the first row that names all the given columns."""
    wanted, words = {plain(column) for column in columns}, set()
    candidates = []
    for grid, semicolons in _grids(path):
        for position, (_, row) in enumerate(grid):
            header = [plain(cell) for cell in row]
            if wanted <= set(header):
                candidates.append((header, grid[position + 1 :], semicolons))
                break
            words |= {word for word in header if word[:1].isalpha() and not set(word) & set(",;")}
    if not candidates:
        missing = min(wanted - words, default=min(wanted))
        near = get_close_matches(missing, words, n=1, cutoff=0.65)
        hint = f"Is it {excerpt(near[0])}? Make the names agree." if near else "Add it."
        raise InputError(f"{path}: no header row has the column '{missing}'. {hint}")
    if _is_workbook(path) and len(candidates) > 1:
        raise InputError(f"{path}: several sheets have the columns {sorted(wanted)}. Keep one.")
    header, rows, semicolons = max(candidates, key=lambda candidate: len(candidate[0]))
    return Sheet(path, header, _fitted(path, header, rows), semicolons)


def _fitted(path: Path, header: list[str], rows: Grid) -> Grid:
    for column in filter(None, header):
        if header.count(column) > 1:
            raise InputError(f"{path}: the column '{column}' is there twice. Remove one.")
    for line, row in rows:
        if any(re.search(r"\n(.*[,;\t]){3}", cell) for cell in row):
            raise InputError(
                f"{path}, line {line}: a quotation mark above this line is not closed, "
                "and hides the rows after it. Close or remove it."
            )
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: has more cells than the header. "
                "With decimal commas, separate the columns by semicolons."
            )
    return [(line, (row + [""] * len(header))[: len(header)]) for line, row in rows if any(row)]


def _is_workbook(path: Path) -> bool:
    return read_bytes(path).startswith(b"PK\x03\x04")


def _grids(path: Path) -> Iterator[tuple[Grid, bool]]:
    """Each way to see the file as cells: one per worksheet, or one per separator."""
    if _is_workbook(path):
        yield from ((grid, False) for grid in _worksheets(path))
        return
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: this kind of spreadsheet is not read. Save it as xlsx or CSV.")
    lines = re.split(r"\r\n|\r|\n", read_text(path))
    # Comments go first: a quotation mark in one must not swallow the rows below.
    text = "\n".join("" if _COMMENT_ROW.match(line) else line for line in lines)
    for separator in ";\t,|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            grid = [(reader.line_num, _without_comment(row)) for row in reader]
        except csv.Error:
            continue
        yield grid, separator == ";"


def _without_comment(row: list[str]) -> list[str]:
    if "".join(row).strip() in ("", "#") or _COMMENT_ROW.match(row[0]):
        return []
    cells = []
    for cell in row:
        content, *comment = _COMMENT_AFTER.split(cell, maxsplit=1)
        cells.append(content.strip())
        if comment:
            break
    return cells


def _worksheets(path: Path) -> list[Grid]:
    from openpyxl import load_workbook  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = load_workbook(io.BytesIO(read_bytes(path)), data_only=True)
    except Exception:  # openpyxl lets the errors of zip and XML through
        raise InputError(f"{path}: is not a readable workbook. Save it as xlsx or CSV.") from None
    return [
        [
            (line, _without_comment([_cell_text(cell) for cell in row]))
            for line, row in enumerate(sheet.iter_rows(), start=1)
        ]
        for sheet in book.worksheets
    ]


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, float | int) and not isinstance(cell.value, bool):
        if "%" in cell.number_format:
            return f"{'+' * ('+' in cell.number_format and cell.value > 0)}{cell.value * 100:.12g}%"
        return f"{cell.value:.15e}"  # never open to a second reading
    return "" if cell.value is None else str(cell.value)
