"""Opening a cell file, in cellchaos's own format or in BPX."""

import warnings
from os import PathLike
from pathlib import Path

from cellchaos.cell.doubts import doubts
from cellchaos.cell.parameters import Cell
from cellchaos.sheets.documents import nested, read_mapping
from cellchaos.sheets.models import validate


def load_cell(path: str | PathLike[str]) -> Cell:
    """Read a cell from a cellchaos YAML file or a Battery Parameter eXchange (BPX) file."""
    path = Path(path)
    content = read_mapping(path)
    if "Header" in content or "Parameterisation" in content:
        from cellchaos.cell.from_bpx import cell_from_bpx  # slow to import, and rarely needed

        cell, remarks = cell_from_bpx(content, path)
    else:
        cell, remarks = validate(Cell, nested(content, path), path), []
    for remark in (*remarks, *doubts(cell)):
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return cell
