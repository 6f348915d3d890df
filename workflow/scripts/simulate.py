"""Simulate a batch of samples. By hand, from the study's folder:

python workflow/scripts/simulate.py TEST SET FIRST LAST OUTPUT.npz
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from cellchaos.config.definition import define_study
from cellchaos.errors import CellchaosError
from cellchaos.protocol.rates import parse_rate, rate_name
from cellchaos.study.simulation import run_job


def main() -> None:
    parser = argparse.ArgumentParser(description="Simulate samples FIRST to LAST of a study.")
    parser.add_argument("test", help="a rate, or the name of a test")
    parser.add_argument("set", choices=["nominal", "training", "validation"])
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("output")
    parser.add_argument("--configfile", type=Path, default=Path("config/config.yaml"))
    options = parser.parse_args()
    if not 0 <= options.first <= options.last:
        parser.error("first and last count from 0, and first cannot come after last")
    try:
        study = define_study(options.configfile)
        batch = range(options.first, options.last + 1)
        test = options.test
        if test not in study.tests:  # any rate will do, be it the study's or not
            rate = parse_rate(test)
            config = study.config.model_copy(update={"rates": (rate,)})
            study = replace(study, config=config)
            test = rate_name(rate)
        print(run_job(study, test, options.set, batch, options.output), end="")
    except CellchaosError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
