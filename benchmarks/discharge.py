"""One discharge beside PyBaMM: time, error, and a work–precision plot.

./run --peers python benchmarks/discharge.py [PLOT.png]
"""

from one_thread import DATA, REPOSITORY  # isort: split

import sys
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pybamm
import pybamm_cell

import cellchaos
from cellchaos.cell.parameters import Cell
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import solve
from cellchaos.report import style

OURS = [(12, 1e-3), (24, 3e-4), (48, 1e-4), (96, 1e-5), (192, 1e-6)]  # cells, tolerance
THEIRS = [10, 20, 40, 80]  # points per region and particle


def milliseconds(work: Callable[[], object], repeats: int) -> float:
    """The best of the repeats: what else the machine does can only add to it."""
    return 1000 * float(min(timeit.repeat(work, number=1, repeat=repeats)))


def errors(curve: np.ndarray, reference: pd.DataFrame) -> dict[str, float]:
    return {
        "voltage_mV": 1000 * np.abs(curve[:, 1] - reference["voltage"].to_numpy()).max(),
        "end_time_%": 100 * abs(curve[-1, 0] / reference["time"].iloc[-1] - 1),
    }


def rebuild_and_solve(cell: Cell, rate: float) -> None:
    pybamm_cell.solve(pybamm_cell.build(pybamm_cell.parameters(cell, rate)), rate)


def measure(cell: Cell, rate: float, reference: pd.DataFrame) -> list[dict[str, object]]:
    rows = []
    for cells, tolerance in OURS:
        work = partial(solve, cell, rate, SolverSettings(cells=cells, tolerance=tolerance))
        found = errors(work().to_frame().to_numpy(), reference)
        rows.append({"solver": "cellchaos", "mesh": cells, "ms": milliseconds(work, 21)} | found)
    for points in THEIRS:
        simulation = pybamm_cell.build(pybamm_cell.parameters(cell, rate), points)
        work = partial(pybamm_cell.solve, simulation, rate)
        row = {"solver": "PyBaMM, solve only", "mesh": points}
        try:
            found = errors(pybamm_cell.time_and_voltage(work()), reference)
        except pybamm.SolverError:  # seen on some processors; the table counts the solved cases
            rows.append(row)
            continue
        rows.append(row | {"ms": milliseconds(work, 5)} | found)
        if points == 20:
            time = milliseconds(partial(rebuild_and_solve, cell, rate), 1)
            rows.append({"solver": "PyBaMM, rebuilt", "mesh": points, "ms": time} | found)
    return rows


def plot(table: pd.DataFrame, path: Path) -> None:
    with mpl.rc_context(style.THEME):
        figure, (axes,) = style.panels(1, 1, 2.8)
        colours = (style.BLUE, style.ORANGE, style.GREY)
        for (solver, rows), colour in zip(
            table.groupby("solver", sort=False), colours, strict=True
        ):
            axes.loglog(rows["ms"], rows["voltage_mV"], "o-", color=colour, label=solver)
            for (_, mesh), row in rows.iterrows():
                at = (row["ms"], row["voltage_mV"])
                axes.annotate(mesh, at, xytext=(4, 3), textcoords="offset points", color=colour)
        axes.axhline(1, color=style.INK, linestyle=":", lw=1, label="1 mV")
        axes.set_title("The labels give the volumes per electrode")
        axes.set_xlabel("Time per discharge (ms)")
        axes.set_ylabel("Largest voltage error (mV)")
        style.legend_below(figure)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=150)


def main() -> None:
    nominal = cellchaos.load_cell(REPOSITORY / "config/cells/lco.yaml")
    inputs = pd.read_csv(DATA / "lco-inputs.csv", index_col="case")
    rows = []
    for (case, rate), reference in pd.read_csv(DATA / "lco-pybamm.csv").groupby(["case", "rate"]):
        rows += measure(nominal.with_values(inputs.loc[case].to_dict()), rate, reference)
    summary = {"ms": "mean", "voltage_mV": "max", "end_time_%": "max"}
    groups = pd.DataFrame(rows).groupby(["solver", "mesh"], sort=False)
    table = groups.agg(summary).assign(solved=groups["ms"].count())
    table["times_our_default"] = table["ms"] / table["ms"]["cellchaos", SolverSettings().cells]
    print("Mean time and largest error over 7 cells at 0.25C, 1C and 4C\n")
    print(table.round(3).to_string())
    plot(table, Path(sys.argv[1] if sys.argv[1:] else REPOSITORY / "results/work-precision.png"))


if __name__ == "__main__":
    main()
