"""The seven reference tests beside PyBaMM at its fastest, with each side's error.

./run --peers python benchmarks/protocols.py FOLDER      FOLDER holds the BPX standard's examples
"""

from one_thread import DATA, milliseconds  # isort: split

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


def shortfall(found: pd.DataFrame, reference: pd.DataFrame) -> float:
    """The largest error, over what is allowed: 1 mV, 0.1 K, and 0.2% of a step's totals."""
    allowed = pd.Series({"voltage": 1e-3, "anode_potential": 1e-3, "temperature": 0.1})
    ends = reference["point"] == 10
    totals = ["time", "charge", "energy"]
    relative = (found[totals] / reference[totals].replace(0, np.nan) - 1)[ends].abs() / 0.002
    return max(
        ((found - reference)[allowed.index].abs() / allowed).max().max(), relative.max().max()
    )


def as_frame(solution: pybamm.Solution) -> pd.DataFrame:
    names = {
        "voltage": "Voltage [V]",
        "temperature": "Volume-averaged cell temperature [K]",
        "anode_potential": "Negative electrode surface potential difference at separator "
        "interface [V]",
    }
    frames = []
    for step in solution.cycles:
        fine = step.t[0] + np.linspace(0, 1, 2001) * (step.t[-1] - step.t[0])
        current = step["Current [A]"](fine)
        voltage = step["Voltage [V]"](fine)
        totals = {"charge": current, "energy": current * voltage}
        frame = pd.DataFrame({key: step[name](fine[::200]) for key, name in names.items()})
        frame = frame.assign(**{key: np.trapezoid(y, fine) / 3600 for key, y in totals.items()})
        frames.append(frame.assign(time=fine[-1] - fine[0]))
    return pd.concat(frames, ignore_index=True)


def compare(path: Path, case: dict[str, Any], reference: pd.DataFrame) -> dict[str, object]:
    cell = cellchaos.load_cell(path)
    values = pybamm_cell.from_bpx(path, case["state_of_charge"])
    values["Lower voltage cut-off [V]"] = 1.0
    values["Ambient temperature [K]"] = values["Initial temperature [K]"] = case["temperature"]
    options: dict[str, Any] = {"particle phases": ("1", "2")} if len(cell.materials) > 2 else {}
    if "heat_transfer" in case:
        values["Total heat transfer coefficient [W.m-2.K-1]"] = case["heat_transfer"]
        options |= {"thermal": "lumped", "heat of mixing": "true"}
    build = partial(pybamm_cell.build, values, options=options, steps=case["steps"])

    def their_shortfall(simulation: pybamm.Simulation) -> float:
        return shortfall(as_frame(simulation.solve(calc_esoh=False)), reference)

    resolution = pybamm_cell.coarsest(lambda resolution: their_shortfall(build(resolution)))
    simulation = build(resolution, compiled=True)
    found = {"PyBaMM's mesh": str(resolution), "PyBaMM error": their_shortfall(simulation)}
    found["our error"] = shortfall(cellchaos.simulate(cell, **case).to_frame(11), reference)
    theirs, ours = milliseconds(
        partial(simulation.solve, calc_esoh=False), partial(cellchaos.simulate, cell, **case)
    )
    return found | {"PyBaMM ms": theirs, "our ms": ours, "ratio": theirs / ours}


def main() -> None:
    warnings.simplefilter("ignore")
    references = pd.read_csv(DATA / "protocols-pybamm.csv", index_col="case")
    rows = {}
    for name, case in json.loads((DATA / "protocols.json").read_text()).items():
        path = Path(sys.argv[1], case.pop("cell"))
        rows[name] = compare(path, case, references.loc[name].reset_index(drop=True))
    print(f"PyBaMM {pybamm.__version__}, IDAKLU, compiled; errors as a share of what is allowed")
    print(pd.DataFrame.from_dict(rows, orient="index").round(2).to_string())


if __name__ == "__main__":
    main()
