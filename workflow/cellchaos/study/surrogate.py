"""The fitted expansions of a whole study, in one file that needs no other to be read."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from cellchaos.study.quantities import QUANTITIES
from cellchaos.study.storage import damaged, read_all_arrays, write_arrays
from cellchaos.uq.basis import Basis
from cellchaos.uq.expansion import Expansion


@dataclass(frozen=True, eq=False)
class Surrogate:
    inputs: np.ndarray  # their names
    sampled_range: np.ndarray  # (input, 2)
    rates: np.ndarray
    coordinates: np.ndarray  # (rate, quantity, point)
    degrees: np.ndarray  # with the next two and log_origins, the Basis
    shifts: np.ndarray
    scales: np.ndarray
    coefficients: np.ndarray  # (rate, term, quantity, point)
    # Since format 2:
    log_origins: np.ndarray
    metrics: np.ndarray  # their names
    metric_coefficients: np.ndarray  # (term, metric)
    # Since format 3:
    feasibility: np.ndarray  # (1 + input, metric): see feasibility.py

    @property
    def basis(self) -> Basis:
        return Basis(self.degrees, self.shifts, self.scales, self.log_origins)

    def expansion(self, rate: float, qoi: str) -> Expansion:
        """Of one quantity, with an output for each point."""
        of_rate = self.coefficients[self.rates.tolist().index(rate)]
        return Expansion(self.basis, of_rate[:, list(QUANTITIES).index(qoi)]).pruned()

    def of_metrics(self, names: list[str]) -> Expansion:
        columns = list(map(self.metrics.tolist().index, names))
        return Expansion(self.basis, self.metric_coefficients).outputs(columns)

    def write(self, path: str | Path) -> None:
        write_arrays(path, compressed=True, **vars(self))

    @classmethod
    def read(cls, path: str | Path) -> Self:
        stored = read_all_arrays(path)
        try:
            terms, inputs = stored["degrees"].shape
            if stored["format_version"] < 2:
                stored["log_origins"] = np.full(inputs, np.nan)
                stored["metrics"] = np.array([], str)
                stored["metric_coefficients"] = np.zeros((terms, 0))
            if stored["format_version"] < 3:
                stored["feasibility"] = np.zeros((1 + inputs, len(stored["metrics"])))
            return cls(**{field.name: stored[field.name] for field in fields(cls)})
        except KeyError as error:
            raise damaged(path, error) from None
