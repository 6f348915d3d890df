"""Which existing files a command may replace: those that it wrote itself, and empty ones."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cellchaos.cell.files import is_bpx
from cellchaos.cell.from_bpx import CALIBRATED
from cellchaos.cell.stack import PARTS
from cellchaos.errors import InputError
from cellchaos.sheets.documents import nested, read_mapping

# A page's mark, and then the heading by which a page of an earlier release is known.
_CALIBRATION_MARKS = (
    b"<!-- Written by cellchaos calibrate -->",
    b"<h2>How far the model is from the measurements</h2>",
)
_COMPARISON_MARKS = (
    b"<!-- Written by cellchaos compare -->",
    b"<h2>What differs in the settings</h2>",
)
_MARKED_WITHIN = 100_000  # bytes from a page's start


def require_replaceable(path: Path, is_own: Callable[[Path], bool], kind: str) -> None:
    """`kind` names what `is_own` recognises, as in "a calibrated cell"."""
    if not os.path.lexists(path):
        return
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file.")
    try:
        is_replaceable = path.is_file() and (path.stat().st_size == 0 or is_own(path))
    except (OSError, InputError):  # what cannot be read was not written here
        is_replaceable = False
    if not is_replaceable:
        raise InputError(
            f"{path}: exists, and is not {kind}, so nothing was written. "
            "Choose a new name, or delete that file."
        )


def is_cell(path: Path) -> bool:
    content = read_mapping(path)
    return is_bpx(content) or nested(content, path).keys() >= set(PARTS)


def is_calibrated_cell(path: Path) -> bool:
    content = read_mapping(path)
    if is_bpx(content):
        return CALIBRATED in _text_in(content.get("Header"), "Description")
    return CALIBRATED in _text_in(content.get("calibration"), "summary")


def _text_in(section: Any, key: str) -> str:
    return str(section.get(key)) if isinstance(section, dict) else ""


def is_calibration_page(path: Path) -> bool:
    return _has_mark(path, _CALIBRATION_MARKS)


def is_comparison_page(path: Path) -> bool:
    return _has_mark(path, _COMPARISON_MARKS)


def _has_mark(path: Path, marks: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        start = file.read(_MARKED_WITHIN)
    return any(mark in start for mark in marks)
