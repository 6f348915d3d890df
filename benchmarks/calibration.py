"""Three real cells calibrated, and the NMC fit timed beside PyBOP's.

python -m venv pybop && pybop/bin/pip install pybop 'bpx>=1.1'
./run python benchmarks/calibration.py SHARED pybop/bin/python     SHARED holds bpx/, measured/
"""

from one_thread import milliseconds  # isort: split

import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import cellchaos

NMC = ("nmc_pouch_cell_BPX", "ae-nmc-pouch")
LFP = ("lfp_18650_cell_BPX", "ae-lfp-18650")
M50 = ("chen2020", "lgm50-rates")
# The curves that are fitted, and those left out. They are at 25 °C unless they say otherwise.
CASES = {
    "NMC": (*NMC, "0.05C 0.5C 2C", "1C drive-cycle"),
    "LFP": (*LFP, "0.05C 0.5C 2C", "1C drive-cycle"),
    "M50": (*M50, "0.1C 0.5C 2C", "1C"),
    "M50 at two temperatures": (*M50, "0.1C 2C 0degC_0.5C 0degC_2C", "10degC_1C"),
    "NMC up to 1C": (*NMC, "0.05C 0.5C 1C", "2C"),
    "LFP up to 1C": (*LFP, "0.05C 0.5C 1C", "2C"),
    "M50 up to 1C": (*M50, "0.1C 0.5C 1C", "2C"),
}


def files_of(shared: Path, name: str) -> tuple[Path, list[Path], list[Path]]:
    cell, folder, fitted, held_out = CASES[name]

    def files(curves: str) -> list[Path]:
        names = [curve if "degC" in curve else f"25degC_{curve}" for curve in curves.split()]
        return [shared / f"measured/{folder}/{each}.csv" for each in names]

    return shared / f"bpx/{cell}.json", files(fitted), files(held_out)


def main() -> None:
    warnings.simplefilter("ignore")
    shared = Path(sys.argv[1])
    for name in CASES:
        print(name, cellchaos.calibrate(*files_of(shared, name)), sep="\n")
    cell, fitted, _ = files_of(shared, "NMC")
    (ours,) = milliseconds(partial(cellchaos.calibrate, cell, fitted), rounds=1)
    peer = [sys.argv[2], Path(__file__).with_name("pybop_fit.py"), cell, *fitted]
    seconds, rms = map(float, subprocess.check_output(peer, text=True).split()[-2:])
    print(f"NMC: PyBOP {seconds:.1f} s, to {rms:.1f} mV rms on the fitted curves")
    print(f"cellchaos {ours / 1000:.2f} s, or 1/{1000 * seconds / ours:.0f} of that")


if __name__ == "__main__":
    main()
