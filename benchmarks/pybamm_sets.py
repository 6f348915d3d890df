"""Our 1C discharge of each converted parameter set, against PyBaMM's own of that set.

./run --peers python benchmarks/pybamm_sets.py
"""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import cellchaos

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

SCRIPT = Path(__file__).parents[1] / "tools/pybamm_to_bpx.py"
ALLOWED = 3.0  # mV


def distance(name: str, folder: str) -> tuple[float, float]:
    """In mV over the first 98% of the discharge, and the share by which its duration differs."""
    file = Path(folder, f"{name}.json")
    subprocess.run([sys.executable, SCRIPT, name, file], check=True)
    ours = cellchaos.discharge(cellchaos.load_cell(file), 1).to_frame(200)
    values = pybamm.ParameterValues(name)
    values["Current function [A]"] = values["Nominal cell capacity [A.h]"]
    model = pybamm.lithium_ion.DFN()
    mesh = dict(model.default_var_pts) | {"x_n": 80, "x_s": 40, "x_p": 80, "r_n": 16, "r_p": 16}
    theirs = pybamm.Simulation(model, parameter_values=values, var_pts=mesh).solve([0, 7200])
    early = ours[ours["time"] < 0.98 * theirs.t[-1]]
    apart = np.abs(early["voltage"] - theirs["Voltage [V]"](early["time"].to_numpy()))
    return 1000 * apart.max(), ours["time"].iloc[-1] / theirs.t[-1] - 1


if __name__ == "__main__":
    warnings.filterwarnings("ignore", message="The default particle")
    with tempfile.TemporaryDirectory() as scratch:
        found = {
            x: distance(x, scratch) for x in ("Chen2020", "Marquis2019", "Ecker2015", "Prada2013")
        }
    for name, (millivolts, longer) in found.items():
        print(f"{name}: {millivolts:.2f} mV apart, and {longer:+.3%} in duration")
    sys.exit(any(millivolts > ALLOWED for millivolts, _ in found.values()))
