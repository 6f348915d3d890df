"""Possible lines, which are draws from the posterior, and the virtual cells that they make."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cellchaos.uq.distributions import SCORES
from cellchaos.uq.measured_distribution import moments

POSSIBLE_LINES = 256
_SCORE_STEP = SCORES[1] - SCORES[0]


@dataclass(frozen=True, eq=False)
class Plan:
    """For each input."""

    factors: np.ndarray  # its new spread over its old one
    shifts: np.ndarray  # of its mean, in SI units

    @classmethod
    def nothing(cls, inputs: int) -> Self:
        return cls(np.ones(inputs), np.zeros(inputs))

    @classmethod
    def halving(cls, inputs: int, place: int) -> Self:
        """Every cell moves half way to the mean of one input."""
        return cls(np.where(np.arange(inputs) == place, 0.5, 1.0), np.zeros(inputs))


@dataclass(frozen=True, eq=False)
class Cells:
    """Virtual cells, ready for any plan. Each array has a row for each cell, line after line."""

    means: np.ndarray  # of the inputs on its line
    deviations: np.ndarray  # from those
    added: np.ndarray  # to each of its metrics: the offset, and the scatter that no input explains
    gauge_errors: np.ndarray  # added as well, when it is tested
    weights: np.ndarray  # the share of all cells that it stands for

    def inputs(self, plan: Plan | None = None) -> np.ndarray:
        if plan is None:
            return self.means + self.deviations
        return self.means + plan.shifts + plan.factors * self.deviations

    def as_tested(self, modelled: np.ndarray) -> np.ndarray:
        """The metrics (cell, metric) that a tester shows, from those of the model."""
        return modelled + self.added + self.gauge_errors

    def __getitem__(self, rows: np.ndarray | slice) -> "Cells":
        return Cells(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True, eq=False)
class Lines:
    """One line or many. The first axis of each array is the line."""

    quantiles: np.ndarray  # (line, input, score): each input's distribution, tabled at SCORES
    correlation: np.ndarray  # (line, input, input), of the inputs' normal scores
    offsets: np.ndarray  # (line, metric): the truth less the model
    # (line, metric, latent): what each of some standard normal variables adds to a cell's metrics.
    scatter: np.ndarray
    gauge: np.ndarray

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, lines: np.ndarray | slice) -> "Lines":
        return Lines(*(getattr(self, each.name)[lines] for each in fields(self)))

    def expanded(self) -> "Lines":
        """POSSIBLE_LINES of them, which are copies if there is just one."""
        return self[np.arange(POSSIBLE_LINES) % len(self)]

    def only(self, metrics: list[int]) -> "Lines":
        of_metrics = (each[:, metrics] for each in (self.offsets, self.scatter, self.gauge))
        return Lines(self.quantiles, self.correlation, *of_metrics)

    @cached_property
    def means(self) -> np.ndarray:
        """(line, input)."""
        return moments(self.quantiles)[0]

    @cached_property
    def stds(self) -> np.ndarray:
        return moments(self.quantiles)[1]

    @property
    def latent_count(self) -> int:
        """How many standard normal variables make one cell."""
        return self.quantiles.shape[1] + self.scatter.shape[2] + self.gauge.shape[2]

    @cached_property
    def _mixing(self) -> np.ndarray:
        return np.linalg.cholesky(self.correlation)

    def cells(self, latent: np.ndarray) -> Cells:
        """From standard normal variables (line, cell, latent), or (cell, latent) for all lines."""
        from cellchaos.line.kernels import interpolate  # numba is slow to import

        inputs = self.quantiles.shape[1]
        count = latent.shape[-2]
        of_inputs, of_scatter, of_gauge = np.split(
            latent, [inputs, inputs + self.scatter.shape[2]], axis=-1
        )
        total = len(self) * count
        deviations = np.matmul(of_inputs, self._mixing.mT / _SCORE_STEP, order="C")
        deviations = deviations.reshape(total, inputs)
        deviations -= SCORES[0] / _SCORE_STEP
        centred = np.ascontiguousarray(self.quantiles - self.means[..., None])
        interpolate(centred.reshape(-1, SCORES.size), deviations)
        return Cells(
            means=self.means.repeat(count, axis=0),
            deviations=deviations,
            added=(self.offsets[:, None] + of_scatter @ self.scatter.mT).reshape(total, -1),
            gauge_errors=(of_gauge @ self.gauge.mT).reshape(total, -1),
            weights=np.full(total, 1 / total),
        )


@dataclass(frozen=True, eq=False)
class UncertaintySource:
    """Something that is not known, and what would narrow it."""

    name: str
    cure: str
    draws: np.ndarray  # (line, number): what it is on each possible line
    input: str = ""  # whose spread it is
    metrics: list[str] = field(default_factory=list)  # if each number is the offset of one


class PossibleLines(NamedTuple):
    best_estimate: Lines  # one line, with each unknown at its median
    lines: Lines  # just that one, if nothing is uncertain
    sources: list[UncertaintySource]
