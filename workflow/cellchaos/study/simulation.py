"""Running the solver on a batch of samples, and the file that keeps the outcome."""

import math
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.errors import DischargeError, InputError
from cellchaos.protocol.discharge import require_delivery
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.recorded import COLUMNS
from cellchaos.protocol.run import ENDINGS, Run
from cellchaos.study.storage import read_arrays, write_arrays

Outcome = Run | str  # a run, or the reason why there is none
_TOGETHER = 256  # samples that are set up as one batch


def simulate(study: Study, test: str, samples: np.ndarray) -> Iterator[Outcome]:
    """One outcome per sample. A failure is an outcome too: it stops no other sample."""
    for first in range(0, len(samples), _TOGETHER):
        yield from _simulate_together(study, test, samples[first : first + _TOGETHER])


def _simulate_together(study: Study, test: str, samples: np.ndarray) -> Iterator[Outcome]:
    from cellchaos.p2d.batches import run_batch  # numba is slow to import

    try:
        _check_far_samples(study, samples)
        batch = study.production.batch(study.named(samples))
    except InputError as error:
        if len(samples) == 1:
            yield str(error)
        else:
            for sample in samples:
                yield from _simulate_together(study, test, sample[None])
        return
    has_profile = any(step.is_profile for step in study.tests[test].all_steps)
    runs = run_batch(batch, len(samples), study.cell, study.tests[test], study.config.solver)
    for run, cutoff in zip(runs, np.broadcast_to(batch.cutoff_voltage, len(samples)), strict=True):
        try:
            if isinstance(run, Run) and test not in study.config.tests:
                require_delivery(run, cutoff)
            yield run.thinned() if isinstance(run, Run) and has_profile else run
        except DischargeError as error:
            yield str(error)


def _check_far_samples(study: Study, samples: np.ndarray) -> None:
    """The inputs table has been found to give possible cells only within its ranges."""
    low, high = _checked_ranges(study)
    for sample in samples[np.any((samples < low) | (samples > high), axis=1)].tolist():
        study.production.checked_unfilled(dict(zip(study.inputs, sample, strict=True)))


@lru_cache(maxsize=4)
def _checked_ranges(study: Study) -> np.ndarray:
    return np.transpose([row.checked_range for row in study.rows.values()])


def write_outcomes(path: str | Path, samples: np.ndarray, outcomes: list[Outcome]) -> None:
    """The solver's own steps are kept, so that other `points` need no new simulation."""
    runs = [outcome for outcome in outcomes if isinstance(outcome, Run)]
    steps = (len(runs[0].records),) if runs else (1,)
    fields = [("inputs", float, samples.shape[1:]), ("rest_voltage", float)]
    index = np.zeros(len(samples), [*fields, ("rows", int, steps), ("endings", np.int8, steps)])
    index["inputs"] = samples
    for entry, run in zip(index, outcomes, strict=True):
        if isinstance(run, Run):
            entry["rest_voltage"] = run.rest_voltage
            entry["rows"] = list(map(len, run.records))
            entry["endings"] = list(map(list(ENDINGS).index, run.endings))
    write_arrays(
        path,
        index=index,
        steps=np.concatenate(
            [np.empty((0, len(COLUMNS))), *(r for run in runs for r in run.records)]
        ),
        reasons=np.array([outcome for outcome in outcomes if isinstance(outcome, str)], dtype=str),
    )


def read_outcomes(path: str | Path, procedure: Procedure) -> Iterator[tuple[np.ndarray, Outcome]]:
    """Each sample's inputs and outcome."""
    index, steps, reasons = read_arrays(path, "index", "steps", "reasons")
    next_reason = iter(reasons.tolist())
    names = list(ENDINGS)
    pieces = iter(np.split(steps, np.cumsum(index["rows"])[:-1]))
    for inputs, rest_voltage, rows, endings in index:
        records = [next(pieces) for _ in rows]
        run = Run(procedure, records, [names[k] for k in endings], float(rest_voltage))
        yield inputs, run if rows[0] else next(next_reason)


def run_job(study: Study, test: str, sample_set: str, batch: range, output: str) -> str:
    """Write the outcomes of a set's samples, and return a line about each."""
    samples = study.nominal() if sample_set == "nominal" else study.draw(sample_set, batch)
    outcomes = list(simulate(study, test, samples))
    write_outcomes(output, samples, outcomes)
    return "".join(
        f"{sample_set} sample {number} of {test}: {_account(run)}\n"
        for number, run in zip(batch, outcomes, strict=False)
    )


def _account(run: Outcome) -> str:
    if isinstance(run, str):
        return run
    seconds = math.fsum(rows[-1, 0] for rows in run.records)
    return (
        f"{seconds:.1f} s in {sum(map(len, run.records))} steps; ended by {', '.join(run.endings)}"
    )
