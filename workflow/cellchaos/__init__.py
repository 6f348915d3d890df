"""How much lithium-ion cells vary, and which manufacturing tolerances are worth tightening.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cellchaos.api.calibrate import calibrate
    from cellchaos.api.finished_study import load_study
    from cellchaos.api.run_study import run_study, snakefile
    from cellchaos.cell.files import load_cell
    from cellchaos.cycler.reading import read_cycler
    from cellchaos.errors import CellchaosError
    from cellchaos.p2d.solver import discharge, simulate

__all__ = [
    "CellchaosError",
    "calibrate",
    "discharge",
    "load_cell",
    "load_study",
    "read_cycler",
    "run_study",
    "simulate",
    "snakefile",
]

_HOMES = {
    "CellchaosError": "errors",
    "calibrate": "api.calibrate",
    "discharge": "p2d.solver",
    "load_cell": "cell.files",
    "load_study": "api.finished_study",
    "read_cycler": "cycler.reading",
    "run_study": "api.run_study",
    "simulate": "p2d.solver",
    "snakefile": "api.run_study",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: every job starts Python anew, and most need neither numba nor pandas.
    if name not in _HOMES:
        raise AttributeError(f"module 'cellchaos' has no attribute {name!r}")
    return getattr(import_module(f"cellchaos.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
