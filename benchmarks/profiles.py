"""Following a drive cycle, beside PyBaMM tuned for the same accuracy.

./run --peers python benchmarks/profiles.py SHARED      SHARED holds bpx/ and reference/
"""

from one_thread import milliseconds  # isort: split

import json
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pybamm
import pybamm_cell

import cellchaos

ALLOWED = 1e-3  # V


def compare(shared: Path, case: dict[str, Any], reference: np.ndarray) -> dict[str, object]:
    file = shared / "reference" / case["profile"]
    time, charging = pd.read_csv(file).to_numpy(float).T
    values = pybamm_cell.from_bpx(shared / "bpx" / case["cell"], case["state_of_charge"])
    values["Contact resistance [Ohm]"] = case["contact_resistance"]
    values["Current function [A]"] = pybamm.Interpolant(time, -charging, pybamm.t)
    build = partial(pybamm_cell.build, values, options={"contact resistance": "true"})

    def solve(simulation: pybamm.Simulation, stops: np.ndarray) -> pybamm.Solution:
        simulation.build()
        return simulation.solver.solve(simulation.built_model, stops, t_interp=time)

    def error(simulation: pybamm.Simulation, stops: np.ndarray) -> float:
        return np.abs(solve(simulation, stops)["Voltage [V]"](time) - reference).max()

    cell = cellchaos.load_cell(shared / "bpx" / case["cell"])
    cell = cell.with_values({"contact_resistance": case["contact_resistance"]})
    ours = partial(cellchaos.simulate, cell, [f"Follow {file}"], case["state_of_charge"])
    # With tighter tolerances than this, IDAKLU fails at the profile's first instant.
    resolution = pybamm_cell.coarsest(lambda mesh: error(build(mesh), time) / ALLOWED, 1e-4)
    simulation = build(resolution, compiled=True)
    # It may be faster without a stop at each row, where that is accurate enough.
    ways = [stops for stops in (time, time[[0, -1]]) if error(simulation, stops) <= ALLOWED]
    our_time, *theirs = milliseconds(ours, *(partial(solve, simulation, x) for x in ways), rounds=2)
    return {
        "PyBaMM's mesh": str(resolution),
        "PyBaMM mV": 1000 * error(simulation, ways[np.argmin(theirs)]),
        "our mV": 1000 * np.abs(ours().at(time)["voltage"] - reference).max(),
        "PyBaMM ms": min(theirs),
        "our ms": our_time,
        "ratio": min(theirs) / our_time,
    }


def main() -> None:
    warnings.simplefilter("ignore")
    shared = Path(sys.argv[1])
    references = pd.read_csv(shared / "reference/profiles-pybamm.csv", index_col="case")
    cases = json.loads((shared / "reference/profiles.json").read_text())
    rows = {
        name: compare(shared, case, references["voltage"][name].to_numpy())
        for name, case in cases.items()
    }
    print(f"PyBaMM {pybamm.__version__}, IDAKLU, compiled, solve only")
    print(pd.DataFrame.from_dict(rows, orient="index").round(2).to_string())


if __name__ == "__main__":
    main()
