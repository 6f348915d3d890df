"""Discharge a batch of samples. By hand, from the study's folder:

python workflow/scripts/simulate.py RATE SET FIRST LAST OUTPUT.npz
"""

import argparse
import sys
from pathlib import Path

from cellchaos.errors import CellchaosError
from cellchaos.study.config import parse_rate
from cellchaos.study.definition import Study, define_study
from cellchaos.study.simulation import simulate, write_outcomes


def run_batch(study: Study, rate: float, sample_set: str, batch: range, output: str) -> str:
    """Write the outcomes of a set's samples, and return a line about each."""
    samples = study.nominal() if sample_set == "nominal" else study.draw(sample_set, batch)
    outcomes = list(simulate(study, rate, samples))
    write_outcomes(output, samples, outcomes)
    return "".join(
        f"{sample_set} sample {number} at {rate:g}C: "
        + (run if isinstance(run, str) else f"{run.end_time:.1f} s in {len(run.steps)} steps")
        + "\n"
        for number, run in zip(batch, outcomes, strict=False)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Discharge samples FIRST to LAST of a study.")
    parser.add_argument("rate")
    parser.add_argument("set", choices=["nominal", "training", "validation"])
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("output")
    parser.add_argument("--configfile", type=Path, default=Path("config/config.yaml"))
    options = parser.parse_args()
    if not 0 <= options.first <= options.last:
        parser.error("first and last count from 0, and first cannot come after last")
    try:
        study, batch = define_study(options.configfile), range(options.first, options.last + 1)
        print(
            run_batch(study, parse_rate(options.rate), options.set, batch, options.output), end=""
        )
    except CellchaosError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
