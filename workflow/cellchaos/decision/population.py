"""Many virtual cells of the middle line, with their metrics as the polynomials give them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.line.stored import StoredLine
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.basis import Basis, basis_size
from cellchaos.uq.dependence import JointDistribution
from cellchaos.uq.expansion import Expansion, is_constant
from cellchaos.uq.sampling import even_normals

QUANTILES = {f"q{100 * q:02.0f}": q for q in (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)}
VIRTUAL_CELLS = 2**16
_CELLS_PER_TERM = 8


@dataclass(frozen=True, eq=False)
class Population:
    distribution: JointDistribution
    cells: np.ndarray  # (cell, input)
    metrics: list[str]
    expansion: Expansion  # orthonormal for the law's marginals
    added: np.ndarray  # (cell, metric): all that no input explains

    @cached_property
    def values(self) -> np.ndarray:
        """(cell, metric)."""
        return self.expansion.predict(self.cells) + self.added

    def of(self, metric: str) -> np.ndarray:
        return self.values[:, self.metrics.index(metric)]

    def summary(self, metric: str) -> dict[str, float]:
        """Mean, standard deviation and quantiles of the cells as the line makes them today."""
        k = self.metrics.index(metric)
        values = self.of(metric)
        mean = self.expansion.mean[k]
        std = np.sqrt(self.expansion.variance[k])
        # The coefficients speak only of the inputs, and take them as independent.
        if (self.distribution.linked.size and std) or self.added[:, k].any():
            mean = values.mean()
            std = values.std()
        return {"mean": mean, "std": std} | quantiles(values)


def given_population(study: Study, surrogate: Surrogate) -> Population:
    """Of the line as the inputs table gives it."""
    metrics = surrogate.metrics.tolist()
    cells = study.distribution.spread_evenly(VIRTUAL_CELLS, study.config.seed)
    nothing = np.broadcast_to(0.0, (VIRTUAL_CELLS, len(metrics)))
    return Population(study.distribution, cells, metrics, surrogate.of_metrics(metrics), nothing)


def learned_population(study: Study, stored: StoredLine) -> Population:
    """Of the line as its tested cells show it, in polynomials that are orthonormal for that."""
    line = stored.middle
    distribution = line.distribution()
    cells = line.cells(even_normals(study.random("population"), VIRTUAL_CELLS, line.causes))
    basis = Basis.total_order(distribution.marginals, 2)
    count = 2 ** int(np.log2(_CELLS_PER_TERM * basis_size(len(distribution.marginals), 2)) + 1)
    fitted = distribution.independent().spread_evenly(count, study.config.seed)
    values, _ = stored.response.predict(fitted)
    coefficients = np.linalg.lstsq(basis.evaluate(fitted), values)[0]
    coefficients[1:, is_constant(values)] = 0
    expansion = Expansion(basis, coefficients).pruned(1e-8)
    inputs = cells.means + cells.deviations
    return Population(
        distribution, inputs, stored.response.metrics, expansion, cells.added + cells.gauge_errors
    )


def quantiles(values: np.ndarray) -> dict[str, float]:
    return dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values())), strict=True))
