"""Discharges of a BPX file by PyBaMM, extrapolated to zero mesh size, as the tests use them.

./run --peers python benchmarks/bpx_reference.py tests/data/made-up-bpx.json > REFERENCE.csv
"""

import one_thread  # noqa: F401

# isort: split

import sys
from pathlib import Path

import pandas as pd
import pybamm_cell


def main() -> None:
    values = pybamm_cell.from_bpx(Path(sys.argv[1]))
    frames = []
    for rate in (0.25, 1, 4):
        values["Current function [A]"] = rate * values["Nominal cell capacity [A.h]"]
        curve = pybamm_cell.converged(values, rate, 80)
        frames.append(pd.DataFrame({"rate": rate, "time": curve[:, 0], "voltage": curve[:, 1]}))
    pd.concat(frames).to_csv(sys.stdout, index=False, float_format="%.7g")


if __name__ == "__main__":
    main()
