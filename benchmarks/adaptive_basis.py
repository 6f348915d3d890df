"""The adaptive basis beside the total-order one, on the paper's study: error, indices and time.

./run snakemake --cores 2 reproduce      for Saltelli's indices
./run python benchmarks/adaptive_basis.py [SAMPLES …]
./run python benchmarks/adaptive_basis.py 500 --cell FILE      on a new study of that cell instead
"""

from one_thread import REPOSITORY  # isort: split

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from cellchaos.cli.starter import write_study
from cellchaos.config.definition import Study, define_study
from cellchaos.study import statistics
from cellchaos.study.fitting import fit_test
from cellchaos.study.gathering import Gathered, gather
from cellchaos.study.simulation import run_job

SALTELLI = Path("results/paper/tables/saltelli.csv")


def simulated(study: Study, test: str) -> Gathered:
    config = study.config
    counts = {"nominal": 1, "training": config.samples, "validation": config.validation_samples}
    with tempfile.TemporaryDirectory() as folder:
        files = {name: [f"{folder}/{name}.npz"] for name in counts}
        for name, count in counts.items():
            run_job(study, test, name, range(count), files[name][0])
        return gather(study, test, config.samples, files)


def judge(study: Study, gathered: dict[str, Gathered]) -> dict[str, float]:
    started = time.perf_counter()
    fits = {test: fit_test(study, 3, results) for test, results in gathered.items()}
    found = {"fit, s": time.perf_counter() - started}
    surrogate = statistics.assemble(study, gathered, fits)
    points = statistics.statistics_table(study, surrogate, gathered, fits)
    found["worst error / std, %"] = 100 * points["error_over_std"].max()
    metrics = statistics.metric_fits_table(study, surrogate, gathered, fits)
    found["of a metric, %"] = 100 * metrics["error_over_std"].max()
    found["points above 1%"] = (points["relative_error"] > 0.01).sum()
    found["worst relative, %"] = 100 * points["relative_error"].max()
    if SALTELLI.exists():
        theirs = pd.read_csv(SALTELLI).drop(columns="total")
        both = statistics.sobol_table(study, surrogate, fits).merge(
            theirs, on=["rate", "qoi", "point", "input"]
        )
        found["index off by"] = np.abs(both["total"] - both["saltelli"]).max()
        apart = np.maximum(both["total_low"] - both["high"], both["low"] - both["total_high"])
        found["intervals apart, %"] = 100 * np.mean(apart > 1e-4)
    return found


def main() -> None:
    import cvxpy  # noqa: F401  (so that no fit is charged for the import)

    parser = argparse.ArgumentParser()
    parser.add_argument("samples", type=int, nargs="*", default=[1000])
    parser.add_argument("--cell", type=lambda text: Path(text).resolve())
    options = parser.parse_args()
    rows = {}
    with tempfile.TemporaryDirectory() as new:
        if options.cell:
            write_study(Path(new), options.cell)
        os.chdir(new if options.cell else REPOSITORY)
        for samples in options.samples:
            for basis in ("total_order", "adaptive")[samples > 1000 :]:
                settings = {"samples": samples, "fit.basis": basis}
                study = define_study(Path("config/config.yaml"), settings)
                gathered = {test: simulated(study, test) for test in study.tests}
                rows[samples, basis] = judge(study, gathered)
    print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())


if __name__ == "__main__":
    main()
