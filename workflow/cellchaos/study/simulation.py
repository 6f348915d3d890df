"""Running the solver on a batch of samples, and the file that keeps the outcome."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cellchaos.errors import DischargeError, InputError
from cellchaos.p2d.curve import SERIES, Discharge
from cellchaos.request.definition import Study
from cellchaos.study.storage import read_arrays, write_arrays

Outcome = Discharge | str  # a discharge, or the reason why there is none


def simulate(study: Study, rate: float, samples: np.ndarray) -> Iterator[Outcome]:
    """One outcome per sample. A failure is an outcome too: it stops no other sample."""
    from cellchaos.p2d.solver import solve  # numba is slow to import

    for sample in samples.tolist():
        try:
            cell = study.cell.with_values(dict(zip(study.inputs, sample, strict=True)))
            yield solve(cell, rate, study.config.solver)
        except (DischargeError, InputError) as error:
            yield str(error)


def write_outcomes(path: str | Path, samples: np.ndarray, outcomes: list[Outcome]) -> None:
    """The solver's own steps are kept, so that other `points` need no new simulation."""
    runs = [outcome for outcome in outcomes if isinstance(outcome, Discharge)]
    fields = [("inputs", float, samples.shape[1:]), ("rows", int), ("current_density", float)]
    index = np.zeros(len(samples), dtype=fields)
    index["inputs"] = samples
    finished = [isinstance(outcome, Discharge) for outcome in outcomes]
    index["rows"][finished] = [len(run.steps) for run in runs]
    index["current_density"][finished] = [run.current_density for run in runs]
    write_arrays(
        path,
        index=index,
        steps=np.concatenate([np.empty((0, 1 + len(SERIES))), *(run.steps for run in runs)]),
        reasons=np.array([outcome for outcome in outcomes if isinstance(outcome, str)], dtype=str),
    )


def read_outcomes(path: str | Path) -> tuple[np.ndarray, list[Outcome]]:
    index, steps, reasons = read_arrays(path, "index", "steps", "reasons")
    next_reason = iter(reasons.tolist())
    curves = np.split(steps, np.cumsum(index["rows"])[:-1])
    return index["inputs"], [
        Discharge(curve, current) if len(curve) else next(next_reason)
        for curve, current in zip(curves, index["current_density"].tolist(), strict=True)
    ]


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
