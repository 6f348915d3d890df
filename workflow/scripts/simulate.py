"""Discharge a batch of samples. By hand, from the study's folder:

python workflow/scripts/simulate.py RATE SET FIRST LAST OUTPUT.npz
"""

import argparse
import sys
from pathlib import Path

from cellchaos.errors import CellchaosError
from cellchaos.request.config import parse_rate
from cellchaos.request.definition import define_study
from cellchaos.study.simulation import run_batch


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
