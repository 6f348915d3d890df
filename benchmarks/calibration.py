"""Real cells calibrated and judged on curves left out, and the NMC fit timed beside PyBOP's.

./run python benchmarks/calibration.py SHARED [GROUP…]     SHARED holds bpx/ and measured/

python -m venv pybop && pybop/bin/pip install pybop 'bpx>=1.1'
./run python benchmarks/calibration.py SHARED --pybop pybop/bin/python
"""

from one_thread import milliseconds  # isort: split

import argparse
import subprocess
import time
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

import cellchaos

# The cell's file, the folder of its curves, and the temperature in most of their names.
NMC = ("nmc_pouch_cell_BPX", "ae-nmc-pouch", 25)
LFP = ("lfp_18650_cell_BPX", "ae-lfp-18650", 25)
M50 = ("chen2020", "lgm50-rates", 25)
Q30 = ("30q_from_chen2020", "samsung-30q", 23)
Q30_FAR = ("30q_from_nmc_example", "samsung-30q", 23)
A123 = ("a123_from_lfp_example", "a123-26650", 25)
A123_SLOW = "discharge-C30 charge-C30"
# The curves that are fitted, and those left out. The priors were chosen with the first group in
# view, and without the second.
GROUPS = {
    "seen": [
        (M50, "0.1C 0.5C 2C", "1C"),
        (M50, "0.1C 0.5C 1C", "2C"),
        (Q30, "0.1C 2C", "3C"),
        (Q30, "0.1C 4C", "1C"),
        (Q30_FAR, "0.1C 4C", "1C"),
        (NMC, "0.05C 0.5C 1C", "2C"),
        (NMC, "0.05C 0.5C 2C", "1C"),
        (LFP, "0.05C 0.5C 1C", "2C drive-cycle"),
        (LFP, "0.05C 0.5C 2C", "1C drive-cycle"),
        (A123, f"{A123_SLOW} charge-1C charge-3C", "charge-2C"),
    ],
    "unseen": [
        (M50, "0.1C 2C 0degC_0.5C 0degC_2C", "10degC_0.1C 10degC_0.5C 10degC_1C 10degC_2C"),
        (M50, "10degC_0.1C 10degC_0.5C 10degC_2C", "10degC_1C 0degC_1C 1C"),
        (M50, "0.1C 0.5C 2C", "0degC_0.1C 0degC_0.5C 0degC_1C 0degC_2C"),
        (Q30, "0.1C 1C", "2C 3C 4C"),
        (Q30_FAR, "0.1C 3C", "2C 4C"),
        (NMC, "0.05C 2C", "0.5C drive-cycle"),
        (NMC, "0.05C 0.5C", "1C 2C"),
        (LFP, "0.05C 2C", "0.5C"),
        (LFP, "0.05C 0.5C", "1C 2C"),
        (A123, f"{A123_SLOW} charge-1C charge-3C", "udds highway"),
    ],
}
TIMED = (NMC, "0.05C 0.5C 2C", "")


def files_of(shared: Path, case: tuple) -> tuple[Path, list[Path], list[Path]]:
    (cell, folder, celsius), fitted, held_out = case

    def files(curves: str) -> list[Path]:
        names = [name if "degC" in name else f"{celsius}degC_{name}" for name in curves.split()]
        return [shared / f"measured/{folder}/{name}.csv" for name in names]

    return shared / f"bpx/{cell}.json", files(fitted), files(held_out)


def left_out(shared: Path, case: tuple) -> pd.DataFrame:
    started = time.perf_counter()
    errors = cellchaos.calibrate(*files_of(shared, case)).errors.query("held_out")
    print(f"{case[0][0]}, fitted to {case[1]}, in {time.perf_counter() - started:.0f} s")
    for row in errors.itertuples():
        text = f"{1000 * row.rms_before:.1f} mV, {row.capacity_before:+.1%} -> "
        text += f"{1000 * row.rms_after:.1f} mV, {row.capacity_after:+.2%}"
        text += f" ± {(row.capacity_high - row.capacity_low) / 2:.1%}"
        print(f"    {Path(row.curve).name}: {text}", flush=True)
    return errors


def beside_pybop(shared: Path, python: str) -> None:
    cell, fitted, _ = files_of(shared, TIMED)
    (ours,) = milliseconds(partial(cellchaos.calibrate, cell, fitted), rounds=1)
    peer = [python, Path(__file__).with_name("pybop_fit.py"), cell, *fitted]
    seconds, rms = map(float, subprocess.check_output(peer, text=True).split()[-2:])
    print(f"NMC: PyBOP {seconds:.1f} s, to {rms:.1f} mV rms on the fitted curves")
    print(f"cellchaos {ours / 1000:.2f} s, or 1/{1000 * seconds / ours:.0f} of that")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("shared", type=Path)
    parser.add_argument("groups", nargs="*", default=list(GROUPS))
    parser.add_argument("--pybop")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.pybop:
        beside_pybop(options.shared, options.pybop)
        return
    for group in options.groups:
        errors = pd.concat([left_out(options.shared, case) for case in GROUPS[group]])
        bands = errors.dropna(subset="capacity_low")
        held = (bands["capacity_low"] <= 0) & (bands["capacity_high"] >= 0)
        half_widths = (bands["capacity_high"] - bands["capacity_low"]) / 2
        print(
            f"{group}: the band holds {held.sum()} of {len(bands)} capacities. It is "
            f"±{half_widths.min():.1%} to ±{half_widths.max():.1%}, and "
            f"±{half_widths.median():.1%} in the median."
        )


if __name__ == "__main__":
    main()
