"""The fitted expansions of a whole study, in one file that needs no other to be read."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from cellchaos.study.quantities import QUANTITIES
from cellchaos.study.storage import read_arrays, write_arrays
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
        names = [field.name for field in fields(cls)]
        if read_arrays(path, "format_version")[0] > 1:
            return cls(*read_arrays(path, *names))
        stored = dict(zip(names, read_arrays(path, *names[:-3]), strict=False))
        terms, inputs = stored["degrees"].shape
        return cls(
            **stored,
            log_origins=np.full(inputs, np.nan),
            metrics=np.array([], str),
            metric_coefficients=np.zeros((terms, 0)),
        )
