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
    degrees: np.ndarray  # these three make the Basis
    shifts: np.ndarray
    scales: np.ndarray
    coefficients: np.ndarray  # (rate, term, quantity, point)

    def expansion(self, rate: float, qoi: str) -> Expansion:
        """Of one quantity, with an output for each point."""
        of_rate = self.coefficients[self.rates.tolist().index(rate)]
        basis = Basis(self.degrees, self.shifts, self.scales)
        return Expansion(basis, of_rate[:, list(QUANTITIES).index(qoi)])

    def write(self, path: str | Path) -> None:
        write_arrays(path, **vars(self))

    @classmethod
    def read(cls, path: str | Path) -> Self:
        return cls(*read_arrays(path, *(field.name for field in fields(cls))))
