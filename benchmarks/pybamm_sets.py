"""Our 1C discharge of each converted parameter set, against PyBaMM's own of that set.

./run --peers python benchmarks/pybamm_sets.py [CASE…]
"""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cellchaos

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

HERE = Path(__file__).parent
SCRIPT = HERE.parent / "tools/pybamm_to_bpx.py"
ALLOWED = 3.0  # mV
COMPARED = 0.98  # of the discharge
RADII = ("r_n", "r_p", "r_n_prim", "r_n_sec")
MESH = {"x_n": 80, "x_s": 40, "x_p": 80} | dict.fromkeys(RADII, 16)
ONE_STATE = "one-state hysteresis"
HALF_GAP = 0.015  # V


def with_contact_resistance() -> Any:
    values = pybamm.ParameterValues("Chen2020")
    values["Contact resistance [Ohm]"] = 0.01
    return values


def with_hysteresis() -> Any:
    values = pybamm.ParameterValues("Chen2020")
    for side, state in (("Negative", -1.0), ("Positive", 0.5)):
        ocp = values[f"{side} electrode OCP [V]"]
        changes: dict[str, Any] = {f"Initial hysteresis state in {side.lower()} electrode": state}
        for way, sign in (("lithiation", -1), ("delithiation", 1)):
            changes[f"{side} electrode {way} OCP [V]"] = shifted(ocp, sign * HALF_GAP)
            changes[f"{side} particle {way} hysteresis decay rate"] = 15.0
        values.update(changes)
    return values


def shifted(ocp: Callable[[Any], Any], volts: float) -> Callable[[Any], Any]:
    return lambda x: ocp(x) + volts


def oregan_with_square_roots() -> Any:
    """ORegan2022 without the one thing that BPX cannot hold of it: its exchange currents' form."""
    values = pybamm.ParameterValues("ORegan2022")
    usual = pybamm.ParameterValues("Chen2020")
    for side in ("Negative", "Positive"):
        name = f"{side} electrode exchange-current density [A.m-2]"
        values[name] = usual[name]
    return values


def with_silicon(model: str) -> dict[str, Any]:
    return {"particle phases": ("2", "1"), "open-circuit potential": (("single", model), "single")}


class Case(NamedTuple):
    options: dict[str, Any] | None = None
    starts_empty: bool = False
    fits_bpx: bool = True  # otherwise the converter should warn


CONTACT = {"contact resistance": "true"}
CASES = {
    "Chen2020": Case(),
    "Marquis2019": Case(),
    "Ecker2015": Case(),
    "Prada2013": Case(),
    "Ai2020": Case(),
    "Mohtat2020": Case(starts_empty=True),
    "Chen2020_composite": Case(with_silicon("current sigmoid")),
    "MolicelP45B_AboutEnergy2026": Case(with_silicon(ONE_STATE) | CONTACT, fits_bpx=False),
    "ORegan2022": Case(fits_bpx=False),
    "oregan_with_square_roots": Case(),
    "with_contact_resistance": Case(CONTACT),
    "with_hysteresis": Case({"open-circuit potential": ONE_STATE}),
}


def is_met(name: str, case: Case, folder: str) -> bool:
    """Prints the distance, and tells whether it is small or else was warned of."""
    file = Path(folder, f"{name}.json")
    is_pybamms = name in pybamm.parameter_sets
    source = name if is_pybamms else f"{Path(__file__).stem}:{name}"
    command = [sys.executable, SCRIPT, source, file]
    said = subprocess.run(command, check=True, cwd=HERE, stdout=subprocess.PIPE, text=True).stdout
    ours = cellchaos.discharge(cellchaos.load_cell(file), 1).to_frame(200)

    values = pybamm.ParameterValues(name) if is_pybamms else globals()[name]()
    if case.starts_empty:
        values.set_initial_state(1.0)
    values["Current function [A]"] = values["Nominal cell capacity [A.h]"]
    model = pybamm.lithium_ion.DFN(case.options)
    mesh = dict(model.default_var_pts) | MESH
    theirs = pybamm.Simulation(model, parameter_values=values, var_pts=mesh).solve([0, 7200])

    early = ours[ours["time"] < COMPARED * theirs.t[-1]]
    apart = 1000 * np.abs(early["voltage"] - theirs["Voltage [V]"](early["time"].to_numpy()))
    longer = ours["time"].iloc[-1] / theirs.t[-1] - 1
    print(
        f"{name}: {apart.max():.2f} mV apart at most, {apart.mean():.2f} mV on average, and "
        f"{longer:+.3%} in duration"
    )
    return apart.max() <= ALLOWED if case.fits_bpx else "Warning" in said


if __name__ == "__main__":
    warnings.filterwarnings("ignore", message="The default particle")
    with tempfile.TemporaryDirectory() as scratch:
        met = [is_met(name, CASES[name], scratch) for name in sys.argv[1:] or CASES]
    sys.exit(not all(met))
