"""From the many files of one test's simulations to one file of outputs.

A test's outputs are its metrics. Those of a rate are also the paper's curves, at common points.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import chain, islice
from pathlib import Path
from typing import Self

import numpy as np

from cellchaos.protocol import metrics
from cellchaos.protocol.columns import VOLTAGE
from cellchaos.protocol.discharge import Discharge
from cellchaos.protocol.run import ENDINGS, Run
from cellchaos.request.definition import Study
from cellchaos.study.quantities import QUANTITIES, coordinates, measure
from cellchaos.study.simulation import Outcome, read_outcomes
from cellchaos.study.storage import read_arrays, write_arrays
from cellchaos.study.traces import MOST_TRACED, trace

SAMPLE_SETS = ("nominal", "training", "validation")


@dataclass(frozen=True, eq=False)
class SampleSet:
    inputs: np.ndarray  # (sample, input)
    curves: np.ndarray  # (sample, quantity, point); no quantities unless the test is a rate
    metrics: np.ndarray  # (sample, metric)
    endings: np.ndarray  # (sample, step): places in ENDINGS, or -1 for a failed sample
    reasons: np.ndarray  # why each failed sample failed

    @property
    def failed(self) -> np.ndarray:
        return self.endings[:, 0] < 0

    def finished(self) -> tuple[np.ndarray, np.ndarray]:
        """Inputs, and outputs as (sample, quantity × point + metric), without failed samples."""
        outputs = np.hstack([self.curves.reshape(len(self.inputs), -1), self.metrics])
        return self.inputs[~self.failed], outputs[~self.failed]


@dataclass(frozen=True, eq=False)
class Gathered:
    coordinates: np.ndarray  # (quantity, point)
    metric_names: np.ndarray
    traces: np.ndarray  # see traces.py; empty for a rate
    nominal: SampleSet
    training: SampleSet
    validation: SampleSet

    def write(self, path: str | Path) -> None:
        arrays = {name: value for name, value in vars(self).items() if name not in SAMPLE_SETS}
        for name in SAMPLE_SETS:
            arrays |= {f"{name}_{part}": array for part, array in vars(getattr(self, name)).items()}
        write_arrays(path, **arrays)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        parts = [field.name for field in fields(SampleSet)]
        sets = (SampleSet(*read_arrays(path, *(f"{s}_{p}" for p in parts))) for s in SAMPLE_SETS)
        points, names, traces = read_arrays(path, "coordinates", "metric_names", "traces")
        return cls(points, names, traces, *sets)


def gather(study: Study, test: str, samples: int, files: Mapping[str, Sequence[str]]) -> Gathered:
    """`files` lists each sample set's batches in order. The last may hold more than needed."""
    counts = {"nominal": 1, "training": samples, "validation": study.config.validation_samples}

    def read(name: str) -> Iterator[tuple[np.ndarray, Outcome]]:
        batches = (read_outcomes(file, study.tests[test]) for file in files[name])
        return islice(chain.from_iterable(batches), counts[name])

    ((_, nominal),), training = read("nominal"), list(read("training"))
    points, traces = np.empty((0, study.config.points)), np.empty(0)
    if test not in study.config.tests:
        # Validation samples must not shape the fit, so they have no say in the voltages either.
        starts = [run.records[0][0, VOLTAGE] for _, run in training if isinstance(run, Run)]
        cutoff = study.cell.cutoff_voltage
        points = coordinates(min(starts, default=cutoff), cutoff, study.config.points)
    elif isinstance(nominal, Run):
        runs = (run for _, run in read("validation") if isinstance(run, Run))
        traces = trace(nominal, list(islice(runs, MOST_TRACED)))
    sets = (training if name == "training" else read(name) for name in SAMPLE_SETS)
    measured = (measure_set(study, nominal, each, points[:1].ravel()) for each in sets)
    names = [f"{test}.{name}" for name in nominal.metrics] if isinstance(nominal, Run) else []
    return Gathered(points, np.array(names, str), traces, *measured)


def measure_set(
    study: Study,
    nominal: Outcome,
    samples: Iterable[tuple[np.ndarray, Outcome]],
    voltages: np.ndarray,
) -> SampleSet:
    """With curves if there are `voltages` for them. Holds count as they do in the nominal run."""
    directions = nominal.directions if isinstance(nominal, Run) else []
    count = len(nominal.metrics) if isinstance(nominal, Run) else 0
    no_curves = np.full((len(QUANTITIES) * bool(voltages.size), voltages.size), np.nan)
    inputs, curves, values, endings, reasons = [], [], [], [], []
    for sample, run in samples:
        inputs.append(sample)
        if isinstance(run, str):
            reasons.append(run)
        is_run = isinstance(run, Run)
        if isinstance(run, Run) and directions:
            values.append(list(metrics.measure(run, directions).values()))
            endings.append([list(ENDINGS).index(ending) for ending in run.endings])
        else:
            values.append([np.nan] * count)
            endings.append([is_run - 1] * (len(directions) or 1))
        if isinstance(run, Run) and voltages.size:
            curves.append(measure(Discharge.of(run, study.cell.area), voltages))
        else:
            curves.append(no_curves)
    arrays = map(np.array, (inputs, curves, values, endings))
    return SampleSet(*arrays, reasons=np.array(reasons, str))  # type: ignore[misc]
