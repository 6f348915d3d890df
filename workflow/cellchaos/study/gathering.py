"""From the many files of one rate's simulations to one file of quantities at common points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from cellchaos.request.definition import Study
from cellchaos.study.quantities import QUANTITIES, coordinates, measure
from cellchaos.study.simulation import Outcome, read_outcomes
from cellchaos.study.storage import read_arrays, write_arrays

SAMPLE_SETS = ("nominal", "training", "validation")


@dataclass(frozen=True, eq=False)
class SampleSet:
    inputs: np.ndarray  # (sample, input)
    outputs: np.ndarray  # (sample, quantity, point); NaN for a failed sample
    reasons: np.ndarray  # why each failed sample failed

    @property
    def failed(self) -> np.ndarray:
        return np.isnan(self.outputs[:, 0, -1])

    def finished(self) -> tuple[np.ndarray, np.ndarray]:
        """Inputs, and outputs as (sample, quantity × point), without the failed samples."""
        return self.inputs[~self.failed], self.outputs.reshape(len(self.inputs), -1)[~self.failed]


@dataclass(frozen=True, eq=False)
class Gathered:
    coordinates: np.ndarray  # (quantity, point)
    nominal: SampleSet
    training: SampleSet
    validation: SampleSet

    def write(self, path: str | Path) -> None:
        arrays = {
            f"{name}_{part}": array
            for name in SAMPLE_SETS
            for part, array in vars(getattr(self, name)).items()
        }
        write_arrays(path, coordinates=self.coordinates, **arrays)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        sets = (
            SampleSet(*read_arrays(path, f"{name}_inputs", f"{name}_outputs", f"{name}_reasons"))
            for name in SAMPLE_SETS
        )
        return cls(read_arrays(path, "coordinates")[0], *sets)


def gather(study: Study, samples: int, files: Mapping[str, Sequence[str]]) -> Gathered:
    """`files` lists each sample set's batches in order. The last may hold more than needed."""
    counts = {"nominal": 1, "training": samples, "validation": study.config.validation_samples}
    sets = {name: _read_set(files[name], counts[name]) for name in SAMPLE_SETS}
    # Validation samples must not shape the fit, so they have no say in the voltages either.
    starts = [run.steps[0, 1] for run in sets["training"][1] if not isinstance(run, str)]
    cutoff = study.cell.cutoff_voltage
    points = coordinates(min(starts, default=cutoff), cutoff, study.config.points)
    return Gathered(points, *(measure_set(*sets[name], points[0]) for name in SAMPLE_SETS))


def measure_set(inputs: np.ndarray, outcomes: Iterable[Outcome], voltages: np.ndarray) -> SampleSet:
    outputs = np.full((len(inputs), len(QUANTITIES), voltages.size), np.nan)
    reasons = []
    for sample, outcome in enumerate(outcomes):
        if isinstance(outcome, str):
            reasons.append(outcome)
        else:
            outputs[sample] = measure(outcome, voltages)
    return SampleSet(inputs, outputs, np.array(reasons, dtype=str))


def _read_set(files: Sequence[str], count: int) -> tuple[np.ndarray, list[Outcome]]:
    batches = [read_outcomes(file) for file in files]
    inputs = np.concatenate([inputs for inputs, _ in batches])
    return inputs[:count], [outcome for _, outcomes in batches for outcome in outcomes][:count]
