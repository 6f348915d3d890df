"""How far cellchaos lies from other people's results, and one study from another.

./run python benchmarks/agreement.py pybamm
./run python benchmarks/agreement.py authors INPUTS.csv RUNS.csv
./run python benchmarks/agreement.py bpx CELL.json
./run python benchmarks/agreement.py studies results/paper results/as-published
"""

from one_thread import DATA, REPOSITORY  # isort: split

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import cellchaos
from cellchaos.cell.parameters import Cell
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import solve


def largest_errors(cell: Cell, rate: float, reference: pd.DataFrame) -> dict[str, float]:
    """The error of largest size in each kind of quantity, with its sign."""
    error = cellchaos.discharge(cell, rate).to_frame().sub(reference).dropna(how="all")
    most = {"surface_anode": cell.anode, "surface_cathode": cell.cathode}
    kinds = {
        "end time %": 100 * error[["time"]].tail(1) / reference["time"].iloc[-1],
        "voltage mV": 1000 * error[["voltage"]],
        "electrolyte mol/m³": error.filter(like="electrolyte"),
        "surface % of c_max": 100
        * error[list(most)]
        / [e.materials[0][0].max_concentration for e in most.values()],
    }
    return {kind: max(table.to_numpy().ravel(), key=abs) for kind, table in kinds.items()}


def paper_cell(inputs_file: str | Path, runs_file: str | Path) -> pd.DataFrame:
    nominal = cellchaos.load_cell(REPOSITORY / "config/cells/lco.yaml")
    inputs = pd.read_csv(inputs_file, index_col="case")
    runs = pd.read_csv(runs_file, index_col="point")
    rows = {
        (rate, case): largest_errors(
            nominal.with_values(inputs.loc[case].to_dict()), rate, run.iloc[:, 2:]
        )
        for (rate, case), run in runs.groupby(["rate", "case"])
    }
    return pd.DataFrame(rows).T.dropna(axis=1)


def pybamm() -> pd.DataFrame:
    return paper_cell(DATA / "lco-inputs.csv", DATA / "lco-pybamm.csv").abs().groupby(level=0).max()


def bpx(file: str) -> pd.DataFrame:
    """Against PyBaMM if the tests have its table, a much finer solution, and any measurements."""
    cell = cellchaos.load_cell(file)
    rows = {}
    tables = pd.read_csv(DATA / "bpx-pybamm.csv", index_col="point")
    table = tables[tables["case"] == Path(file).stem]
    if len(table):
        rows["PyBaMM, 1C"] = largest_errors(cell, 1, table.iloc[:, 2:])
    finest = SolverSettings(cells=480, particle_modes=28, tolerance=1e-7, max_steps=50_000)
    for rate in (0.05, 0.25, 1, 2, 4, 7, 10):
        rows[f"converged, {rate}C"] = largest_errors(
            cell, rate, solve(cell, rate, finest).to_frame()
        )
    for name, measured in json.loads(Path(file).read_text()).get("Validation", {}).items():
        run = cellchaos.discharge(
            cell, -measured["Current [A]"][-1] / cell.area / cell.current_density
        )
        times, voltages = np.array([measured["Time [s]"], measured["Voltage [V]"]])[:, 1:]
        error = 1000 * (run.at(times)[:, 0] - voltages)[times < run.end_time]
        rows[f"measured, {name}"] = {
            "voltage mV": max(error, key=abs),
            "rms mV": np.hypot(error.mean(), error.std()),
        }
    return pd.DataFrame(rows).T


def studies(*folders: str) -> pd.DataFrame:
    """Differences in the total Sobol' indices, and ratios of the validation errors."""
    tables = [cellchaos.load_study(folder).tables for folder in folders]
    keys = ["rate", "qoi", "point"]
    first, second = (table["sobol"].set_index([*keys, "input"])["total"] for table in tables)
    errors = [table["statistics"].set_index(keys)["relative_error"] for table in tables]
    columns = {"index difference": (second - first).abs(), "error ratio": errors[1] / errors[0]}
    return pd.DataFrame({name: x.quantile([0.5, 0.99, 1]) for name, x in columns.items()})


if __name__ == "__main__":
    comparisons = {"pybamm": pybamm, "authors": paper_cell, "bpx": bpx, "studies": studies}
    if not sys.argv[1:] or sys.argv[1] not in comparisons:
        sys.exit(__doc__)
    print(comparisons[sys.argv[1]](*sys.argv[2:]).to_string(float_format="{:.3g}".format))
