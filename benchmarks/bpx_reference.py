"""Discharges of a BPX file by PyBaMM, extrapolated to zero mesh size, as the tests use them.

./run --peers python benchmarks/bpx_reference.py tests/data/made-up-bpx.json > REFERENCE.csv
"""

import one_thread  # noqa: F401

# isort: split

import copy
import json
import sys
from pathlib import Path

import bpx
import pandas as pd
import pybamm
import pybamm_cell


def main() -> None:
    content = json.loads(Path(sys.argv[1]).read_text())
    # PyBaMM asks for these, although an isothermal model does not use them.
    content["Parameterisation"]["Cell"] |= {"External surface area [m2]": 1.0, "Volume [m3]": 1.0}
    values = pybamm.ParameterValues.create_from_bpx_obj(copy.deepcopy(content))
    values["Upper voltage cut-off [V]"] = 5.0
    # PyBaMM counts the state of charge between voltage limits, and BPX between stoichiometries.
    parsed = bpx.parse_bpx_obj(copy.deepcopy(content))
    starts = bpx.get_electrode_concentrations(parsed.state.initial_conditions.initial_soc, parsed)
    for side, start in zip(("negative", "positive"), starts, strict=True):
        values[f"Initial concentration in {side} electrode [mol.m-3]"] = start
    frames = []
    for rate in (0.25, 1, 4):
        values["Current function [A]"] = rate * values["Nominal cell capacity [A.h]"]
        simulations = (pybamm_cell.build(values, n, rtol=1e-7, atol=1e-8) for n in (80, 160))
        coarse, fine = (
            pybamm_cell.time_and_voltage(pybamm_cell.solve(s, rate)) for s in simulations
        )
        curve = fine + (fine - coarse) / 3
        frames.append(pd.DataFrame({"rate": rate, "time": curve[:, 0], "voltage": curve[:, 1]}))
    pd.concat(frames).to_csv(sys.stdout, index=False, float_format="%.7g")


if __name__ == "__main__":
    main()
