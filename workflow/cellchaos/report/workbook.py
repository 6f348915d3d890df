"""The answer as an Excel workbook, in the user's own units."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import DEFAULT_FONT, Alignment, Font
from openpyxl.utils import get_column_letter

from cellchaos.decision.results import Results
from cellchaos.report.sentences import tested_findings
from cellchaos.report.sentences.assumptions import assumptions
from cellchaos.report.sentences.cautions import cautions
from cellchaos.report.sentences.verdict import verdict
from cellchaos.report.sentences.wording import PER_MILLION, readable
from cellchaos.study.schema import PlanRow

Row = dict[str, Any]  # by heading
_WIDTHS = (13, 90)  # characters
_MARGIN = 2  # characters
_LINE_HEIGHT = 15  # points
_HEADING = Font(name=DEFAULT_FONT.name, size=DEFAULT_FONT.size, bold=True)
_DIGITS = 6
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def workbook(results: Results) -> bytes:
    book = Workbook()
    book.remove(book.active)
    _add_sheet(book, "Summary", [{"What": what, "Result": x} for what, x in _summary(results)])
    _add_sheet(book, "Plan", list(_plan(results)) or [{"Plan": "Give a target_yield to get one."}])
    _add_sheet(book, "Metrics", list(_metrics(results)))
    _add_sheet(book, "Inputs", list(_inputs(results)))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _summary(results: Results) -> Iterator[tuple[str, Any]]:
    yield "Study", results.config.name
    yield "Date", date.today().isoformat()
    yield "Cell", results.config.cell.name
    yield from (("Warning", text) for text in cautions(results))
    for row in results.yields:
        when = "today" if row.case == "today" else "under the plan"
        yield f"Yield {when} (%)", 100 * row.predicted
        yield f"Yield {when}, 95% interval from (%)", 100 * row.low
        yield f"Yield {when}, 95% interval to (%)", 100 * row.high
        yield f"Cells that fail {when} (ppm)", row.ppm
        if row.case == "planned":
            yield f"{_cost_heading(results)} of the plan", row.cost
    yield from ((card.title, f"{card.text} {card.steps}".strip()) for card in verdict(results))
    yield from (("It rests on", text) for text in assumptions(results))
    yield from (("Tested cells", text) for text in tested_findings.findings(results))
    yield from (("Warning", text) for text in results.study.warnings)


def _cost_heading(results: Results) -> str:
    return f"Cost ({results.study.currency})" if results.study.currency else "Cost"


def _plan(results: Results) -> Iterator[Row]:
    for step in sorted(results.rows(PlanRow), key=lambda row: -row.cost):
        row = results.study.rows[step.input]
        unit = readable(row.unit)
        of_tolerance = readable(row.tolerance_unit)
        scale = row.tolerance_unit.scale / of_tolerance.scale
        yield {
            "Input": step.input,
            "Tolerance today (±)": scale * step.tolerance,
            "Tolerance planned (±)": scale * step.new_tolerance,
            "Unit of the tolerance": of_tolerance.name,
            "Mean today": unit.from_si(step.mean),
            "Mean planned": unit.from_si(step.new_mean),
            "Unit of the mean": unit.name,
            "Move (%)": 100 * step.shift,
            _cost_heading(results): step.cost,
        }


def _metrics(results: Results) -> Iterator[Row]:
    for row in results.metrics.values():
        planned = results.planned_specs.get(row.metric)
        unit = results.study.unit_of(row.metric)
        yield {
            "Metric": row.metric,
            "Unit": unit.name,
            "Nominal": unit.from_si(row.nominal),
            "Mean": unit.from_si(row.mean),
            "Standard deviation": row.std / unit.scale,
            "1% of cells below": unit.from_si(row.q01),
            "1% of cells above": unit.from_si(row.q99),
            "Min": unit.from_si(row.min),
            "Max": unit.from_si(row.max),
            "Pass (%)": 100 * row.pass_rate,
            "Cp": row.cp,
            "Cpk": row.cpk,
            "ppm below": row.ppm_below,
            "ppm above": row.ppm_above,
            "Room": row.room / unit.scale,
            "Pass, planned (%)": 100 * planned.pass_rate if planned else math.nan,
            "Cpk, planned": planned.cpk if planned else math.nan,
            "ppm defects": row.ppm_defects,
            "ppm that cannot finish": PER_MILLION * row.cannot_finish,
        }


def _inputs(results: Results) -> Iterator[Row]:
    for spread in results.spreads.values():
        row = results.study.rows[spread.input]
        unit = readable(row.unit)
        of_spread = readable(row.tolerance_unit)
        yield {
            "Input": spread.input,
            "Distribution": row.distribution.family,
            "Mean": unit.from_si(row.distribution.moments()[0]),
            "Unit of the mean": unit.name,
            "Standard deviation, as given": spread.given / of_spread.scale,
            "Standard deviation, as used": spread.std / of_spread.scale,
            "95% interval from": spread.low / of_spread.scale,
            "95% interval to": spread.high / of_spread.scale,
            "Unit of the deviation": of_spread.name,
            "Guessed": "yes" if spread.guessed else "no",
            "Learned": "yes" if spread.learned else "no",
            "Cost to halve": row.adjustments.cost_to_halve,
            "Note": row.note,
        }


def _add_sheet(book: Workbook, title: str, rows: Sequence[Row]) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "B2"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    for column, heading in enumerate(rows[0], start=1):
        values = [heading, *(row[heading] for row in rows)]
        width = _width(values[1:])
        has_text = any(isinstance(value, str) for value in values[1:])
        alignment = Alignment("left" if has_text else "right", "top", wrap_text=True, indent=1)
        for line, value in enumerate(values, start=1):
            _fill(sheet.cell(line, column), value)
            sheet.cell(line, column).alignment = alignment
            # Not every spreadsheet makes room for wrapped text when it opens a file.
            dimensions = sheet.row_dimensions[line]
            dimensions.height = max(dimensions.height or 0, _height(value, width))
        sheet.cell(1, column).font = _HEADING
        sheet.column_dimensions[get_column_letter(column)].width = width + _MARGIN


def _fill(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub("", value)
        # Or a text that begins with = would be a formula, and become one again when it is edited.
        cell.data_type = "s"
        cell.quotePrefix = True
    elif math.isfinite(value):
        cell.value = float(f"{value:.{_DIGITS}g}")


def _width(values: Iterable[Any]) -> int:
    longest = max((len(value) + _MARGIN for value in values if isinstance(value, str)), default=0)
    return min(max(longest, _WIDTHS[0]), _WIDTHS[1])


def _height(value: Any, width: int) -> int:
    lines = textwrap.wrap(value, width - _MARGIN) if isinstance(value, str) else []
    return _LINE_HEIGHT * max(len(lines), 1)
