"""Opening a cell file, in cellchaos's own format or in BPX."""

from os import PathLike
from pathlib import Path

from cellchaos.cell.parameters import Cell
from cellchaos.sheets.reading import read_mapping, validate


def load_cell(path: str | PathLike[str]) -> Cell:
    """Read a cell from a cellchaos YAML file or a Battery Parameter eXchange (BPX) file."""
    path = Path(path)
    content = read_mapping(path)
    if "Header" in content or "Parameterisation" in content:
        from cellchaos.cell.from_bpx import cell_from_bpx  # slow to import, and rarely needed

        return cell_from_bpx(content, path)
    return validate(Cell, content, path)
