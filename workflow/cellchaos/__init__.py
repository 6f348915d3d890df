"""How much lithium-ion cells vary, and which manufacturing tolerances are worth tightening.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cellchaos.cell.files import load_cell
    from cellchaos.cli.starter import snakefile
    from cellchaos.errors import CellchaosError
    from cellchaos.p2d.solver import discharge, simulate
    from cellchaos.study.finished import load_study

__all__ = ["CellchaosError", "discharge", "load_cell", "load_study", "simulate", "snakefile"]

_HOMES = {
    "CellchaosError": "errors",
    "discharge": "p2d.solver",
    "load_cell": "cell.files",
    "load_study": "study.finished",
    "simulate": "p2d.solver",
    "snakefile": "cli.starter",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: every job starts Python anew, and most need neither numba nor pandas.
    if name not in _HOMES:
        raise AttributeError(f"module 'cellchaos' has no attribute {name!r}")
    return getattr(import_module(f"cellchaos.{_HOMES[name]}"), name)
