"""The best-estimate line and its plan, in one file that needs no other to be read."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

import numpy as np

from cellchaos.line.lines import Lines, Plan
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.study.record_files import read_record
from cellchaos.study.storage import read_arrays
from cellchaos.uq.basis import Basis
from cellchaos.uq.distributions import tabled_at
from cellchaos.uq.expansion import Expansion


@dataclass(frozen=True, eq=False)
class StoredLine:
    line: Lines
    plan: Plan
    surrogate: MetricSurrogate
    is_trusted: np.ndarray  # for each metric
    # Format 2 fitted the normal scores of a metric that it did not trust, and kept its quantiles.
    untrusted_quantiles: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def predict(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, feasibility = self.surrogate.predict(inputs)
        if self.untrusted_quantiles.size:
            scores = values[:, ~self.is_trusted].T
            values[:, ~self.is_trusted] = tabled_at(self.untrusted_quantiles, scores).T
        return values, feasibility

    @classmethod
    def read(cls, path: str | Path) -> Self:
        if read_arrays(path, "format_version")[0] > 2:
            return read_record(path, cls)
        of_line = read_arrays(path, "values", "correlation", "offsets", "scatter", "gauge")
        basis = Basis(*read_arrays(path, *(each.name for each in fields(Basis))))
        plan, metrics, coefficients, is_distrusted, links = read_arrays(
            path, "plan", "metrics", "coefficients", "is_distrusted", "links"
        )
        return cls(
            line=Lines(*(each[None] for each in of_line)),
            plan=Plan(*plan),
            surrogate=MetricSurrogate(metrics.tolist(), Expansion(basis, coefficients)),
            is_trusted=~is_distrusted,
            untrusted_quantiles=links[is_distrusted],
        )
