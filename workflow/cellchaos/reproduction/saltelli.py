"""Total Sobol' indices with no surrogate: Saltelli's design on the solver, SciPy's estimator."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.stats import qmc, sobol_indices

from cellchaos.config.definition import Study
from cellchaos.protocol.recorded import SERIES
from cellchaos.reproduction.samples import solve_all
from cellchaos.study.quantities import QUANTITIES
from cellchaos.study.storage import read_arrays
from cellchaos.uq.confidence_level import INTERVAL
from cellchaos.uq.expansion import is_constant

RESAMPLES = 200


def outputs_compared(points: int) -> list[tuple[str, int]]:
    """The final capacity, and every point of the other quantities."""
    return [("capacity", points - 1), *((qoi, n) for qoi in SERIES for n in range(points))]


def design(a: np.ndarray, b: np.ndarray) -> list[np.ndarray]:
    """The sample matrices A and B, then A with each column in turn taken from B."""
    columns = np.arange(a.shape[1])
    return [a, b, *(np.where(columns == k, b, a) for k in columns)]


def run_block(study: Study, rate: float, block: int, blocks: int) -> np.ndarray:
    """Some rows of the design, as (matrix, output, row)."""
    count = len(study.inputs)
    points = study.config.points
    shares = qmc.Sobol(2 * count, rng=study.config.seed).random(
        study.config.reproduce.saltelli_samples
    )
    rows = np.array_split(shares, blocks)[block]
    a, b = map(study.distribution.from_shares, np.hsplit(rows, 2))
    quantity, point = np.transpose(
        [(list(QUANTITIES).index(qoi), n) for qoi, n in outputs_compared(points)]
    )
    voltages = np.full(points, study.cell.cutoff_voltage)
    solved = [
        solve_all(study, rate, matrix, voltages)[:, quantity, point].T for matrix in design(a, b)
    ]
    return np.array(solved)


def estimate(study: Study, files: Sequence[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """Indices with 95% bootstrap intervals, and the final capacities of the samples A and B."""
    blocks = [read_arrays(file, "values")[0] for file in files]
    frames = []
    for number, (qoi, point) in enumerate(outputs_compared(study.config.points)):
        output = np.hstack([block[:, number] for block in blocks])
        if is_constant(output.ravel()):
            continue
        total, low, high = total_indices(output, study.config.seed)
        frame = pd.DataFrame({"qoi": qoi, "point": point, "input": list(study.inputs)})
        frames.append(frame.assign(saltelli=total, low=low, high=high))
    return pd.concat(frames), np.hstack([block[:2, 0] for block in blocks]).ravel()


def total_indices(output: np.ndarray, seed: int) -> np.ndarray:
    """From values (matrix, row): each input's index, and the two ends of its interval."""
    rows = output.shape[1]
    evaluations = {"f_A": output[None, 0], "f_B": output[None, 1], "f_AB": output[2:, None]}
    total = sobol_indices(func=evaluations, n=rows).total_order
    # Jansen's estimator, which is SciPy's, for all resamples at once: (resample, input).
    weights = _resample_weights(rows, seed)
    both = output[:2] - output[:2].mean()
    variances = weights @ np.mean(both**2, axis=0) - (weights @ both.mean(axis=0)) ** 2
    again = weights @ ((output[0] - output[2:]) ** 2).T / (2 * variances[:, None])
    return np.vstack([total, np.quantile(again, INTERVAL, axis=0)])


@lru_cache(maxsize=1)
def _resample_weights(rows: int, seed: int) -> np.ndarray:
    """(resample, row): the share of each bootstrap resample that each row makes up."""
    resamples = np.random.default_rng(seed).integers(rows, size=(RESAMPLES, rows))
    return np.array([np.bincount(each, minlength=rows) for each in resamples]) / rows


def compare(estimates: pd.DataFrame, sobol: pd.DataFrame) -> pd.DataFrame:
    """Our total indices beside the estimates, and how far each lies outside its interval."""
    keys = ["rate", "qoi", "point", "input"]
    table = sobol[[*keys, "total"]].merge(estimates, on=keys)
    outside = np.maximum(table["low"] - table["total"], table["total"] - table["high"])
    return table.assign(beyond_interval=outside.clip(lower=0))
