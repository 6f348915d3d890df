"""How far the optimiser's own constants, and a little noise, move a calibration's predictions.

./run python benchmarks/calibration_stability.py SHARED     SHARED holds bpx/ and measured/
"""

import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import one_thread  # noqa: F401  # isort: split
from calibration import GROUPS, files_of

import cellchaos
from cellchaos.calibration import levenberg_marquardt
from cellchaos.cell.parameters import Cell
from cellchaos.cell.writing import as_bpx
from cellchaos.config.definition import Study, define_study
from cellchaos.line.sensitivities import calibration_jacobian
from cellchaos.study.direct import metrics_of_cell
from cellchaos.uq.confidence_level import Z_95

METRICS = ["rated.capacity", "pulse.resistance", "fast.plating_margin"]
NOISE = 0.0002  # V
OTHER_CONSTANTS = {
    "less damping": {"_FIRST_DAMPING": 1.0, "_DAMPING_FACTOR": 2.5},
    "more damping": {"_FIRST_DAMPING": 100.0, "_MOST_STEPS": 4},
    "a stricter end": {"_WORTHWHILE": 0.01},
}


def study_of(cell: Cell, folder: Path) -> Study:
    (folder / "cell.json").write_text(as_bpx(cell), "utf-8")
    (folder / "inputs.csv").write_text("name,distribution,std\ncathode.loading,normal,1%")
    tests = {
        "rated": {"steps": f"Discharge at 1C until {cell.cutoff_voltage} V", "state_of_charge": 1},
        "pulse": {"steps": "Discharge at 2C for 10 s", "state_of_charge": 0.5},
        "fast": {"steps": f"Charge at 1C until {cell.upper_voltage} V", "state_of_charge": 0.1},
    }
    for test in tests.values():
        test["heat_transfer"] = cell.thermal.heat_transfer
    files = {"cell": folder / "cell.json", "inputs": folder / "inputs.csv"}
    return define_study(folder / "none.yaml", files | {"rates": [], "tests": tests})


def moves(shared: Path, case: tuple, folder: Path) -> dict[str, np.ndarray]:
    """Of each metric, over the width of its 95% interval."""
    cell, files, _ = files_of(shared, case)
    tables = list(map(cellchaos.read_cycler, files))
    study = study_of(cellchaos.calibrate(cell, tables).cell, folder)
    usual = metrics_of_cell(study, METRICS, study.cell)
    widths = 2 * Z_95 * np.linalg.norm(calibration_jacobian(study, METRICS), axis=1)
    rng = np.random.default_rng(0)
    noisy = [x.assign(voltage=x["voltage"] + rng.normal(0, NOISE, len(x))) for x in tables]
    others = {"noise": cellchaos.calibrate(cell, noisy).cell}
    for name, constants in OTHER_CONSTANTS.items():
        with mock.patch.multiple(levenberg_marquardt, **constants):
            others[name] = cellchaos.calibrate(cell, tables).cell
    studies = {name: study_of(other, folder) for name, other in others.items()}
    return {
        name: np.abs(metrics_of_cell(each, METRICS, each.cell) - usual) / widths
        for name, each in studies.items()
    }


def main() -> None:
    warnings.simplefilter("ignore")
    print("Each move over its interval's width:", *METRICS)
    with tempfile.TemporaryDirectory() as folder:
        for case in GROUPS["seen"]:
            found = moves(Path(sys.argv[1]), case, Path(folder))
            shown = (f"{name} {each.round(2)}" for name, each in found.items())
            print(f"{case[0][0]}, {case[1]}:", *shown, flush=True)


if __name__ == "__main__":
    main()
