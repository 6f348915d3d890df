"""Opening a cell file, in cellchaos's own format or in BPX."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from cellchaos.cell.parameters import Cell
from cellchaos.cell.plausibility import plausibility_warnings
from cellchaos.cell.provenance import Origin
from cellchaos.errors import InputError
from cellchaos.sheets.documents import nested, read_mapping
from cellchaos.sheets.models import validate


def load_cell(path: str | PathLike[str]) -> Cell:
    """Read a cell from its file.

    Args:
        path: A Battery Parameter eXchange (BPX) file, or a YAML file as config/README.md describes.

    Returns:
        The cell, in SI units. Whatever had to be assumed, or is implausible, draws a warning.

    Example:
        >>> cellchaos.load_cell("config/cells/lco.yaml").cutoff_voltage
        2.8
    """
    path = Path(path)
    content = read_mapping(path)
    if is_bpx(content):
        from cellchaos.cell.from_bpx import cell_from_bpx  # slow to import, and rarely needed

        cell, remarks = cell_from_bpx(content, path)
    else:
        cell = validate(Cell, {"origin": Origin(path)} | nested(content, path), path)
        remarks = []
    for remark in (*remarks, *plausibility_warnings(cell)):
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return cell


def as_cell(cell: Cell | str | PathLike[str]) -> Cell:
    """For the public functions, which take a cell or the path of its file."""
    if isinstance(cell, Cell):
        return cell
    if not isinstance(cell, str | PathLike):
        raise InputError(
            f"cell is a {type(cell).__name__}. Give a cell from load_cell, or the path of its file."
        )
    return load_cell(cell)


def is_bpx(content: dict[str, Any]) -> bool:
    return "Header" in content or "Parameterisation" in content
