"""Write the example's made-up measurements: a cycler's curves, and a table of tested cells.

They come from a hidden cell and a hidden line that differ from the example's files, as real ones
would. Run it from the project's folder.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import cellchaos
from cellchaos.cell.parameters import Cell

EXAMPLES = Path("config/examples")
CELLS = 400
LOTS = 20
RATED = ["Discharge at C/3 until 2.8 V"]
PULSE = ["Discharge at 2C for 10 seconds"]
# The hidden line's standard deviations, each over its mean.
SPREADS = {
    "cathode.loading": 0.011,
    "anode.loading": 0.010,
    "cathode.particle_radius": 0.02,
    "anode.particle_radius": 0.02,
    "electrolyte.conductivity_factor": 0.013,
    "anode.rate_constant": 0.02,
}


def hidden_cell() -> Cell:
    cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
    slower = {"anode.diffusivity": 2e-14, "cathode.diffusivity": 0.9e-14}
    slower |= {"electrolyte.diffusivity_factor": 0.75, "contact_resistance": 0.0002}
    return cell.with_values(slower).as_built({"cathode.loading": 0.995})


def write_curve(cell: Cell, name: str, steps: list[str], rng: np.random.Generator) -> None:
    run = cellchaos.simulate(cell, steps[-1:], prepare=["Rest for 1 minute", *steps[:-1]])
    rows = run.to_frame(120)
    starts = np.r_[0, rows.groupby("step")["time"].max().cumsum()]
    rows = rows[(rows["current"] != 0) | (rows["point"] % 7 == 0)]
    table = {
        "Test Time / s": (rows["time"] + starts[rows["step"]]).round(2),
        "Current / A": 0.0 - rows["current"].round(3),
        "Voltage / V": (rows["voltage"] + rng.normal(0, 3e-4, len(rows))).round(4),
    }
    pd.DataFrame(table).to_csv(EXAMPLES / f"curves/{name}.csv", index=False)


def write_tested(cell: Cell, rng: np.random.Generator) -> None:
    usual = cell.parameters() | {"cathode.loading": 1.0, "anode.loading": 1.0}
    welds_by_lot = rng.normal(0, 0.03, LOTS)  # mΩ
    rows = []
    for number in range(CELLS):
        values = {name: usual[name] * rng.normal(1, std) for name, std in SPREADS.items()}
        built = cell.as_built(values)
        capacity = cellchaos.simulate(built, RATED).metrics["capacity"]
        resistance = 1000 * cellchaos.simulate(built, PULSE, 0.5).metrics["resistance"]
        lot = number * LOTS // CELLS
        weight = 17 * values["cathode.loading"] + rng.normal(0, 0.01)
        rows.append(
            {
                "Lot": f"L{lot + 1:02d}",
                "Capacity": round(capacity + rng.normal(0, 0.01), 3),
                "DCIR": round(resistance + welds_by_lot[lot] + rng.normal(0, 0.08), 3),
                "Cathode weight": round(weight, 2) if number % 10 == 0 else None,
            }
        )
    rows[137]["DCIR"] = round(rows[137]["DCIR"] + 2, 3)  # a bad weld
    pd.DataFrame(rows).to_csv(EXAMPLES / "tested.csv", index=False)


if __name__ == "__main__":
    random = np.random.default_rng(2015)
    hidden = hidden_cell()
    (EXAMPLES / "curves").mkdir(exist_ok=True)
    for label, rate in (("C10", "C/10"), ("1C", "1C"), ("2C", "2C")):
        write_curve(hidden, label, [f"Discharge at {rate} until 2.8 V"], random)
    pulses = ["Discharge at 1C for 25 minutes", "Rest for 10 minutes"]
    pulses += ["Discharge at 3C for 30 s", "Rest for 2 minutes", "Charge at 1C for 10 minutes"]
    write_curve(hidden, "pulses", pulses, random)
    write_tested(hidden, random)
