"""PyBaMM's runs of the made-up BPX cell, which the tests compare with: tests, a profile, and
cells as built.

./run --peers python benchmarks/made_up_references.py
"""

from one_thread import DATA  # isort: split

import json
import warnings

import numpy as np
import pandas as pd
import pybamm
import pybamm_cell
from protocols import as_frame
from scipy.optimize import brentq

FILE = DATA / "made-up-heated-bpx.json"
FINE = pybamm_cell.Resolution(60, 14, 1e-7)
OPTIONS = {"contact resistance": "true"}
FORMATION_LOSS = 0.06  # of the nominal anode's capacity


def tests() -> pd.DataFrame:
    frames = []
    for name, case in json.loads((DATA / "made-up-tests.json").read_text()).items():
        values = pybamm_cell.from_bpx(FILE, case["state_of_charge"])
        values["Ambient temperature [K]"] = values["Initial temperature [K]"] = case["temperature"]
        options = dict(OPTIONS)
        if "heat_transfer" in case:
            values["Total heat transfer coefficient [W.m-2.K-1]"] = case["heat_transfer"]
            options |= {"thermal": "lumped", "heat of mixing": "true"}
        simulation = pybamm_cell.build(values, FINE, options=options, steps=case["steps"])
        frames.append(as_frame(simulation.solve(calc_esoh=False)).assign(case=name))
    return pd.concat(frames)


def profile() -> pd.DataFrame:
    time = np.arange(0.0, 600, 3)
    current = np.round(2 + 5 * np.sin(time / 11) * np.cos(time / 37), 3)
    values = pybamm_cell.from_bpx(FILE, 0.6)
    values["Current function [A]"] = pybamm.Interpolant(time, current, pybamm.t)
    solution = pybamm_cell.build(values, FINE, options=OPTIONS).solve(time)
    return pd.DataFrame(
        {"time": time, "current": current, "voltage": solution["Voltage [V]"](time)}
    )


def as_built(anode: float, cathode: float) -> float:
    """The duration of a 1C discharge, for the two loadings. The lithium comes with the cathode."""
    values = pybamm_cell.from_bpx(FILE, state_of_charge=1.0)
    sites, starts, ocps = {}, {}, {}
    for side, loading in (("Negative", anode), ("Positive", cathode)):
        most = values[f"Maximum concentration in {side.lower()} electrode [mol.m-3]"]
        active = values[f"{side} electrode active material volume fraction"]
        sites[side] = most * active * values[f"{side} electrode thickness [m]"]
        starts[side] = values[f"Initial concentration in {side.lower()} electrode [mol.m-3]"] / most
        ocps[side] = values[f"{side} electrode OCP [V]"]
        values[f"{side} electrode active material volume fraction"] = loading * active
        values[f"{side} electrode porosity"] = 1 - loading * (
            1 - values[f"{side} electrode porosity"]
        )

    def voltage(x: float, y: float) -> float:
        below, above = (ocps[side](pybamm.Scalar(z)) for side, z in zip(ocps, (x, y), strict=True))
        return np.ravel((above - below).evaluate())[0]

    lost = FORMATION_LOSS * sites["Negative"]
    lithium = cathode * (sum(sites[side] * starts[side] for side in sites) + lost) - anode * lost

    def in_cathode(x: float) -> float:
        return (lithium - anode * sites["Negative"] * x) / (cathode * sites["Positive"])

    x = brentq(lambda x: voltage(x, in_cathode(x)) - voltage(*starts.values()), 0.5, 0.99)
    for side, start in (("negative", x), ("positive", in_cathode(x))):
        most = values[f"Maximum concentration in {side} electrode [mol.m-3]"]
        values[f"Initial concentration in {side} electrode [mol.m-3]"] = start * most
    return pybamm_cell.solve(pybamm_cell.build(values, FINE, options=OPTIONS), 1).t[-1]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    loadings = [(1.0, 1.0), (1.04, 1.0), (1.0, 1.04), (0.98, 0.96)]
    built = pd.DataFrame(
        [(*x, as_built(*x)) for x in loadings], columns=["anode", "cathode", "end_time"]
    )
    for kind, table in (("tests", tests()), ("profile", profile()), ("as-built", built)):
        table.to_csv(DATA / f"made-up-{kind}-pybamm.csv", index=False, float_format="%.7g")
