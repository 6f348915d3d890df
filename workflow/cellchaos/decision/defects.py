"""The share of cells that fail as defects, by a beta-binomial model of the tested cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv, ndtr

from cellchaos.decision.inspection import Inspection, Outcomes, Verdict, with_any
from cellchaos.line.posterior_lines import Measured

# The prior of the share is Beta(this, 1): most lines without any in their table have none.
_PRIOR = 0.1


@dataclass(frozen=True, eq=False)
class Defects:
    """The tested cells that lie far from the rest. One fails only where it is beyond a limit."""

    values: np.ndarray  # (defect, spec); NaN where it is like the rest, or was not measured
    weights: np.ndarray  # the share of all cells that each stands for
    counts: np.ndarray  # of the measured values, for each spec

    @classmethod
    def of(cls, measured: Measured, specs: list[str]) -> Self:
        far = np.full((len(measured.values), len(specs)), np.nan)
        counts = np.zeros(len(specs), int)
        for k, metric in enumerate(measured.metrics):
            if metric in specs:
                is_far = measured.is_far[:, k]
                far[is_far, specs.index(metric)] = measured.values[is_far, k]
                counts[specs.index(metric)] = np.count_nonzero(np.isfinite(measured.values[:, k]))
        values = far[np.isfinite(far).any(axis=1)]
        return cls(values, 1 / np.where(np.isfinite(values), counts, 0).max(axis=1), counts)

    def _fails(self, inspection: Inspection) -> np.ndarray:
        low, high = inspection.limits
        return (self.values < low) | (self.values > high)

    def outcomes(self, inspection: Inspection) -> Outcomes:
        """As in the table, and as if no other cell failed."""
        verdicts = np.where(self._fails(inspection), Verdict.DEFECT, Verdict.PASSES)
        return Outcomes.of(verdicts.astype(np.int8), self.weights)

    def on_lines(self, inspection: Inspection, latent: np.ndarray) -> np.ndarray:
        """(line, 1 + spec): the shares that fail, for standard normal variables (line, 1)."""
        fails = with_any(self._fails(inspection))
        failing = np.count_nonzero(fails[:, 0])
        is_measured = self.counts > 0
        if failing:
            shares = self.weights @ fails
            cells = failing / shares[0]
            of_each = shares / shares[0]
        elif is_measured.any():
            cells = self.counts[is_measured].min()
            of_each = np.where(np.r_[True, is_measured], 1.0, 0.0)
        else:
            return np.zeros((len(latent), fails.shape[1]))
        return of_each * betaincinv(failing + _PRIOR, cells - failing + 1, ndtr(latent))
