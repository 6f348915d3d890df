"""The metrics' polynomial chaos from the study's fit, made quick for millions of virtual cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cellchaos.line.lines import Lines
from cellchaos.study.surrogate import Surrogate
from cellchaos.uq.expansion import Expansion, side_by_side

_NEGLIGIBLE = 1e-3  # of an output's standard deviation, for a term


@dataclass(frozen=True, eq=False)
class MetricSurrogate:
    """The expansion's outputs are the metrics, and then the feasibility of each.

    A feasibility below 0 means that the cell cannot finish the test.
    """

    metrics: list[str]
    expansion: Expansion

    @classmethod
    def of(cls, surrogate: Surrogate) -> Self:
        metrics = surrogate.metrics.tolist()
        inputs = len(surrogate.inputs)
        linear = replace(surrogate.basis, degrees=np.eye(1 + inputs, inputs, -1, np.int8))
        parts = [surrogate.of_metrics(metrics), Expansion(linear, surrogate.feasibility)]
        return cls(metrics, side_by_side(parts).pruned())

    @property
    def of_metrics(self) -> Expansion:
        return self.expansion.outputs(slice(len(self.metrics)))

    def places(self, metrics: list[str]) -> list[int]:
        return list(map(self.metrics.index, metrics))

    def only(self, metrics: list[str]) -> "MetricSurrogate":
        places = self.places(metrics)
        columns = [*places, *(len(self.metrics) + place for place in places)]
        return MetricSurrogate(metrics, self.expansion.outputs(columns))

    def pruned_on(self, inputs: np.ndarray) -> "MetricSurrogate":
        """Without the terms that are negligible on these cells (cell, input)."""
        basis = self.expansion.basis
        sizes = np.sqrt(np.mean(basis.evaluate(inputs) ** 2, axis=0))
        coefficients = self.expansion.coefficients.copy()
        least = _NEGLIGIBLE * np.sqrt(self.expansion.variance)
        is_negligible = np.abs(coefficients) * sizes[:, None] < least
        coefficients[1:][is_negligible[1:]] = 0
        return MetricSurrogate(self.metrics, Expansion(basis, coefficients).pruned())

    def predict(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The metrics and their feasibility, each as (cell, metric)."""
        from cellchaos.line.kernels import BLOCK, evaluate  # numba is slow to import

        shifts, scales, factors, coefficients = self._as_arrays
        workspace = np.ones((shifts.size + len(shifts) + 1, BLOCK))
        outputs = np.zeros((coefficients.shape[1], len(inputs)))
        x = self.expansion.basis.variables(inputs)
        evaluate(x, shifts, scales, factors, coefficients, workspace, outputs)
        values, feasibility = np.hsplit(outputs.T, 2)
        return values, feasibility

    @cached_property
    def _as_arrays(self) -> list[np.ndarray]:
        basis = self.expansion.basis
        order = basis.degrees.max(initial=0)
        width = max(map(len, basis.factors))
        factors = [places + [0] * (width - len(places)) for places in basis.factors]
        arrays = (
            basis.shifts[:, :order],
            basis.scales[:, :order],
            factors,
            self.expansion.coefficients,
        )
        return [np.array(each, float, order="C") for each in arrays]

    def jacobian(self, line: Lines) -> np.ndarray:
        """(metric, input): the change over one standard deviation, around one line's means."""
        up, down = (self.predict(line.means + way * np.diag(line.stds[0]))[0] for way in (1, -1))
        return (up - down).T / 2

    def mean_on(self, lines: Lines, latent: np.ndarray) -> np.ndarray:
        """(line, metric), without offsets, on cells (cell, latent) and their antithetic ones."""
        values, _ = self.predict(lines.cells(np.vstack([latent, -latent])).inputs())
        return values.reshape(len(lines), 2 * len(latent), -1).mean(axis=1)
