"""The middle line, its plan and its response, in one file that needs no other to be read."""

from dataclasses import fields
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from cellchaos.line.lines import Line, Plan
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.study.storage import read_arrays, write_arrays
from cellchaos.uq.basis import Basis
from cellchaos.uq.expansion import Expansion

_OF_RESPONSE = ("errors", "is_distrusted", "links")


class StoredLine(NamedTuple):
    middle: Line
    plan: Plan
    response: MetricSurrogate

    def write(self, path: str | Path) -> None:
        expansion = self.response.expansion
        arrays = {field.name: getattr(self.middle, field.name) for field in fields(Line)}
        arrays |= {field.name: getattr(expansion.basis, field.name) for field in fields(Basis)}
        arrays |= {name: getattr(self.response, name) for name in _OF_RESPONSE}
        arrays |= {"metrics": np.array(self.response.metrics, str), "plan": np.array(self.plan)}
        write_arrays(path, compressed=True, coefficients=expansion.coefficients, **arrays)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        middle = Line(*read_arrays(path, *(field.name for field in fields(Line))))
        basis = Basis(*read_arrays(path, *(field.name for field in fields(Basis))))
        plan, metrics, coefficients = read_arrays(path, "plan", "metrics", "coefficients")
        expansion = Expansion(basis, coefficients)
        response = MetricSurrogate(metrics.tolist(), expansion, *read_arrays(path, *_OF_RESPONSE))
        return cls(middle, Plan(*plan), response)
