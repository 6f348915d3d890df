"""The log odds of passing, with softened limits, so that a search has a gradient to follow."""

import numpy as np
from scipy.special import expit, log_expit, logsumexp

from cellchaos.decision.design_space import DesignSpace
from cellchaos.decision.importance_sampling import ImportanceSampler
from cellchaos.line.lines import Cells, Plan

_SOFTNESS = 0.06  # of a limit, in standard deviations of its metric
_NEVER_BELOW = 1e-6  # the failing share, beyond which nothing is worth a move
_NEAR_SHARE = 8  # one cell in this many is near enough to a limit to feel a small change
_DIFFERENCE = 1e-3  # of an input's standard deviation


class SmoothedYield:
    """For fixed cells, and with limits as soft as suits the plan `around`."""

    def __init__(
        self, judge: ImportanceSampler, cells: Cells, options: DesignSpace, around: np.ndarray
    ) -> None:
        self._judge = judge
        self._cells = cells
        self._options = options
        self._steps = _DIFFERENCE * cells.deviations.std(axis=0)
        self._moving = np.flatnonzero((options.highest > options.lowest).reshape(3, -1).any(axis=0))
        margins = judge.margins(*judge.predict(cells, options.plan(around)))
        self._limits = np.flatnonzero(np.isfinite(margins).all(axis=0))
        margins = margins[:, self._limits]
        stds = np.sqrt(cells.weights @ (margins - cells.weights @ margins) ** 2)
        # A margin that is the same for all cells cannot guide a search.
        varies = stds > 1e-9 * np.abs(margins).max(axis=0)
        self._limits = self._limits[varies]
        self._widths = _SOFTNESS * stds[varies]
        self._latest: tuple[bytes, float, np.ndarray] | None = None

    def __call__(self, settings: np.ndarray) -> tuple[float, np.ndarray]:
        """The log odds and their gradient. A search asks for both in turn, so the last are kept."""
        if self._latest is None or self._latest[0] != settings.tobytes():
            self._latest = (settings.tobytes(), *self._evaluate(settings))
        return self._latest[1:]

    def _evaluate(self, settings: np.ndarray) -> tuple[float, np.ndarray]:
        plan = self._options.plan(settings)
        weights = self._cells.weights
        margins = self._softened(self._cells, plan)
        log_chances = log_expit(margins).sum(axis=1)
        log_passing = logsumexp(log_chances, b=weights)
        failing = weights @ -np.expm1(log_chances) + _NEVER_BELOW
        # (cell, limit): how the logarithm of the passing share moves with each margin.
        by_margins = (weights * np.exp(log_chances - log_passing))[:, None] * expit(-margins)
        count = len(weights) // _NEAR_SHARE
        near = np.argpartition(-by_margins.sum(axis=1), count)[:count]
        cells = self._cells.some(near)
        by_factors, by_shifts = np.zeros((2, self._options.inputs))
        for k in self._moving:
            shifts = plan.shifts.copy()
            shifts[k] += self._steps[k]
            change = self._softened(cells, plan._replace(shifts=shifts)) - margins[near]
            by_input = np.sum(by_margins[near] * change, axis=1) / self._steps[k]
            by_shifts[k] = by_input.sum()
            by_factors[k] = by_input @ cells.deviations[:, k]
        gradient = self._options.by_settings(settings, by_factors, by_shifts)
        return log_passing - np.log(failing), gradient * (1 + np.exp(log_passing) / failing)

    def _softened(self, cells: Cells, plan: Plan) -> np.ndarray:
        return (
            self._judge.margins(*self._judge.predict(cells, plan))[:, self._limits] / self._widths
        )
