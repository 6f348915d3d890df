"""An export's columns as plain numbers, in any locale, and without a logger's overflows."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from cellchaos.cycler.exports import Export
from cellchaos.sheets.numbers import decimal_mark, read_amount, second_reading
from cellchaos.sheets.sentinels import OVERFLOW, may_be_code

_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = r"[-+−–\s]*[1-9]\d{0,2}(?:[.,]\d{3})+\s*"
_UNGROUPED = r"\D*\d{4}"
_FIRST_ROWS = 200
_SMALLEST_CODE = 999
_FAR_BEYOND = 3.0  # times the largest other reading
_MOST_CODES = 3  # in a row


def numbers(export: Export, quantity: str) -> pd.Series:
    """NaN where there is none, and for an overflow such as 9.9e37."""
    values = as_written(export, quantity)
    return values.where(values.abs() < OVERFLOW)


def without_codes(values: pd.Series) -> pd.Series:
    """With NaN for a full register, such as 65535, that stands briefly far above all readings."""
    sizes = values.abs()
    is_code = sizes >= _SMALLEST_CODE
    is_code[is_code] = may_be_code(sizes[is_code].to_numpy())
    if not is_code.any():
        return values
    lengths = is_code.groupby((~is_code).cumsum()).transform("sum")
    largest = sizes[~is_code | (lengths > _MOST_CODES)].max()
    return values.mask(is_code & (sizes > _FAR_BEYOND * largest) & (largest > 0))


def as_written(export: Export, quantity: str) -> pd.Series:
    texts = export.texts[quantity]
    sample = _sample(export, quantity)
    marked = [text for text in sample if "." in text or "," in text]
    is_open = all(re.fullmatch(_GROUPED, text) for text in marked)
    is_large = _runs_into_thousands(export, quantity)
    if is_open and is_large:
        mark = _mark_of_file(export)
    else:
        mark = decimal_mark(sample, _mark_of_file(export) == "," if is_open else export.semicolons)
    is_grouped = is_large and mark and not any(re.match(_UNGROUPED, text) for text in sample)
    return _parsed(_ungrouped(texts, _OTHER_MARK[mark]) if is_grouped else texts, mark)


def _sample(export: Export, quantity: str) -> list[str]:
    return [*export.texts[quantity].iloc[:_FIRST_ROWS], *export.sample().texts[quantity]]


def _runs_into_thousands(export: Export, quantity: str) -> bool:
    unit = export.headings[quantity].unit.lower()
    return quantity in ("time", "step_time") or unit.startswith(("m", "u", "μ"))


def _mark_of_file(export: Export) -> str:
    """The decimal mark, for a column in which 1.500 may be either."""
    if "voltage" in export.headings:
        # No cell has thousands of volts, or a few millivolts.
        marks = {text[-4] for text in _sample(export, "voltage")[:3] if _is_either_way(text)}
        if len(marks) == 1:
            mark = marks.pop()
            return _OTHER_MARK[mark] if _runs_into_thousands(export, "voltage") else mark
    columns = export.texts.columns.difference(["clock", "mode", "channel"])
    cells = export.sample().texts[columns].iloc[::10].to_numpy().ravel()
    return decimal_mark(cells, export.semicolons) or "."


def _is_either_way(text: str) -> bool:
    return text[-4:-3] in _OTHER_MARK and second_reading(text) is not None


def _ungrouped(texts: pd.Series, separator: str) -> pd.Series:
    if separator not in "".join(texts.to_numpy()):
        return texts
    is_grouped = texts.str.fullmatch(_GROUPED)
    return texts.mask(is_grouped, texts.str.replace(separator, "", regex=False))


def _parsed(texts: pd.Series, mark: str) -> pd.Series:
    pointed = texts.to_numpy()
    if mark == ",":
        pointed = np.array(["" if "." in t else t.replace(",", ".") for t in pointed], object)
    try:
        return pd.Series(pointed.astype(float), texts.index)  # quicker, where all are numbers
    except ValueError:
        values = pd.Series(pd.to_numeric(pointed, errors="coerce"), texts.index, float)
    unusual = texts[values.isna()]
    read = {}
    for text in unusual.unique():
        with suppress(ValueError):
            amount = read_amount(text, mark)
            if not amount.unit:
                read[text] = amount.number
    return values.fillna(unusual.map(read).astype(float))
