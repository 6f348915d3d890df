"""Saved BPX files, run in PyBaMM as their descriptions advise, against our own voltage.

./run --peers python benchmarks/pybamm_advice.py FILE…   each is a cell's BPX file

Each cell is tested as it is, and with a contact resistance, a thermodynamic factor that varies, and
hysteresis in the last material of each electrode.
"""

import os
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import cellchaos
from cellchaos.cell.curves import Points, evaluate
from cellchaos.cell.parameters import Cell
from cellchaos.cell.pybamm_options import pybamm_advice
from cellchaos.cell.stack import one_c
from cellchaos.cell.writing import as_bpx

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

STEPS = ["Discharge at 1C for 30 minutes", "Rest for 10 minutes", "Charge at 0.5C for 15 minutes"]
ALLOWED = 2.0  # mV
SETTLED = 2  # of the 21 points of a step, those before this one are left out
HALF_GAP = 0.015  # V
CONTACT_DROP = 0.03  # V at 1C


def with_everything(cell: Cell) -> Cell:
    factor = {"x": [0, 1000, 3000], "y": [1, 2.2, 6]}
    cell = cell.with_values({"electrolyte.thermodynamic_factor": factor})  # type: ignore[dict-item]
    update: dict[str, Any] = {"contact_resistance": CONTACT_DROP / one_c(cell)}
    for side, state in (("anode", -1.0), ("cathode", 0.5)):
        coating = getattr(cell, side)
        x = np.linspace(0.001, 0.999, 500)
        ocp = evaluate(coating.materials[-1][0].ocp, x)
        last = {
            "lithiation_ocp": Points(tuple(x), tuple(ocp - HALF_GAP)),
            "delithiation_ocp": Points(tuple(x), tuple(ocp + HALF_GAP)),
            "hysteresis_decay": 40.0,
            "initial_hysteresis": state,
        }
        update[side] = coating.with_materials([{}] * (len(coating.materials) - 1) + [last])
    return cell.model_copy(update=update).checked()


def distance(cell: Cell, file: Path) -> float:
    """In mV."""
    file.write_text(as_bpx(cell), "utf-8")
    names: dict[str, Any] = {"pybamm": pybamm, "file": file}
    exec(textwrap.dedent(pybamm_advice(cell).partition("\n")[2]), names)
    values = names.get("values") or pybamm.ParameterValues.create_from_bpx(file)
    values["Upper voltage cut-off [V]"] = 5.0
    simulation = pybamm.Simulation(
        names.get("model") or pybamm.lithium_ion.DFN(),
        parameter_values=values,
        var_pts=names.get("mesh"),
        experiment=pybamm.Experiment([tuple(STEPS)]),
    )
    theirs = simulation.solve(calc_esoh=False).cycles[0].steps
    ours = cellchaos.simulate(file, STEPS).to_frame(21).query(f"point >= {SETTLED}")
    apart = []
    for step, (_, rows) in zip(theirs, ours.groupby("step"), strict=True):
        times = np.minimum(step.t[0] + rows["time"].to_numpy(), step.t[-1])
        apart.append(np.abs(step["Voltage [V]"](times) - rows["voltage"]).max())
    return 1000 * max(apart)


def main() -> None:
    warnings.simplefilter("ignore")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for path in map(Path, sys.argv[1:]):
            cell = cellchaos.load_cell(path)
            plain, full = (
                distance(c, Path(folder, path.name)) for c in (cell, with_everything(cell))
            )
            print(f"{path.name}: {plain:.2f} mV apart, and {full:.2f} mV with everything")
            worst = max(worst, plain, full)
    sys.exit(bool(worst > ALLOWED))


if __name__ == "__main__":
    main()
