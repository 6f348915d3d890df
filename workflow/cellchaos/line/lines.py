"""One possible line, a plan for it, and the cells that it makes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cellchaos.uq.dependence import JointDistribution
from cellchaos.uq.distributions import Distribution, tabled_at
from cellchaos.uq.measured_distribution import moments

POSSIBLE_LINES = 256


class Plan(NamedTuple):
    """For each input."""

    factors: np.ndarray  # its new spread over its old one
    shifts: np.ndarray  # of its mean, in SI units

    @classmethod
    def nothing(cls, inputs: int) -> "Plan":
        return cls(np.ones(inputs), np.zeros(inputs))


class Cells(NamedTuple):
    """Virtual cells, ready for any plan. Each array has a row for each cell."""

    means: np.ndarray  # of the inputs on its line
    deviations: np.ndarray  # from those
    added: np.ndarray  # to each of its metrics: the offset, and the scatter that no input explains
    gauge_errors: np.ndarray  # added as well, when it is tested
    weights: np.ndarray  # the share of all cells that it stands for

    def inputs(self, plan: Plan) -> np.ndarray:
        return self.means + plan.shifts + plan.factors * self.deviations

    def some(self, rows: np.ndarray) -> "Cells":
        return Cells(*(part[rows] for part in self))


@dataclass(frozen=True, eq=False)
class Line:
    values: np.ndarray  # (input, score): each input's law
    correlation: np.ndarray  # of the inputs' normal scores
    offsets: np.ndarray  # for each metric: the truth less the model
    # (metric, cause): what each of some standard normal causes adds to a cell's metrics.
    scatter: np.ndarray
    gauge: np.ndarray
    defects: np.ndarray  # the share of cells that fail as defects: any spec, and then each

    @cached_property
    def means(self) -> np.ndarray:
        return moments(self.values)[0]

    @cached_property
    def stds(self) -> np.ndarray:
        return moments(self.values)[1]

    @property
    def causes(self) -> int:
        """How many standard normal numbers decide one cell."""
        return len(self.values) + self.scatter.shape[1] + self.gauge.shape[1]

    @cached_property
    def _mixing(self) -> np.ndarray:
        return np.linalg.cholesky(self.correlation)

    def cells(self, causes: np.ndarray, metrics: list[int] | slice = slice(None)) -> Cells:
        """From standard normal numbers (cell, cause)."""
        of_inputs, of_scatter, of_gauge = np.split(
            causes, [len(self.values), len(self.values) + self.scatter.shape[1]], axis=1
        )
        inputs = tabled_at(self.values, self._mixing @ of_inputs.T).T
        return Cells(
            means=np.broadcast_to(self.means, inputs.shape),
            deviations=inputs - self.means,
            added=self.offsets[metrics] + of_scatter @ self.scatter[metrics].T,
            gauge_errors=of_gauge @ self.gauge[metrics].T,
            weights=np.full(len(causes), 1 / len(causes)),
        )

    def distribution(self) -> JointDistribution:
        tables = zip(self.means.tolist(), self.stds.tolist(), self.values.tolist(), strict=True)
        marginals = (Distribution("measured", mean=m, std=s, table=tuple(x)) for m, s, x in tables)
        return JointDistribution(tuple(marginals), self.correlation)


class UncertaintySource(NamedTuple):
    """Something that is not known."""

    source: str
    cure: str
    draws: np.ndarray  # (line, number): what it is on each possible line
    input: str = ""  # whose spread it is


class PossibleLines(NamedTuple):
    middle: Line  # with everything at its best estimate
    lines: list[Line]  # just the middle one, if nothing is in doubt
    doubts: list[UncertaintySource]
