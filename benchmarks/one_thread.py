"""Imported before anything numerical, so that every contender runs on one thread, offline."""

import os
import timeit
from collections.abc import Callable
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"

REPOSITORY = Path(__file__).resolve().parents[1]
DATA = REPOSITORY / "tests/data"


def milliseconds(*works: Callable[[], object], rounds: int = 25) -> list[float]:
    """The best time of each, taken in turns: what else the machine does can only add to it."""
    times = [
        [min(timeit.repeat(work, number=1, repeat=3)) for work in works] for _ in range(rounds)
    ]
    return [1000 * min(each) for each in zip(*times, strict=True)]
