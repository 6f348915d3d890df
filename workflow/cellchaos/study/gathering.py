"""Gathering: the many files of one test's simulations become one file of outputs.

A test's outputs are its metrics. Those of a rate are also the paper's curves, at common points.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import chain, islice
from pathlib import Path
from typing import Self

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.protocol.discharge import Discharge
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.recorded import VOLTAGE
from cellchaos.protocol.run import CUT_SHORT, ENDINGS, Run
from cellchaos.study.quantities import QUANTITIES, coordinates, measure
from cellchaos.study.simulation import Outcome, read_outcomes
from cellchaos.study.storage import read_arrays, write_arrays
from cellchaos.study.traces import MOST_TRACED, trace

SAMPLE_SETS = ("nominal", "training", "validation")
NO_CURVES = np.empty(0)  # in place of the voltages at which a rate's capacity is taken
_FAILED = -1
_NUMBER_OF = {ending: number for number, ending in enumerate(ENDINGS)}


@dataclass(frozen=True, eq=False)
class SampleSet:
    inputs: np.ndarray  # (sample, input)
    curves: np.ndarray  # (sample, quantity, point); no quantities unless the test is a rate
    metrics: np.ndarray  # (sample, metric)
    endings: np.ndarray  # (sample, step): places in ENDINGS, or _FAILED
    reasons: np.ndarray  # why each failed sample failed

    @property
    def failed(self) -> np.ndarray:
        return self.endings[:, 0] == _FAILED

    def finished(self) -> tuple[np.ndarray, np.ndarray]:
        """Inputs, and outputs as (sample, quantity × point + metric), without failed samples."""
        outputs = np.hstack([self.curves.reshape(len(self.inputs), -1), self.metrics])
        return self.inputs[~self.failed], outputs[~self.failed]

    def cut_short(self, nominal: "SampleSet") -> np.ndarray:
        """For each sample, whether it could not finish a step that the nominal cell finishes."""
        unfinished = [_NUMBER_OF[ending] for ending in CUT_SHORT]
        is_finishable = ~np.isin(nominal.endings[0], unfinished)
        return np.asarray(np.isin(self.endings[:, is_finishable], unfinished).any(axis=1))

    def pulse_cut_short(self, procedure: Procedure) -> np.ndarray:
        """For each sample, whether its pulse ended before its time, and so gives no resistance."""
        return ~np.isin(self.endings[:, procedure.pulse], [_NUMBER_OF["time"], _FAILED])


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
        sets = {}
        for name in SAMPLE_SETS:
            keys = [f"{name}_{field.name}" for field in fields(SampleSet)]
            sets[name] = SampleSet(*read_arrays(path, *keys))
        points, names, traces = read_arrays(path, "coordinates", "metric_names", "traces")
        return cls(points, names, traces, **sets)


def gather(study: Study, test: str, samples: int, files: Mapping[str, Sequence[str]]) -> Gathered:
    """`files` lists each sample set's batches in order. The last may hold more than needed."""
    counts = {"nominal": 1, "training": samples, "validation": study.config.validation_samples}

    def read(name: str) -> Iterator[tuple[np.ndarray, Outcome]]:
        batches = (read_outcomes(file, study.tests[test]) for file in files[name])
        return islice(chain.from_iterable(batches), counts[name])

    _, nominal = next(read("nominal"))
    outcomes: dict[str, Iterable[tuple[np.ndarray, Outcome]]] = {x: read(x) for x in SAMPLE_SETS}
    points = np.empty((0, study.config.points))
    voltages = NO_CURVES
    traces = np.empty(0)
    if test in study.config.rates_by_name:
        # Validation samples must not shape the fit, so they have no say in the voltages either.
        outcomes["training"] = list(outcomes["training"])
        starts = [run.records[0][0, VOLTAGE] for run in _runs(outcomes["training"])]
        cutoff = study.cell.cutoff_voltage
        points = coordinates(min(starts, default=cutoff), cutoff, study.config.points)
        voltages = points[0]
    elif isinstance(nominal, Run):
        traces = trace(nominal, list(islice(_runs(read("validation")), MOST_TRACED)))
    sets = {name: measure_set(study, nominal, each, voltages) for name, each in outcomes.items()}
    names = [f"{test}.{name}" for name in nominal.sources] if isinstance(nominal, Run) else []
    return Gathered(points, np.array(names, str), traces, **sets)


def _runs(outcomes: Iterable[tuple[np.ndarray, Outcome]]) -> Iterator[Run]:
    return (run for _, run in outcomes if isinstance(run, Run))


def measure_set(
    study: Study,
    nominal: Outcome,
    samples: Iterable[tuple[np.ndarray, Outcome]],
    voltages: np.ndarray = NO_CURVES,
) -> SampleSet:
    """Each metric comes from the same steps as the nominal cell's.

    Without that cell, there are none.
    """
    sources = nominal.sources if isinstance(nominal, Run) else {}
    steps = len(nominal.endings) if isinstance(nominal, Run) else 1
    quantities = len(QUANTITIES) if voltages.size else 0
    no_curves = np.full((quantities, voltages.size), np.nan)
    inputs = []
    curves = []
    metrics = []
    endings = []
    reasons = []
    for sample, run in samples:
        inputs.append(sample)
        if isinstance(run, str):
            reasons.append(run)
            curves.append(no_curves)
            metrics.append([np.nan] * len(sources))
            endings.append([_FAILED] * steps)
            continue
        if quantities:
            curves.append(measure(Discharge.of(run, study.cell.area), voltages))
        else:
            curves.append(no_curves)
        metrics.append(list(run.measured_like(sources).values()))
        endings.append([_NUMBER_OF[ending] for ending in run.endings[:steps]])
    return SampleSet(
        inputs=np.array(inputs),
        curves=np.array(curves),
        metrics=np.array(metrics),
        endings=np.array(endings),
        reasons=np.array(reasons, str),
    )
