"""Hysteresis and the thermodynamic factor, against PyBaMM's runs that the tests keep.

./run python benchmarks/hysteresis_reference.py FOLDER    FOLDER holds the cells of hysteresis.json
./run --peers python benchmarks/hysteresis_reference.py   makes the made-up cell's table anew
"""

from one_thread import DATA  # isort: split

import json
import sys
import warnings
from pathlib import Path

import pandas as pd

import cellchaos

MADE_UP = DATA / "made-up-hysteresis-bpx.json"
ONE_STATE = "one-state hysteresis"
OPTIONS = {
    "contact resistance": "true",
    "particle phases": ("2", "1"),
    "open-circuit potential": (("single", ONE_STATE), ONE_STATE),
}
POINTS = 11  # in each step


def pybamm_runs() -> pd.DataFrame:
    import pybamm_cell
    from protocols import as_frame

    values = pybamm_cell.from_bpx(MADE_UP)
    factor = values["Thermodynamic factor"]
    values["Thermodynamic factor"] = lambda salt, _temperature: factor(salt)
    fine = pybamm_cell.Resolution(60, 14, 1e-7)
    frames = []
    for name, case in json.loads((DATA / "made-up-hysteresis.json").read_text()).items():
        options = dict(OPTIONS)
        if "heat_transfer" in case:
            values["Total heat transfer coefficient [W.m-2.K-1]"] = case["heat_transfer"]
            options |= {"thermal": "lumped", "heat of mixing": "true"}
        simulation = pybamm_cell.build(values, fine, options=options, steps=case["steps"])
        frames.append(as_frame(simulation.solve(calc_esoh=False)).assign(case=name))
    return pd.concat(frames)


def largest_errors(folder: Path) -> pd.DataFrame:
    rows = {}
    for stem in ("hysteresis", "made-up-hysteresis"):
        table = pd.read_csv(DATA / f"{stem}-pybamm.csv", index_col="case")
        for name, case in json.loads((DATA / f"{stem}.json").read_text()).items():
            cell = folder / case.pop("cell") if "cell" in case else MADE_UP
            ours = cellchaos.simulate(cell, **case).to_frame(POINTS)
            theirs = table.loc[name].reset_index(drop=True)
            error = (ours - theirs).abs()
            ends = ours["point"] == POINTS - 1
            rows[name] = {
                "voltage mV": 1000 * error["voltage"].max(),
                "anode potential mV": 1000 * error["anode_potential"].max(),
                "temperature K": error["temperature"].max(),
                "duration %": 100 * (error["time"] / theirs["time"])[ends].max(),
            }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        print(largest_errors(Path(sys.argv[1])).to_string(float_format="{:.2g}".format))
    else:
        file = DATA / "made-up-hysteresis-pybamm.csv"
        pybamm_runs().to_csv(file, index=False, float_format="%.7g")
