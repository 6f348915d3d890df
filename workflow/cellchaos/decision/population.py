"""Many virtual cells from the line, with their metrics as the surrogate gives them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellchaos.request.definition import Study
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.dependence import JointLaw
from cellchaos.uq.expansion import Expansion

QUANTILES = {f"q{100 * q:02.0f}": q for q in (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)}
VIRTUAL_CELLS = 2**16


@dataclass(frozen=True, eq=False)
class Population:
    law: JointLaw
    cells: np.ndarray  # (cell, input)
    metrics: list[str]
    expansion: Expansion

    @cached_property
    def values(self) -> np.ndarray:
        """(cell, metric)."""
        return self.expansion.predict(self.cells)

    def of(self, metric: str) -> np.ndarray:
        return self.values[:, self.metrics.index(metric)]

    def tightened(self, factors: np.ndarray) -> "Population":
        """The same cells, each moved toward the inputs' means."""
        cells = self.law.tightened(self.cells, factors)
        return Population(self.law, cells, self.metrics, self.expansion)

    def summary(self, metric: str) -> dict[str, float]:
        """Mean, standard deviation and quantiles of the cells as the line makes them today."""
        k, values = self.metrics.index(metric), self.of(metric)
        mean, std = self.expansion.mean[k], np.sqrt(self.expansion.variance[k])
        if self.law.linked.size and std:  # the coefficients speak of independent inputs
            mean, std = values.mean(), values.std()
        return {"mean": mean, "std": std} | quantiles(values)


def virtual_population(study: Study, surrogate: Surrogate, metrics: list[str]) -> Population:
    cells = study.law.spread_evenly(VIRTUAL_CELLS, study.config.seed)
    return Population(study.law, cells, metrics, surrogate.of_metrics(metrics))


def quantiles(values: np.ndarray) -> dict[str, float]:
    return dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values())), strict=True))
