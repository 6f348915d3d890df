"""A discharge at 1C beside PyBaMM at its fastest, with each side's error.

./run --peers python benchmarks/discharge_speed.py FOLDER   FOLDER holds the BPX standard's examples
"""

from one_thread import DATA, REPOSITORY, milliseconds  # isort: split

import json
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pybamm
import pybamm_cell

import cellchaos
from cellchaos.cell.building import build
from cellchaos.cell.parameters import Cell
from cellchaos.p2d.batches import run_batch
from cellchaos.p2d.settings import SolverSettings
from cellchaos.protocol.procedure import Procedure

BATCH = 100


def as_built_batch(cell: Cell) -> None:
    """What a study's job does for its samples, from their values to their runs."""
    values = {"cathode.loading": np.linspace(0.98, 1.02, BATCH)}
    batch = build(cell, values).cell
    list(run_batch(batch, BATCH, cell, Procedure.at_rate(1.0), SolverSettings()))


def compare(
    cell: Cell, values: pybamm.ParameterValues, reference: np.ndarray, allowed: float | None
) -> dict[str, object]:
    """`allowed` is in mV from the converged `reference`, or None for PyBaMM's default mesh."""

    def error(voltage: np.ndarray) -> float:
        return 1000 * np.abs(voltage - reference).max()

    def their_error(simulation: pybamm.Simulation) -> float:
        return error(pybamm_cell.time_and_voltage(pybamm_cell.solve(simulation, 1))[:, 1])

    resolution = pybamm_cell.Resolution(20, 6)
    if allowed:
        resolution = pybamm_cell.coarsest(
            lambda r: their_error(pybamm_cell.build(values, r)) / allowed
        )
    simulation = pybamm_cell.build(values, resolution, compiled=True)
    found = {"PyBaMM's mesh": str(resolution), "PyBaMM mV": their_error(simulation)}
    found["our mV"] = error(cellchaos.discharge(cell).to_frame()["voltage"].to_numpy())
    # The same volumes, with the modes and the tolerance that PyBaMM has by default.
    untuned = pybamm_cell.build(
        values, pybamm_cell.Resolution(resolution.volumes, 6), compiled=True
    )
    theirs, usual, single, batch = milliseconds(
        partial(pybamm_cell.solve, simulation, 1),
        partial(pybamm_cell.solve, untuned, 1),
        partial(cellchaos.discharge, cell),
        partial(as_built_batch, cell),
    )
    times = {"PyBaMM ms": theirs, "our ms": single, "ms in a batch": batch / BATCH}
    ratios = {"ratio": theirs / single, "in a batch": theirs / batch * BATCH}
    return found | times | ratios | {"ratio, untuned": usual / single}


def with_varying_diffusivity(path: Path, folder: Path) -> Path:
    content = json.loads(path.read_text())
    for side in ("Negative electrode", "Positive electrode"):
        electrode = content["Parameterisation"][side]
        electrode["Diffusivity [m2.s-1]"] = f"{electrode['Diffusivity [m2.s-1]']} * exp(1 - 3 * x)"
    (folder / "varying.json").write_text(json.dumps(content))
    return folder / "varying.json"


def main() -> None:
    warnings.simplefilter("ignore")
    examples = Path(sys.argv[1])
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        nmc = examples / "nmc_pouch_cell_BPX.json"
        lfp = examples / "lfp_18650_cell_BPX.json"
        files = {"NMC": nmc, "LFP": lfp, "NMC, D(θ)": with_varying_diffusivity(nmc, Path(folder))}
        for name, path in files.items():
            values = pybamm_cell.from_bpx(path)
            reference = pybamm_cell.converged(values, 1)[:, 1]
            rows[name] = compare(cellchaos.load_cell(path), values, reference, allowed=0.5)
    paper = cellchaos.load_cell(REPOSITORY / "config/cells/lco.yaml")
    stored = pd.read_csv(DATA / "lco-pybamm.csv").query("case == 'nominal' and rate == 1")
    values = pybamm_cell.from_paper(paper, 1)
    # On an even mesh, even 200 volumes do not bring PyBaMM within 1 mV of this cell.
    rows["the paper's"] = compare(paper, values, stored["voltage"].to_numpy(), allowed=None)
    print(f"PyBaMM {pybamm.__version__}, IDAKLU, compiled, solve only")
    print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())


if __name__ == "__main__":
    main()
